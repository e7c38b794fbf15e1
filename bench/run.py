#!/usr/bin/env python3
"""Benchmarks motecache, beside other simulators where they can do the same job. Use an idle Linux host."""

import argparse
import tempfile
from pathlib import Path
from typing import Callable, Optional

import layouts
import lrwpan
import tsch_sim
from builds import build, rebuild
from programs import run_ns3, timed
from scale import processes, protocols, scale
from speed import sleep, speed, wpan
from timing import Bench, Job, Target, completed

Part = Callable[[Bench], Optional[list[Target]]]


def latency(bench: Bench) -> None:
    shapes = {f"chain-{hops}": layouts.chain(hops) for hops in (1, 2, 4, 8)}
    shapes |= {f"star-{sensors}": layouts.star(sensors) for sensors in (5, 20)}
    for name, nodes in shapes.items():
        layout, periodic = layouts.write(bench.folder / f"{name}.csv", nodes), name.startswith("chain")
        for size in (1000, 5600):
            flags = {"layout": layout, "range": 100, "requests": 200, "interval": 1, "size": size}
            theirs = run_ns3({**flags, "periodic": int(periodic)}).output["median_latency_s"]
            settings: dict[str, object] = {
                "protocol": "none",
                "topology.layout": layout,
                "radio.range_m": 100,
                "workload.arrivals": "periodic" if periodic else "poisson",
                "workload.requests_per_node": 200,
                "workload.interval_s": 1,
                "items.min_bytes": size,
                "items.max_bytes": size,
            }
            ours = bench.motecache.run(settings).output["latency_s"]["p50"]
            print(
                f"{name:<8} {size} B  ns-3 {theirs * 1e3:6.1f} ms  ours {ours * 1e3:6.1f} ms  {ours / theirs - 1:+.0%}"
            )


def csma(_: Bench) -> None:
    lrwpan.compare()


def tsch(bench: Bench) -> None:
    tsch_sim.compare(bench.motecache, bench.folder)


def sweep(bench: Bench) -> None:
    def on_cores(jobs: int) -> Job:
        words = ["sweep", "--vary", "cache.bytes=100000,400000", "--seeds", "8", "--jobs", str(jobs)]
        return lambda: timed(bench.motecache.command(words, {"workload.requests_per_node": 40}))

    runs = bench.in_turn({"one": on_cores(1), "two": on_cores(2)})
    one_s, two_s = runs["one"].wall_s, runs["two"].wall_s
    print(f"one core {one_s:.1f} s, two cores {two_s:.1f} s, {one_s / two_s:.2f}x")


def churn(bench: Bench) -> None:
    peaks = []
    for hours in (1, 10):
        kill = "{{kind='kill', at_s={}, duration_s=45, count=5}}"
        faults = ",".join(kill.format(at_s) for at_s in range(60, hours * 3600, 60))
        settings = {"workload.duration_s": hours * 3600, "workload.requests_per_node": 100000, "faults": f"[{faults}]"}
        # Caches small enough to fill within the first hour, so that growth after it is a leak.
        run = bench.motecache.run({**settings, "cache.bytes": 100000})
        peaks.append(run.peak_bytes)
        print(f"{hours:>2} h, five nodes killed a minute: peak {run.peak_bytes / 1e6:.1f} MB, {completed(run)}")
    print(f"growth {peaks[1] / peaks[0] - 1:+.0%}")


def main() -> None:
    with_targets: list[Part] = [speed, wpan, sleep, scale, processes, protocols, build, rebuild]
    others: list[Part] = [latency, csma, tsch, sweep, churn]
    parts = {part.__name__: part for part in with_targets + others}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--rounds", type=int, default=3, help="runs to take the median of")
    parser.add_argument("--binary", type=Path, help="a motecache to use instead of building one")
    parser.add_argument("--field", type=Path, help="the layout for `speed`: id,role,x,y, connected at 98 m")
    arguments = parser.parse_args()
    for name in set(arguments.parts) - set(parts):
        parser.error(f"there is no part called {name}")
    targets: list[Target] = []
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.binary, Path(folder), max(1, arguments.rounds), arguments.field)
        for name in arguments.parts or parts:
            print(f"\n== {name}", flush=True)
            targets += parts[name](bench) or []
    if targets:
        print("\n== targets", *targets, sep="\n")


if __name__ == "__main__":
    main()
