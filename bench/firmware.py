#!/usr/bin/env python3
"""Compares the firmware profiles with real firmware and hardware, and rewrites docs/firmware-accuracy.md.

With a CASE, --seeds or --set, it only prints.
"""

import argparse
import json
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

from comparison import call
from firmware_cases import CASES, Figures, Settings, figures_of, measured
from firmware_lifetime import lifetime_error
from page import Row, signed, write_table
from programs import ROOT, Motecache
from timing import Table

PAGE = ROOT / "docs/firmware-accuracy.md"
SEEDS = 10


@dataclass(frozen=True)
class Figure:
    label: str
    decimals: int
    # In percent of the measured value, or in points. A figure without one is only shown.
    tolerance: float | None = None
    in_points: bool = False

    def gap(self, ours: float, theirs: float) -> float:
        return ours - theirs if self.in_points else 100 * (ours / theirs - 1)

    def unit(self) -> str:
        return " points" if self.in_points else "%"


FRAMES = {
    "request": "request",
    "reply": "reply",
    "dio_multicast": "multicast DIO",
    "dio_unicast": "unicast DIO",
    "dao": "DAO",
    "dis": "DIS",
    "keepalive": "keep-alive",
    "beacon": "beacon",
    "ack": "ACK",
}
MAIN = {
    "radio_on_pct": Figure("radio on, %", 2, 10),
    "worst_radio_on_pct": Figure("worst node, %", 2, 20),
    "round_trip_s": Figure("median round trip, s", 2, 25),
    "answered_pct": Figure("answered, %", 1, 6, in_points=True),
}
LENGTHS = {f"bytes.{kind}": Figure(f"{label}, bytes", 0, 15) for kind, label in FRAMES.items()}
UNJUDGED = {
    **{
        f"per_hour.{kind}": Figure(f"{FRAMES[kind]}s", 1)
        for kind in ["dio_multicast", "dio_unicast", "dao", "keepalive"]
    },
    "joined_s": Figure("joined, s", 0),
    "processor_pct": Figure("processor on, %", 1),
}
CHARGE = {"charge_uc_per_minute": Figure("µC a minute", 0, 15)}
TESTBED = {"radio_on_pct": Figure("radio on, %", 2, 8), "answered_pct": Figure("answered, %", 1, in_points=True)}


@dataclass(frozen=True)
class Comparison:
    """One figure of one case."""

    figure: Figure
    theirs: float
    # Of each seed that has the figure.
    values: list[float]

    def is_judged(self) -> bool:
        return self.figure.tolerance is not None

    def is_missed(self) -> bool:
        tolerance = self.figure.tolerance
        if tolerance is None:
            return False
        return not self.values or abs(self.figure.gap(mean(self.values), self.theirs)) > tolerance

    def text(self, value: float) -> str:
        return f"{value:,.{self.figure.decimals}f}"

    def ours(self) -> str:
        return self.text(mean(self.values)) if self.values else "none"

    def gap(self) -> str:
        return (
            signed(self.figure.gap(mean(self.values), self.theirs), ".1f") + self.figure.unit() if self.values else ""
        )

    def cell(self) -> str:
        text = f"{self.ours()} ({self.text(self.theirs)})"
        return f"**{text}**" if self.is_missed() else text

    def spread(self) -> str:
        return f"{self.text(min(self.values))} to {self.text(max(self.values))}" if self.values else ""

    def tolerance(self) -> str:
        return f"{self.figure.tolerance:g}{self.figure.unit()}" if self.is_judged() else ""

    def line(self) -> str:
        verdict = f"{'MISSED' if self.is_missed() else 'met'} ({self.tolerance()})" if self.is_judged() else ""
        figures = f"{self.text(self.theirs):>9}{self.ours():>9}{self.spread():>18}{self.gap():>14}"
        return f"  {self.figure.label:<22}{figures}  {verdict}".rstrip()


Results = dict[str, dict[str, Comparison]]
# The measured firmware sent only requests and replies.
NO_REPORTS: Settings = {"reports.period_s": 0}


def run_seeds(motecache: Motecache, name: str, seeds: int, changes: Settings, folder: Path) -> list[Figures]:
    def run(seed: int) -> Figures:
        inputs, out = folder / f"inputs-{seed}", folder / f"seed-{seed}"
        inputs.mkdir(parents=True)
        settings = NO_REPORTS | CASES[name].settings | CASES[name].files(inputs, seed) | changes
        settings = {key: value for key, value in settings.items() if value != ""}
        words = ["run", "mote", "--engine=in-process", "--json", "--pcap", f"--seed={seed}", f"--out={out}"]
        return figures_of(json.loads(call(motecache.command(words, settings))), out)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(run, range(1, seeds + 1)))


def compare(name: str, theirs: Figures, runs: list[Figures]) -> dict[str, Comparison]:
    compared = {}
    for key, figure in ((TESTBED if name.startswith("testbed") else MAIN) | LENGTHS | UNJUDGED | CHARGE).items():
        if key.startswith("per_hour."):
            values = [run.get(key, 0) for run in runs]
        else:
            values = [run[key] for run in runs if key in run]
        # A frame that no run sent has no length to compare.
        if key in theirs and (values or key not in LENGTHS):
            compared[key] = Comparison(figure, theirs[key], values)
    return compared


def by_case(results: Results, figures: dict[str, Figure]) -> Table:
    def heading(figure: Figure) -> str:
        return figure.label + (f", ±{figure.tolerance:g}{figure.unit()}" if figure.tolerance else "")

    rows: list[Row] = [
        [f"`{name}`", *(own[key].cell() if key in own else "" for key in figures)]
        for name, own in results.items()
        if any(key in own for key in figures)
    ]
    return ["case", *map(heading, figures.values())], rows


def listed(compared: list[tuple[str, Comparison]]) -> Table:
    rows: list[Row] = [
        [f"`{name}`", own.figure.label, own.cell(), own.spread(), own.gap(), own.tolerance()] for name, own in compared
    ]
    return ["case", "figure", "ours (measured)", "our seeds", "gap", "tolerance"], rows


def write_page(motecache: Motecache, results: Results) -> None:
    cooja = {name: own for name, own in results.items() if "round_trip_s" in own}
    judged = [(name, each) for name, own in results.items() for each in own.values() if each.is_judged()]
    misses = [(name, each) for name, each in judged if each.is_missed()]
    lengths = {key: Figure(FRAMES[key.removeprefix("bytes.")], 0) for key in LENGTHS}
    tables = {
        "cooja": by_case(cooja, MAIN),
        "frames": by_case(cooja, lengths),
        "hardware": listed([(name, each) for name, each in judged if name not in cooja]),
        "unjudged": by_case(results, UNJUDGED),
        "misses": listed(misses) if misses else (["misses"], [["none"]]),
    }
    for name, table in tables.items():
        write_table(name, *table, page=PAGE)
    ratios = {
        (name, key): each.theirs / mean(each.values)
        for name, own in results.items()
        for key, each in own.items()
        if any(each.values)
    }
    write_table("lifetime", *lifetime_error(motecache, ratios), page=PAGE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; all by default")
    parser.add_argument("--binary", type=Path, help="a motecache to use instead of building one")
    parser.add_argument("--seeds", type=int, help=f"runs to take the mean of [default: {SEEDS}]")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="an empty VALUE unsets KEY")
    parser.add_argument("--out", type=Path, help="a new folder in which to keep the layouts, results and captures")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no case is called {', '.join(unknown)}")
    if options.seeds is not None and options.seeds < 1:
        parser.error("--seeds must be at least 1")
    if options.out and options.out.exists():
        parser.error(f"{options.out} exists")
    changes: Settings = {key: value for key, _, value in (line.partition("=") for line in options.set)}
    motecache, theirs = Motecache(options.binary), measured()
    results: Results = {}
    for name in dict.fromkeys(options.cases or CASES):
        with tempfile.TemporaryDirectory() as folder:
            runs = run_seeds(motecache, name, options.seeds or SEEDS, changes, (options.out or Path(folder)) / name)
        results[name] = compare(name, theirs[CASES[name].measurement or name], runs)
        print(f"{name:<24}{'measured':>9}{'ours':>9}{'our seeds':>18}{'gap':>14}")
        print(*(each.line() for each in results[name].values()), sep="\n", flush=True)
    judged = [each for own in results.values() for each in own.values() if each.is_judged()]
    print(f"{sum(not each.is_missed() for each in judged)} of {len(judged)} figures are within their tolerance")
    if not (options.cases or options.seeds or changes):
        write_page(motecache, results)


if __name__ == "__main__":
    main()
