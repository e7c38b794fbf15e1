#!/usr/bin/env python3
"""Runs protocols side by side on each firmware profile, and rewrites their tables in docs/benchmarks.md."""

import argparse
import os
from pathlib import Path

from comparison import Estimate, Study
from contest import Runner
from motes import IDEAL_TWINS, PROFILES, lasting
from page import Row, write_table
from programs import ROOT, Motecache
from timing import Table

PULL = ["none", "hybrid", "nicoca", "c3s", "larder"]
HEAVY = "workload.interval_s=30 workload.duration_s=1800 reports.period_s=0"
REGION = (
    "workload.kind=region-query region.attributes=5 run.stop_when=requests-done "
    "reports.period_s=0 cache.sink_bytes=1024"
)
# By label: the metric, the factor to its unit, and its decimals.
FIGURES = {
    "ms": ("latency_mean_s", 1e3, 0),
    "days": ("projected_lifetime_s", 1 / 86400, 0),
    "failed, %": ("failed_ratio", 100, 1),
    "missing, %": ("missing_ratio", 100, 1),
}


def cell(study: Study, figure: str) -> str:
    metric, factor, decimals = FIGURES[figure]
    entry = study.metrics[metric]
    if entry.get("high") is None:
        return entry["status"] if entry.get("mean") is None else f"{factor * entry['mean']:,.{decimals}f}"
    estimate = Estimate.read(entry)
    return f"{factor * estimate.mean:,.{decimals}f} ± {factor * estimate.margin:,.{decimals}f}"


def side_by_side(runner: Runner, seeds: range, settings: str, protocols: list[str], figures: list[str]) -> Table:
    rows: list[Row] = []
    for label, scenario in (PROFILES | IDEAL_TWINS).items():
        studies = [runner.study(f"{scenario} {settings}", protocol, seeds) for protocol in protocols]
        for figure in figures:
            rows.append([label if figure == figures[0] else "", figure, *(cell(study, figure) for study in studies)])
            print(*rows[-1], sep="   ", flush=True)
    return ["firmware", "figure", *(f"`{protocol}`" for protocol in protocols)], rows


def main() -> None:
    parts = {
        "motes": (f"{lasting(3)} reports.period_s=0", PULL, ["ms", "days", "failed, %"]),
        "heavy-load": (HEAVY, ["none", "hybrid"], ["failed, %"]),
        "region-query": (REGION, ["mqp", "pcc"], ["ms", "days", "missing, %"]),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} [default: all]")
    parser.add_argument("--binary", type=Path, help="a built motecache [default: build it]")
    parser.add_argument("--out", type=Path, default=ROOT / "results/protocols", help="where runs are saved for reuse")
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part is called {', '.join(unknown)}")
    if arguments.seeds < 2:
        parser.error("an interval needs at least two seeds")
    runner = Runner(Path(Motecache(arguments.binary).binary), arguments.out, os.cpu_count() or 1)
    for part in arguments.parts or parts:
        write_table(part, *side_by_side(runner, range(1, arguments.seeds + 1), *parts[part]), part=part, parts=parts)


if __name__ == "__main__":
    main()
