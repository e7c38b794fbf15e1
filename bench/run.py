#!/usr/bin/env python3
"""Benchmarks motecache and rewrites the tables of docs/benchmarks.md. Use an idle Linux host."""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

import layouts
import lrwpan
import tsch_sim
from builds import build
from page import Row, signed, write_table
from programs import run_ns3, timed
from scale import processes, protocols, scale
from speed import default, sleep, speed, wpan
from timing import Bench, Job, Table, completed

# A part that returns a table has markers of its own name in docs/benchmarks.md.
Part = Callable[[Bench], Table | None]


def latency(bench: Bench) -> Table:
    shapes = {f"chain-{hops}": layouts.chain(hops) for hops in (1, 2, 4, 8)}
    shapes |= {f"star-{sensors}": layouts.star(sensors) for sensors in (5, 20)}
    rows: list[Row] = []
    for name, nodes in shapes.items():
        row = [name]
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
            row += [f"{theirs * 1e3:.1f}", signed(ours / theirs - 1, ".0%")]
        rows.append(row)
    return ["layout", "1,000 bytes: ns-3, ms", "motecache", "5,600 bytes", "motecache"], rows


def csma(_: Bench) -> Table:
    return lrwpan.compare()


def tsch(bench: Bench) -> Table:
    return tsch_sim.compare(bench.motecache, bench.folder)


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
    timings: list[Part] = [default, build, speed, wpan, sleep, protocols, scale, processes, sweep, churn]
    validations: list[Part] = [latency, csma, tsch]
    parts = {part.__name__: part for part in timings + validations}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--rounds", type=int, default=3, help="runs to take the median of")
    parser.add_argument("--binary", type=Path, help="a motecache to use instead of building one")
    parser.add_argument("--field", type=Path, help="the layout for `speed`: id,role,x,y, connected at 98 m")
    parser.add_argument("--profile", default="release", help="the cargo profile of the cold build in `build`")
    arguments = parser.parse_args()
    for name in set(arguments.parts) - set(parts):
        parser.error(f"there is no part called {name}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.binary, Path(folder), max(1, arguments.rounds), arguments.field, arguments.profile)
        for name in arguments.parts or parts:
            print(f"\n== {name}", flush=True)
            if table := parts[name](bench):
                write_table(name, *table, part=name, parts=parts)


if __name__ == "__main__":
    main()
