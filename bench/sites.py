#!/usr/bin/env python3
"""Runs `recommend` on the example sites, and rewrites its table in docs/benchmarks.md."""

import argparse
import shutil
from pathlib import Path
from typing import Any

from page import Row, signed, write_table
from programs import ROOT, Motecache, timed

# Each site's file in examples/sites, and its bound on the 95th percentile of latency.
JOBS = [("vineyard", "5s"), ("vineyard", None), ("building", "5s"), ("update", None)]


def describe(finalist: dict[str, Any]) -> str:
    metrics = finalist["metrics"]
    if "update_energy_j" in metrics:
        figures = f"{metrics['update_energy_j']['mean']:.1f} J, {metrics['completion_s']['mean'] / 60:.0f} min"
    else:
        figures = f"{metrics['projected_lifetime_s']['mean'] / 86400:,.0f} days"
    missed = "" if finalist["meets_requirements"] else ", misses a requirement"
    return f"`{finalist['protocol']}`: {figures}{missed}"


def gain(estimate: dict[str, float] | None) -> str:
    if estimate is None:
        return "none stated"
    mean, low, high = (signed(estimate[key], ".0%") for key in ["mean", "low", "high"])
    return f"{mean} ({low} to {high})"


def measure(motecache: Motecache, site: str, latency: str | None, folder: Path) -> Row:
    out = folder / f"{site}-{latency or 'any'}"
    # A saved search would only be resumed, and its time mean nothing.
    shutil.rmtree(out, ignore_errors=True)
    bound = [f"--require=latency_p95_s<={latency}"] if latency else []
    words = ["recommend", str(ROOT / f"examples/sites/{site}.toml"), *bound, "--json", f"--out={out}"]
    run = timed(motecache.command(words, {}))
    found = run.output
    if not found["complete"]:
        raise SystemExit(f"the search of {site} did not finish")
    without, cached = sorted([found, found["rival"]], key=lambda finalist: finalist["protocol"] != "none")
    tried = f"{found['search']['tried']} of {found['search']['candidates']:,}"
    cells = [describe(without), describe(cached), gain(found["cache_gain"]), tried, f"{run.wall_s:.0f}"]
    print(site, *cells, sep="   ", flush=True)
    return [site, latency or "any", found["firmware"], *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, help="a built motecache [default: build it]")
    arguments = parser.parse_args()
    motecache = Motecache(arguments.binary)
    rows = [measure(motecache, *job, ROOT / "results/sites") for job in JOBS]
    header = ["site", "p95 latency", "firmware", "best without a cache", "best with one", "gain", "candidates run", "s"]
    write_table("sites", header, rows)


if __name__ == "__main__":
    main()
