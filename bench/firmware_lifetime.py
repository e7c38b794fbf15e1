"""How far a projected lifetime can be from the truth: each profile's scenario, run again with scaled inputs."""

import json
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from pathlib import Path
from typing import Any

from comparison import call
from contest import arguments
from firmware_cases import saved_scenario
from motes import PROFILES, lasting
from page import Row, signed
from programs import Motecache
from timing import Table

# By key: the factors that give the shortest and the longest lifetime.
Spread = dict[str, tuple[float, float]]
# By case and figure: the measured value over ours.
Ratios = dict[tuple[str, str], float]

RADIO = [f"energy.states.{state}_ma" for state in ["transmit", "receive", "listen"]]
PROCESSOR, SLEEP = "energy.states.processor_ma", "energy.states.sleep_ua"
# The controls are left out, because no profile has their rules.
TSCH, LPL = ["tsch-chain", "tsch-grid"], ["lpl-chain", "lpl-chain-locked", "lpl-grid-locked"]
# For each profile: the keys that a gap scales, and the comparisons that show that gap.
GAPS: dict[str, list[tuple[list[str], list[tuple[str, str]]]]] = {
    "`contiki-ng`": [(RADIO, [("testbed", "radio_on_pct"), *((case, "worst_radio_on_pct") for case in TSCH)])],
    "`contiki-3`": [
        (RADIO, [(case, "worst_radio_on_pct") for case in LPL]),
        ([PROCESSOR], [(case, "processor_pct") for case in LPL]),
    ],
    "`openthread`": [([*RADIO, PROCESSOR, SLEEP], [("sleepy-nrf52840", "charge_uc_per_minute")])],
}
# These ranges are our assumptions. docs/firmware-accuracy.md gives the reasons.
INPUTS: dict[str, Spread] = {
    "radio and sleep currents, ±20%": dict.fromkeys([*RADIO, SLEEP], (1.2, 0.8)),
    "processor time, half to double": {PROCESSOR: (2, 0.5)},
    "sensing and self-discharge, half to double": dict.fromkeys(
        ["energy.sensing_ua", "energy.self_discharge_per_year"], (2, 0.5)
    ),
    "usable capacity, ±15%": {"energy.battery_mah": (0.85, 1.15)},
}


def gap_spread(profile: str, ratios: Ratios) -> Spread:
    spread: Spread = {}
    for keys, comparisons in GAPS[profile]:
        own = [ratios[comparison] for comparison in comparisons]
        spread |= dict.fromkeys(keys, (max(own), min(own)))
    return spread


def together(first: Spread, second: Spread) -> Spread:
    both = {key: (first[key][0] * second[key][0], first[key][1] * second[key][1]) for key in first if key in second}
    return first | second | both


def value_of(key: str, table: Any) -> float:
    for name in key.split("."):
        table = table[name]
    return float(table)


def column(motecache: Motecache, profile: str, ratios: Ratios, folder: Path) -> list[str]:
    protocol, words = arguments(f"{PROFILES[profile]} {lasting(2)} reports.period_s=0", "none")
    words = ["run", *words, f"--protocol={protocol}", "--engine=in-process", "--json"]

    def days(name: str, settings: dict[str, object]) -> float:
        summary = json.loads(call(motecache.command([*words, f"--out={folder / name}"], settings)))
        return float(summary["lifetime_s"]["projected"] / 86400)

    projected = days("plain", {})
    scenario = saved_scenario(folder / "plain")

    def cell(row: int, spread: Spread) -> str:
        changes = []
        for end in (0, 1):
            scaled: dict[str, object] = {key: value_of(key, scenario) * spread[key][end] for key in spread}
            changes.append(signed(days(f"{row}-{end}", scaled) / projected - 1, ".0%"))
        return " to ".join(dict.fromkeys(changes))

    spreads = [gap_spread(profile, ratios), *INPUTS.values()]
    spreads.append(reduce(together, spreads))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return [f"{projected:,.0f}", *pool.map(cell, range(len(spreads)), spreads)]


def lifetime_error(motecache: Motecache, ratios: Ratios) -> Table:
    columns = []
    for profile in PROFILES:
        with tempfile.TemporaryDirectory() as folder:
            columns.append(column(motecache, profile, ratios, Path(folder)))
    labels = ["projected days", "the gaps on this page", *INPUTS, "all at their extremes"]
    rows: list[Row] = list(zip(labels, *columns, strict=True))
    return ["", *PROFILES], rows
