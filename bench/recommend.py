#!/usr/bin/env python3
"""Compares `motecache recommend` with an exhaustive search, on a space that is small enough for one."""

import argparse
import csv
import json
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from comparison import call
from motes import IDEAL_FILE
from page import Row, markdown
from programs import Motecache

SITE: dict[str, object] = {
    "topology.nodes": 20,
    "topology.side_m": 220,
    "topology.datacenters": 1,
    "workload.start_s": 300,
    "workload.duration_s": 2400,
    "workload.interval_s": 60,
    "items.count": 100,
    "cache.bytes": 1024,
    # Fixed, so that a sweep can cover the same space.
    "transport.pacing_hops": 0,
    "cache.renew": "false",
    "items.ttl_s": 3600,
    "beacons.interval_s": 300,
    "radio.lpl.phase_lock": "true",
    "radio.tsch.schedule": "orchestra",
    "radio.tsch.broadcast_slotframe": 31,
    "radio.tsch.channels": 16,
    "radio.tsch.attempts": 8,
    "radio.tsch.beacon_s": 16,
    "routing.rpl.dio_max_s": 1048.576,
    "routing.rpl.probe_interval_s": 90,
    "routing.rpl.route_lifetime_s": 1800,
    "routing.rpl.redundancy": 10,
    "protocols.cache-data.popular_requests": 2,
    "protocols.nicoca.answer_wait_hops": 3,
    "protocols.larder.reach_hops": 4,
}
CACHES = "simple,cache-data,hybrid,lcd,betweenness,nicoca,larder"
POLICIES = "native,lfu,fifo"
SCHEDULES = {"lpl": ("radio.lpl.interval_s", "0.0625,0.125,0.25,0.5"), "tsch": ("radio.tsch.slotframe", "7,17,47")}
# The seeds that an exhaustive search would give each candidate: `compare`'s default.
SEARCH_SEEDS = 10
TRUTH_SEEDS = 60
TRIALS = 10
TOLERANCE = 0.03

# The protocol, the policy, the medium access and its setting.
Candidate = tuple[str, str, str, float]
Means = dict[str, float]


@dataclass(frozen=True)
class Problem:
    goal: str
    metric: str
    sign: int
    at_most: dict[str, float]
    at_least: dict[str, float]

    def flags(self) -> list[str]:
        bounds = [f"{key}<={value}" for key, value in self.at_most.items()]
        bounds += [f"{key}>={value}" for key, value in self.at_least.items()]
        return [f"--goal={self.goal}", *(f"--require={bound}" for bound in bounds)]

    def is_met(self, means: Means) -> bool:
        upper = all(means[key] <= bound for key, bound in self.at_most.items())
        return upper and all(means[key] >= bound for key, bound in self.at_least.items())


PROBLEMS = [
    Problem("lifetime", "projected_lifetime_s", 1, {"latency_p95_s": 2, "failed_ratio": 0.01}, {}),
    Problem("latency", "latency_mean_s", -1, {"failed_ratio": 0.01}, {"projected_lifetime_s": 365 * 86400}),
]


def search_exhaustively(motecache: Motecache, folder: Path) -> dict[Candidate, Means]:
    """Every candidate's means, on seeds that no trial uses."""
    means: dict[Candidate, Means] = defaultdict(dict)
    for mac, (key, values) in SCHEDULES.items():
        for name, protocols, policies in [("without", "none", "native"), ("with", CACHES, POLICIES)]:
            out = folder / f"{mac}-{name}"
            words = ["sweep", IDEAL_FILE, f"--protocols={protocols}", f"--seeds={TRUTH_SEEDS}", f"--out={out}"]
            words += [f"--vary={key}={values}", f"--vary=cache.policy={policies}"]
            call(motecache.command(words, SITE | {"radio.mac": mac, "seed": 1_000_000}))
            with (out / "estimates.csv").open() as table:
                for row in csv.DictReader(table):
                    candidate = row["protocol"], row["cache.policy"], mac, float(row[key])
                    means[candidate][row["metric"]] = float(row["mean"] or "inf")
    return means


def recommend(motecache: Motecache, problem: Problem, seed: int, space: list[Candidate]) -> tuple[Candidate, int]:
    """The choice, and the number of runs that it took, including those for the report."""
    lists = [f"radio.mac={','.join(SCHEDULES)}", f"cache.policy={POLICIES}", *map("=".join, SCHEDULES.values())]
    protocols = dict.fromkeys(protocol for protocol, *_ in space)
    with tempfile.TemporaryDirectory() as out:
        words = [
            "recommend",
            IDEAL_FILE,
            f"--protocols={','.join(protocols)}",
            "--budget-s=86400",
            "--json",
            f"--out={out}",
        ]
        words += [*problem.flags(), *(f"--vary={values}" for values in lists)]
        found = json.loads(call(motecache.command(words, SITE | {"seed": seed})))
        runs = len(list(Path(out, "runs").iterdir()))
    if found["search"]["candidates"] > len(space):
        sys.exit(f"recommend ranked {found['search']['candidates']} candidates, but the sweeps had {len(space)}")
    settings = found["settings"]
    mac = settings["radio.mac"]
    return (found["protocol"], settings.get("cache.policy", "native"), mac, float(settings[SCHEDULES[mac][0]])), runs


def evaluate(motecache: Motecache, problem: Problem, truth: dict[Candidate, Means], first_seed: int) -> Row:
    feasible = {candidate: means[problem.metric] for candidate, means in truth.items() if problem.is_met(means)}
    best = max(feasible, key=lambda candidate: problem.sign * feasible[candidate])
    regret = {candidate: problem.sign * (1 - value / feasible[best]) for candidate, value in feasible.items()}
    good = [candidate for candidate in feasible if regret[candidate] <= TOLERANCE]
    print(f"\n{' '.join(problem.flags())}\n{len(feasible)} of {len(truth)} are feasible, and the best is {best}")
    successes, costs = 0, []
    for seed in range(first_seed, first_seed + 100 * TRIALS, 100):
        choice, runs = recommend(motecache, problem, seed, list(truth))
        successes += choice in good
        costs.append(100 * runs / (len(truth) * SEARCH_SEEDS))
        verdict = f"{regret[choice]:.1%} behind" if choice in feasible else "misses the requirements"
        print(f"  seed {seed}: {choice}, {verdict}, in {runs} runs", flush=True)
    return [len(good), successes, f"{min(costs):.0f} to {max(costs):.0f}%"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, help="a motecache to use instead of building one")
    parser.add_argument("--sweeps", type=Path, default=Path("results/whole-search"), help="reused by the same build")
    parser.add_argument("--first-seed", type=int, default=9001, help="of the trials, which are 100 apart")
    options = parser.parse_args()
    motecache = Motecache(options.binary)
    truth = search_exhaustively(motecache, options.sweeps)
    # Without larder, the best candidates are closer together.
    spaces = {"": truth, ", without larder": {key: means for key, means in truth.items() if key[0] != "larder"}}
    rows = [
        [problem.goal + suffix, *evaluate(motecache, problem, space, options.first_seed)]
        for problem in PROBLEMS
        for suffix, space in spaces.items()
    ]
    print(markdown(["goal", "good candidates", f"successes in {TRIALS}", "runs"], rows))


if __name__ == "__main__":
    main()
