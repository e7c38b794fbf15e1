#!/usr/bin/env python3
"""Sets `motecache recommend` against a search of everything, on a space that is small enough for that."""

import argparse
import csv
import json
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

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
    # Held still, so that a sweep can cover the same space.
    "transport.pacing_hops": 0,
    "cache.renew": "false",
    "radio.tsch.schedule": "orchestra",
    "protocols.cache-data.popular_requests": 2,
    "protocols.nicoca.answer_wait_hops": 3,
    "protocols.larder.reach_hops": 4,
}
CACHES = "simple,cache-data,hybrid,lcd,betweenness,nicoca,larder"
POLICIES = "native,lfu,fifo"
SCHEDULES = {"lpl": ("radio.lpl.interval_s", "0.0625,0.125,0.25,0.5"), "tsch": ("radio.tsch.slotframe", "7,17,47")}
# What a search of everything would give each candidate: `compare`'s default, and what the winner of a race has run.
SEARCH_SEEDS = 10
TRUTH_SEEDS = 60
TRIES = 10
TOLERANCE = 0.03

# The protocol, the policy, the medium access and its setting.
Candidate = tuple[str, str, str, float]
Means = dict[str, float]


@dataclass(frozen=True)
class Question:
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


QUESTIONS = [
    Question("lifetime", "projected_lifetime_s", 1, {"latency_p95_s": 2, "failed_ratio": 0.01}, {}),
    Question("latency", "latency_mean_s", -1, {"failed_ratio": 0.01}, {"projected_lifetime_s": 365 * 86400}),
]
METRICS = ["projected_lifetime_s", "latency_mean_s", "latency_p95_s", "failed_ratio"]


def call(command: list[str]) -> str:
    done = subprocess.run(command, check=False, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return done.stdout


def search_everything(motecache: Motecache, folder: Path) -> dict[Candidate, Means]:
    """Every candidate's means, on seeds that no try sees."""
    rows = defaultdict(list)
    for mac, (key, values) in SCHEDULES.items():
        for name, protocols, policies in [("without", "none", "native"), ("with", CACHES, POLICIES)]:
            out = folder / f"{mac}-{name}"
            words = ["sweep", "mote", f"--protocols={protocols}", f"--seeds={TRUTH_SEEDS}", f"--out={out}"]
            words += [f"--vary={key}={values}", f"--vary=cache.policy={policies}", "--any-build"]
            call(motecache.command(words, SITE | {"radio.mac": mac, "seed": 1_000_000}))
            with (out / "runs.csv").open() as table:
                for row in csv.DictReader(table):
                    rows[row["protocol"], row["cache.policy"], mac, float(row[key])].append(row)
    return {
        candidate: {metric: statistics.mean(float(run[metric] or "inf") for run in runs) for metric in METRICS}
        for candidate, runs in rows.items()
    }


def recommend(motecache: Motecache, question: Question, seed: int, space: list[Candidate]) -> tuple[Candidate, int]:
    """The choice, and all the runs that were made for it, those for the report too."""
    lists = [f"radio.mac={','.join(SCHEDULES)}", f"cache.policy={POLICIES}", *map("=".join, SCHEDULES.values())]
    protocols = dict.fromkeys(protocol for protocol, *_ in space)
    with tempfile.TemporaryDirectory() as out:
        words = [
            "recommend",
            "mote",
            f"--protocols={','.join(protocols)}",
            "--budget-s=86400",
            "--json",
            f"--out={out}",
        ]
        words += [*question.flags(), *(f"--vary={values}" for values in lists)]
        found = json.loads(call(motecache.command(words, SITE | {"seed": seed})))
        runs = len(list(Path(out, "runs").iterdir()))
    if found["search"]["candidates"] != len(space):
        sys.exit(f"recommend had {found['search']['candidates']} candidates, and the sweeps {len(space)}")
    settings = found["settings"]
    mac = settings["radio.mac"]
    return (found["protocol"], settings.get("cache.policy", "native"), mac, float(settings[SCHEDULES[mac][0]])), runs


def judge(motecache: Motecache, question: Question, truth: dict[Candidate, Means], first_seed: int) -> bool:
    fit = {own: means[question.metric] for own, means in truth.items() if question.is_met(means)}
    best = max(fit, key=lambda own: question.sign * fit[own])
    behind = {own: question.sign * (1 - means[question.metric] / fit[best]) for own, means in truth.items()}
    good = [own for own in fit if behind[own] <= TOLERANCE]
    print(f"\n{' '.join(question.flags())}\n{len(fit)} of {len(truth)} meet that; {len(good)} are within 3% of {best}")
    found, whole = 0, len(truth) * SEARCH_SEEDS
    for seed in range(first_seed, first_seed + 100 * TRIES, 100):
        choice, runs = recommend(motecache, question, seed, list(truth))
        found += choice in good and 4 * runs <= whole
        verdict = f"{behind[choice]:.1%} behind" if choice in fit else "misses the requirements"
        print(f"  seed {seed}: {choice}, {verdict}, in {runs} runs ({runs / whole:.0%})", flush=True)
    print(f"{found} of {TRIES} tries were within 3% in at most a quarter of the {whole} runs")
    return found >= 0.9 * TRIES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, help="use this motecache, and build none")
    parser.add_argument("--sweeps", type=Path, default=Path("results/whole-search"), help="kept, for the next time")
    parser.add_argument("--first-seed", type=int, default=1, help="of the tries, which are 100 apart")
    parser.add_argument("--leave-out", nargs="*", default=[], metavar="PROTOCOL", help="for a closer contest")
    options = parser.parse_args()
    motecache = Motecache(options.binary)
    truth = search_everything(motecache, options.sweeps)
    truth = {own: means for own, means in truth.items() if own[0] not in options.leave_out}
    sys.exit(not all([judge(motecache, question, truth, options.first_seed) for question in QUESTIONS]))


if __name__ == "__main__":
    main()
