#!/usr/bin/env python3
"""Shows how time and memory grow when a file of each format has ten times the rows. Use an idle Linux host."""

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import file_samples as samples
from page import Row, write_table
from programs import timed

GROWTH = 10
# Sorting adds a logarithm, and large tables miss the processor's caches. Quadratic growth would give 100.
MAX_GROWTH = 20
# The formats that docs/benchmarks.md shows.
TABLE_FORMATS = {"table": "CSV layout", "k7": "k7 trace"}


@dataclass
class Case:
    sample: samples.Sample
    rows: int
    # The scenario key that takes the file, unless it is the layout.
    key: str = ""
    write: Callable[[Path, Iterable[str]], None] = samples.write_text


CASES = {
    "table": Case(samples.table, 9_000),
    "degrees": Case(samples.degrees, 9_000),
    "json": Case(samples.json_list, 9_000),
    "geojson": Case(samples.geojson, 9_000),
    "kml": Case(samples.kml, 9_000),
    "gpx": Case(samples.gpx, 9_000),
    "graphml": Case(samples.graphml, 9_000),
    "cooja": Case(samples.cooja, 9_000),
    "otns": Case(samples.otns, 9_000),
    "castalia": Case(samples.castalia, 9_000),
    "ns-2": Case(samples.ns2, 50_000),
    "bonnmotion": Case(samples.bonnmotion, 100_000),
    "cooja-positions": Case(samples.cooja_positions, 50_000),
    "links": Case(samples.links, 20_000, "radio.links"),
    "k7": Case(samples.k7, 50_000, "radio.links"),
    "tossim": Case(samples.tossim, 20_000, "radio.links"),
    "requests": Case(samples.requests, 50_000, "workload.trace"),
    "readings": Case(samples.readings, 50_000, "sensing.trace"),
    "gzip": Case(samples.requests, 50_000, "workload.trace", samples.write_gzip),
    "xlsx": Case(samples.requests, 50_000, "workload.trace", samples.write_xlsx),
}


def measure(binary: Path, folder: Path, case: Case, rows: int, rounds: int) -> tuple[float, float, float]:
    """The file's megabytes, and the least CPU seconds and peak megabytes that `layout` takes to read it."""
    file, nodes = folder / "file", folder / "nodes.csv"
    case.write(file, case.sample(rows))
    samples.write_text(nodes, samples.table(samples.NODES))
    words = [str(nodes), f"--set={case.key}={file}"] if case.key else [str(file)]
    if case.key == "sensing.trace":
        words += ["--set=workload.kind=region-query", "--set=protocol=pcc"]
    command = [str(binary), "layout", *words, f"--range={samples.SPACING_M * 1.2}"]
    runs = [timed(command) for _ in range(rounds)]
    return file.stat().st_size / 1e6, min(run.cpu_s for run in runs), min(run.peak_bytes for run in runs) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a release build of motecache")
    parser.add_argument("formats", nargs="*", help=f"some of {', '.join(CASES)}; all by default")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    if unknown := set(args.formats) - set(CASES):
        parser.error(f"no such format: {', '.join(sorted(unknown))}")

    print("| format | rows | file, MB | CPU, s | growth | peak memory, MB | growth |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    growths: dict[str, tuple[float, float]] = {}
    examples: list[Row] = []
    with tempfile.TemporaryDirectory() as folder:
        for name in args.formats or CASES:
            case = CASES[name]
            (size, cpu, peak), (large_size, large_cpu, large_peak) = (
                measure(args.binary.resolve(), Path(folder), case, rows, args.rounds)
                for rows in (case.rows, case.rows * GROWTH)
            )
            print(
                f"| {name} | {case.rows:,} → {case.rows * GROWTH:,} | {size:.1f} → {large_size:.1f} "
                f"| {cpu:.3f} → {large_cpu:.3f} | {large_cpu / cpu:.1f} "
                f"| {peak:.0f} → {large_peak:.0f} | {large_peak / peak:.1f} |",
                flush=True,
            )
            growths[name] = large_cpu / cpu, large_peak / peak
            if name in TABLE_FORMATS:
                label = f"{TABLE_FORMATS[name]}, {case.rows * GROWTH:,} rows"
                examples.append([label, f"{large_cpu:.1f} s", f"{large_peak:.0f} MB"])
    if not args.formats:
        ranges = [f"{min(column):.0f} to {max(column):.0f}" for column in zip(*growths.values(), strict=True)]
        write_table("files", ["input", "CPU time", "peak memory"], [*examples, ["growth factor, all formats", *ranges]])
    if too_steep := [name for name, growth in growths.items() if max(growth) > MAX_GROWTH]:
        sys.exit(f"grew more than {MAX_GROWTH} times: {', '.join(too_steep)}")


if __name__ == "__main__":
    main()
