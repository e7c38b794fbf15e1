#!/usr/bin/env python3
"""Measures the figures of docs/protocols/larder.md: larder.py [PART...]."""

import argparse
import itertools
import os
import statistics
from dataclasses import dataclass
from pathlib import Path

from contest import CHOOSING_SEED, RENEWING, RIVALS, Change, Lab, Metric, Summary, best, mean, values
from programs import ROOT, Motecache

LARDER = f"larder {RENEWING}"
METRICS: dict[str, Metric] = {
    "energy": lambda run: run["energy_j"]["total"],
    "latency": lambda run: run["latency_s"]["mean"],
    "power": lambda run: run["power_mw"]["mean"],
    # Less is better in every metric.
    "first death": lambda run: -(run["lifetime_s"]["first_death"] or run["virtual_s"]),
    "lifetime": lambda run: -run["lifetime_s"]["projected"],
    "byte-hops": lambda run: run["byte_hops"],
}
# The length that steady runs take on lpl. It is fixed, so that the idle field is measured over the same time.
LPL = "mote radio.mac=lpl run.warmup_s=29400 workload.duration_s=57600 workload.requests_per_node=1000"
TARGETS = {
    "nicoca": ["energy", "latency"],
    "nicoca cache.bytes=55000": ["energy", "latency"],
    "ebccoca": ["first death"],
    LPL: ["power", "lifetime"],
    "mote": ["latency"],
}
IDLE = "none workload.interval_s=1e7 workload.requests_per_node=1"
SWITCHES = [
    "protocols.larder.reach_hops=0",
    "protocols.larder.reach_hops=1",
    "protocols.larder.budget=false",
    "protocols.larder.piggyback=false",
    "protocols.larder.forwarders_cache=false",
    "cache.policy=lru",
    "protocols.larder.weigh_links=false",
    "protocols.larder.relief=false",
    "protocols.larder.hop_by_hop=false",
    "protocols.larder.shortcuts=false",
    "cache.renew=false",
]
# None of these was run while larder was developed.
UNSEEN = [
    "nicoca topology.nodes=250 topology.side_m=800 workload.requests_per_node=40 cache.bytes=200000",
    "nicoca topology.degree=5 topology.datacenters=4 workload.requests_per_node=80 workload.zipf=0.5",
    "nicoca workload.requests_per_node=80 workload.zipf=1.1 items.max_bytes=40000 workload.interval_s=90",
    "nicoca workload.requests_per_node=80 radio.channel=log-distance routing.kind=geographic",
    "mote hardware=cc2650 topology.nodes=60 topology.side_m=400 cache.bytes=8000 workload.zipf=1.1 "
    "workload.duration_s=7200",
    "mote radio.mac=lpl topology.nodes=60 topology.datacenters=1 workload.interval_s=100 workload.duration_s=5400 "
    "items.count=1000 workload.burst_interval_s=900",
    "mote topology.nodes=60 workload.kind=sink-query workload.interval_s=10 workload.requests_per_node=1000",
]
SPLIT = "nicoca workload.duration_s=2400 faults=[{kind='kill',at_s=1800,count=50}]"
# Motes have more neighbours, so it takes more deaths to split their field.
MOTE_SPLIT = "mote workload.duration_s=4800 faults=[{kind='kill',at_s=4200,count=70}]"

WIFI = "nicoca topology.nodes=40 topology.side_m=320 items.count=400 workload.interval_s=30"
MOTES = "mote topology.nodes=30 workload.start_s=300 workload.interval_s=60"
SPAN = "workload.arrivals=poisson workload.duration_s=3600 items.ttl_s=1800"
STACKS = {
    "dcf": f"{WIFI} {SPAN}",
    # On a TelosB that never sleeps every protocol draws the same.
    "csma": f"{MOTES} {SPAN} radio.mac=csma energy.model=first-order",
    "lpl": f"{MOTES} {SPAN} radio.mac=lpl",
    "tsch": f"{MOTES} {SPAN}",
}
DENSITIES = {
    "sparse": ("topology.degree=6", "topology.side_m=220"),
    "middling": ("topology.degree=10", "topology.side_m=170"),
    "dense": ("topology.degree=18", "topology.side_m=120"),
}
CACHES = {
    "small": ("cache.bytes=25000", "cache.bytes=512"),
    "medium": ("cache.bytes=100000", "cache.bytes=2048"),
    "large": ("cache.bytes=600000", "cache.bytes=6144"),
}
POPULARITIES = {
    "flat": "workload.zipf=0.3",
    "skewed": "workload.zipf=0.9",
    "restless": "workload.drift_interval_s=120 workload.burst_interval_s=600 items.update_interval_s=3600",
}


def stale(run: Summary) -> float:
    return float(run["requests"]["stale"])


def failed(run: Summary) -> float:
    """Without those that were still open when the run stopped."""
    return float(run["requests"]["failed"] - run["requests"]["failed_by_cause"].get("interrupted", 0))


def losses(runs: list[Summary]) -> str:
    return f"{sum(values(runs, failed)):.0f} failed, {sum(values(runs, stale)):.0f} stale"


def added_to(idle: list[Summary]) -> Metric:
    """The mean power that traffic adds to that of the same field with no requests."""
    by_seed = {run["seed"]: run["power_mw"]["mean"] for run in idle}
    return lambda run: float(run["power_mw"]["mean"] - by_seed[run["seed"]])


def metric_of(lab: Lab, scenario: str, name: str, seeds: list[int]) -> Metric:
    if name == "power":
        return added_to(lab.runs(scenario, [IDLE], [*seeds, CHOOSING_SEED])[IDLE])
    return METRICS[name]


def targets(lab: Lab, seeds: list[int]) -> None:
    cases = [(scenario, True) for scenario in TARGETS] + [("nicoca", False), ("ebccoca", False)]
    for scenario, renews in cases:
        metrics = {name: metric_of(lab, scenario, name, seeds) for name in TARGETS[scenario]}
        finalists = lab.finalists(scenario, list(metrics.values()), renews)
        larder = LARDER if renews else "larder"
        rivals = lab.runs(scenario, [*finalists, larder], seeds)
        ours = rivals.pop(larder)
        bound = sum(lab.bounds(scenario, renews, seeds)) / len(seeds)
        print(f"{scenario}: {larder} has {losses(ours)}; the bound is {bound:.0f} byte-hops")
        if "first death" in metrics:
            print(f"  {sum(not run['lifetime_s']['first_death'] for run in ours)} runs ended before any node died")
        for rival, runs in rivals.items():
            print(f"  against {rival}, with {losses(runs)}")
            for name, metric in {**metrics, "latency": METRICS["latency"], "byte-hops": METRICS["byte-hops"]}.items():
                change = Change.between(values(ours, metric), values(runs, metric))
                print(f"    {name}: {abs(mean(ours, metric)):.5g} and {abs(mean(runs, metric)):.5g}, {change}")


def mechanisms(lab: Lab, seeds: list[int]) -> None:
    for scenario, names in TARGETS.items():
        metric = metric_of(lab, scenario, names[0], seeds)
        runs = lab.runs(scenario, [LARDER, *(f"{LARDER} {switch}" for switch in SWITCHES)], seeds)
        whole = values(runs.pop(LARDER), metric)
        print(f"{scenario}: {names[0]}")
        for switch, without in zip(SWITCHES, runs.values(), strict=True):
            print(f"  {switch}: {Change.between(values(without, metric), whole)}")


def split(lab: Lab, seeds: list[int]) -> None:
    everyone = ["larder", "larder protocols.larder.search=false", *(r for r in RIVALS if " " not in r)]
    leaders = ["larder", "hybrid", "nicoca"]
    for scenario, contenders in [(SPLIT, everyone), (MOTE_SPLIT, leaders), (f"{MOTE_SPLIT} radio.mac=lpl", leaders)]:
        print(scenario)
        for contender, runs in lab.runs(scenario, contenders, seeds).items():
            counts = [run["cut_off"] for run in runs if run["cut_off"]]
            asked, with_copy, answered = (sum(c[key] for c in counts) for key in ["requests", "with_copy", "answered"])
            found = f"{answered / with_copy:.1%} of {with_copy}" if with_copy else "none"
            print(f"  {contender}: {len(counts)} fields split; {answered / asked:.1%} of {asked}; with a copy, {found}")


@dataclass
class Standing:
    """How larder did in one scenario."""

    # Against the rival with the best mean, by metric.
    changes: dict[str, Change]
    # Some rival is better in some metric, by a whole interval.
    is_beaten: bool
    fails_more: bool
    is_staler: bool
    # The byte-hops of each run of any protocol, as a multiple of the bound.
    over_bound: list[float]


def contest(lab: Lab, label: str, scenario: str, seeds: list[int]) -> Standing:
    metrics = {name: METRICS[name] for name in ["latency", "power"]}
    tried: dict[str, list[Summary]] = {}
    rivals = lab.runs(scenario, [*lab.finalists(scenario, list(metrics.values()), True, tried), LARDER], seeds)
    over_bound = []
    for contender, runs in [*tried.items(), *rivals.items()]:
        bounds = lab.bounds(scenario, RENEWING in contender, [run["seed"] for run in runs])
        over_bound += [run["byte_hops"] / bound for run, bound in zip(runs, bounds, strict=True) if bound > 0]
    ours = rivals.pop(LARDER)

    def against(rival: str, metric: Metric) -> Change:
        return Change.between(values(ours, metric), values(rivals[rival], metric))

    leaders = {name: best(rivals, metric) for name, metric in metrics.items()}
    standing = Standing(
        changes={name: against(leader, metrics[name]) for name, leader in leaders.items()},
        is_beaten=any(against(rival, metric).is_rise() for rival in rivals for metric in metrics.values()),
        fails_more=any(mean(ours, failed) > mean(rivals[leader], failed) for leader in leaders.values()),
        is_staler=any(mean(ours, stale) > mean(rivals[leader], stale) for leader in leaders.values()),
        over_bound=over_bound,
    )
    cells = [f"{name} {standing.changes[name]} ({rival}; {losses(rivals[rival])})" for name, rival in leaders.items()]
    print(f"{label}: {'BEATEN; ' * standing.is_beaten}{losses(ours)}; {'; '.join(cells)}", flush=True)
    return standing


def summarise(label: str, standings: list[Standing]) -> None:
    print(f"{label}: among the best on both in {sum(not s.is_beaten for s in standings)} of {len(standings)}")
    for name in standings[0].changes:
        means = [standing.changes[name].mean for standing in standings]
        print(f"  {name}: median {statistics.median(means):+.1%}, from {min(means):+.1%} to {max(means):+.1%}")
    print(f"  more failures in {sum(s.fails_more for s in standings)}, staler in {sum(s.is_staler for s in standings)}")
    ratios = [ratio for standing in standings for ratio in standing.over_bound]
    print(f"  the least of {len(ratios)} runs needs {min(ratios):.2f} times the bound")


def grid(lab: Lab, seeds: list[int]) -> None:
    by_stack: dict[str, list[Standing]] = {stack: [] for stack in STACKS}
    for popularity, cache, density, stack in itertools.product(POPULARITIES, CACHES, DENSITIES, STACKS):
        kind = stack != "dcf"
        scenario = " ".join([STACKS[stack], DENSITIES[density][kind], CACHES[cache][kind], POPULARITIES[popularity]])
        by_stack[stack].append(contest(lab, f"{stack} {density} {cache} {popularity}", scenario, seeds))
    for label, standings in {**by_stack, "all": [s for some in by_stack.values() for s in some]}.items():
        summarise(label, standings)


def unseen(lab: Lab, seeds: list[int]) -> None:
    for scenario in UNSEEN:
        contest(lab, scenario, scenario, seeds)


def main() -> None:
    parts = {"targets": targets, "mechanisms": mechanisms, "split": split, "grid": grid, "unseen": unseen}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} [default: all]")
    parser.add_argument("--scenario", action="append", default=[], help="or one of your own: 'PRESET KEY=VALUE...'")
    parser.add_argument("--binary", type=Path, help="a built motecache [default: build it]")
    parser.add_argument("--out", type=Path, default=ROOT / "results/larder", help="empty it when the code changes")
    parser.add_argument("--first-seed", type=int, default=801)
    parser.add_argument("--seeds", type=int, default=10, choices=range(2, 11))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part is called {', '.join(unknown)}")
    lab = Lab(Path(Motecache(arguments.binary).binary), arguments.out, os.cpu_count() or 1)
    seeds = list(range(arguments.first_seed, arguments.first_seed + arguments.seeds))
    for scenario in arguments.scenario:
        contest(lab, scenario, scenario, seeds)
    for part in arguments.parts or ([] if arguments.scenario else list(parts)):
        parts[part](lab, seeds)


if __name__ == "__main__":
    main()
