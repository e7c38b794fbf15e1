#!/usr/bin/env python3
"""Runs motecache on published layouts and traces, and compares its latency with ns-3's.

Usage: check.py BINARY FOLDER, where FOLDER has cases/, data/ and peer/. Those files are not in this repository.
"""

import csv
import itertools
import json
import math
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

# Median milliseconds on ns-3 3.37, by layout and item size.
NS3_LATENCY_MS = {
    ("chain-1", 1000): 5.4,
    ("chain-2", 1000): 11.3,
    ("chain-4", 1000): 22.6,
    ("chain-8", 1000): 45.2,
    ("chain-1", 5600): 27.0,
    ("chain-2", 5600): 53.7,
    ("chain-4", 5600): 95.1,
    ("chain-8", 5600): 124.7,
    ("star-5", 5600): 27.1,
    ("star-20", 5600): 31.6,
}


class Checks:
    def __init__(self, binary: Path) -> None:
        self.binary = binary.resolve()
        self.failed = False

    def execute(self, words: list[str], settings: dict[str, object]) -> subprocess.CompletedProcess[str]:
        overrides = [f"--set={key}={value}" for key, value in settings.items()]
        with tempfile.TemporaryDirectory() as folder:
            command = [str(self.binary), *words, "--json", *overrides]
            return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)

    def run(self, words: list[str], settings: dict[str, object]) -> Any:
        done = self.execute(words, settings)
        if done.returncode:
            sys.exit(f"{' '.join(done.args)} failed:\n{done.stderr}")
        return json.loads(done.stdout)

    def expect(self, passed: bool, what: str) -> None:
        print("ok  " if passed else "FAIL", what, flush=True)
        self.failed |= not passed

    def equal(self, name: str, seen: object, expected: object) -> None:
        self.expect(seen == expected, f"{name}: {seen}" + ("" if seen == expected else f", not {expected}"))

    def refuses(self, name: str, cause: str, words: list[str], settings: dict[str, object]) -> None:
        done = self.execute(words, settings)
        self.expect(done.returncode == 2 and cause in done.stderr, f"{name} is refused for {cause!r}")

    def completes(self, name: str, share: float, words: list[str], settings: dict[str, object]) -> None:
        requests = self.run(["run", *words], settings)["requests"]
        seen = requests["completed"] / requests["issued"]
        self.expect(seen >= share, f"{name}: {seen:.1%} completed, {share:.0%} needed")


def check_latency(checks: Checks, peer: Path) -> None:
    for (layout, size), theirs in NS3_LATENCY_MS.items():
        settings: dict[str, object] = {
            "protocol": "none",
            "topology.layout": peer / f"{layout}.csv",
            "radio.range_m": 100,
            "workload.arrivals": "periodic" if layout.startswith("chain") else "poisson",
            "workload.requests_per_node": 200,
            "workload.interval_s": 1,
            "items.min_bytes": size,
            "items.max_bytes": size,
        }
        # Under Poisson arrivals, one seed's median is off by up to 6%.
        seeds = range(1, 10) if settings["workload.arrivals"] == "poisson" else [1]
        runs = (checks.run(["run", "--engine=in-process"], {**settings, "seed": seed}) for seed in seeds)
        ours = statistics.median(run["latency_s"]["p50"] for run in runs) * 1e3
        allowed = 0.30 if size > 1000 and layout in ("chain-4", "chain-8") else 0.15
        checks.expect(abs(ours / theirs - 1) <= allowed, f"{layout}, {size} B: {ours:.1f} ms against {theirs}")


def check_data(checks: Checks, data: Path) -> None:
    intel = data / "intel/mote_locs.txt"
    for range_m, links in ((6, 91), (8, 153)):
        seen = checks.run(["layout", str(intel), f"--range={range_m}"], {})["links"]
        checks.expect(seen == links, f"the Intel lab has {seen} links at {range_m} m")
    few: dict[str, object] = {"workload.requests_per_node": 4}
    checks.completes("the Intel lab at 8 m", 0.97, [f"--layout={intel}"], {**few, "radio.range_m": 8})
    # Most of these links lose more than half of all frames, so they carry only items of a mote's size.
    measured = {**few, "items.min_bytes": 50, "items.max_bytes": 100, "radio.links": data / "intel/connectivity.txt"}
    checks.completes("the Intel lab on its measured links", 0.85, [f"--layout={intel}"], measured)
    # Mote 5 is heard by nobody, which alone loses about 2% of the requests.
    # Stock RPL refuses most of these links, and completes under half.
    on_motes = ["mote", "--set=firmware=ideal", f"--layout={intel}", "--engine=in-process"]
    summary = checks.run(["run", *on_motes], {"radio.links": data / "intel/connectivity.txt"})
    share = summary["requests"]["completed"] / summary["requests"]["issued"]
    checks.expect(share >= 0.97, f"ideal motes on those links: {share:.1%} completed, 97% needed")
    checks.equal("unreachable motes", [node["id"] for node in summary["unreachable"]], ["5"])
    for layout in sorted((data / "layouts").iterdir()):
        words = [f"--layout={layout}", "--engine=in-process"]
        checks.completes(layout.name, 0.9, words, {**few, "workload.interval_s": 120})


def first_break(scenario: str, range_m: float) -> tuple[float, str, str]:
    """When a link first breaks, and between whom. Every node of this file starts to move once, at the same time."""
    start = {(node, axis): float(value) for node, axis, value in re.findall(r"\((\d+)\) set ([XY])_ (\S+)", scenario)}
    position, velocity, legs_s = {}, {}, []
    for at_s, node, x, y, speed in re.findall(r'at (\S+) "\$node_\((\d+)\) setdest (\S+) (\S+) (\S+)"', scenario):
        position[node] = complex(start[node, "X"], start[node, "Y"])
        path = complex(float(x), float(y)) - position[node]
        velocity[node], start_s = path / abs(path) * float(speed), float(at_s)
        legs_s.append(abs(path) / float(speed))
    breaks = []
    for a, b in itertools.combinations(position, 2):
        # The positive root of |gap + drift * t| = range.
        gap, drift = position[a] - position[b], velocity[a] - velocity[b]
        if abs(gap) < range_m:
            along, squared = (gap * drift.conjugate()).real, abs(drift) ** 2
            breaks.append(((math.sqrt(along**2 + squared * (range_m**2 - abs(gap) ** 2)) - along) / squared, a, b))
    after_s, a, b = min(breaks)
    assert after_s < min(legs_s), "a node arrives first"
    return start_s + after_s, a, b


def check_movement(checks: Checks, file: Path) -> None:
    at_s, a, b = first_break(file.read_text(), 250)

    def pairs(time_s: float) -> set[tuple[str, str]]:
        table = checks.run(["layout", str(file), "--range=250", "--links", f"--at={time_s}"], {})["link_table"]
        return {(row["from"], row["to"]) for row in table if int(row["from"]) < int(row["to"])}

    one_hop = set(re.findall(r"^\$god_ set-dist (\d+) (\d+) 1$", file.read_text(), re.MULTILINE))
    checks.expect(pairs(0) == one_hop, f"the moving scenario starts with ns-2's own {len(one_hop)} links")
    lost = [one_hop - pairs(at_s + shift_s) for shift_s in (-1e-6, 1e-6)]
    checks.expect(lost == [set(), {(a, b)}], f"the link from {a} to {b} breaks at {at_s:.6f} s")

    with tempfile.TemporaryDirectory() as folder:
        pair, trace = Path(folder, "pair.csv"), Path(folder, "trace.csv")
        pair.write_text(f"id,role,x,y\n{a},sensor,0,0\n{b},datacenter,9,9\n")
        trace.write_text(f"time,node,item\n{at_s - 1},{a},0\n{at_s - 0.003},{a},1\n{at_s + 0.001},{a},2\n")
        whole: dict[str, object] = {"topology.layout": file, "radio.range_m": 250, "workload.requests_per_node": 30}
        alone: dict[str, object] = {
            **whole,
            "protocol": "none",
            "topology.layout": pair,
            "topology.movement": file,
            "workload.trace": trace,
            "workload.start_s": 0,
            "items.min_bytes": 10,
            "items.max_bytes": 10,
        }
        for name, settings in (("all nodes", whole), ("that pair", alone)):
            one, other = (checks.run(["run", f"--engine={e}"], settings) for e in ("processes", "in-process"))
            passed = one["digest"] == other["digest"] and one["virtual_s"] > at_s
            checks.expect(passed, f"{name}: both engines give {one['digest']}")
        outcomes = one["requests"]["completed"], one["requests"]["failed"]
        checks.expect(outcomes == (2, 1), "a request 3 ms before the break is answered, and one 1 ms after it is not")


def check_cases_read(checks: Checks, cases: Path) -> None:
    """The readers' own tests check the values of these files."""
    for file in sorted(cases.glob("*.*")):
        if file.name.startswith("trace-"):
            on_a_line = [f"--layout={cases / 'line4.csv'}", "--engine=in-process"]
            checks.completes(file.name, 1, on_a_line, {"workload.trace": file})
        elif file.suffix != ".md":
            settings: dict[str, object] = {"topology.coordinates": "degrees"} if "as-xy" in file.name else {}
            nodes = checks.run(["layout", str(file)], settings)["nodes"]
            checks.expect(len(nodes) >= 3, f"{file.name} has {len(nodes)} nodes")


def check_ordinary_layouts(checks: Checks, more: Path) -> None:
    def read(name: str, table: str, keys: list[str], at_s: int = 0) -> list[list[Any]]:
        rows = checks.run(["layout", str(more / name), "--range=50", "--links", f"--at={at_s}"], {})[table]
        return [[round(row[key], 2) if isinstance(row[key], float) else row[key] for key in keys] for row in rows]

    name = "two-rows-one-second.k7"
    for at_s, delivery in ((0, 0.9), (900, 0.98)):
        seen = read(name, "link_table", ["from", "to", "delivery"], at_s)
        checks.equal(f"{name} at {at_s} s", seen, [["1", "2", delivery], ["2", "1", 0.8]])
    name = "bonnmotion-late-start.movements"
    for at_s, positions in ((0, [[10, 10], [40, 30]]), (20, [[60, 35], [90, 55]])):
        checks.equal(f"{name} at {at_s} s", read(name, "nodes", ["x", "y"], at_s), positions)
    name = "site-and-address.csv"
    pairs = [["Mill", "Pond"], ["Mill", "Barn"], ["Pond", "Mill"], ["Barn", "Mill"]]
    checks.equal(name, read(name, "link_table", ["from", "to"]), pairs)
    name = "degrees-with-time.csv"
    checks.equal(name, read(name, "link_table", ["distance_m"]), [[44.47], [44.47]])

    for name, cause in (
        ("id-lat-lon.csv", "order of latitude and longitude is unknown"),
        ("delivery-matrix.csv", "is a matrix"),
        ("aligned-columns.txt", "aligned columns"),
        ("inet.ini", "INET"),
    ):
        checks.refuses(name, cause, ["layout", str(more / name)], {})
    as_degrees: dict[str, object] = {"topology.coordinates": "degrees"}
    checks.refuses("id-lat-lon.csv as degrees", "is unknown", ["layout", str(more / "id-lat-lon.csv")], as_degrees)
    checks.refuses("a matrix as links", "is a matrix", ["run"], {"radio.links": more / "delivery-matrix.csv"})


def check_ordinary_traces(checks: Checks, more: Path) -> None:
    readings = more / "readings-with-position.csv"
    words = ["run", "pcc", f"--layout={more / 'three.csv'}", "--engine=in-process"]
    region = checks.run(words, {"region.attributes": 1, "sensing.trace": readings})["region"]
    checks.equal(readings.name, list(region["mean_error_by_attribute"]), ["p1"])

    log = more / "trace-host.tsv"
    words = ["run", "--protocol=simple", f"--layout={more / 'line.csv'}", "--engine=in-process"]
    summary = checks.run(words, {"radio.range_m": 50, "workload.trace": log})
    seen = summary["hits"]["local"], summary["requests"]["issued"]
    checks.equal(f"local hits and requests of {log.name}", seen, (10, 12))


def check_recovery(checks: Checks, more: Path) -> None:
    def requests(name: str, settings: dict[str, object]) -> Any:
        return checks.run(["run", str(more / name), "--engine=in-process"], settings)["requests"]

    for relay in "ab":
        failed = requests("tsch-dead-relay.toml", {"faults": f"[{{kind='kill',at_s=3000,nodes=['{relay}']}}]"})[
            "failed"
        ]
        checks.expect(failed <= 5, f"tsch-dead-relay.toml: {failed} fail after relay {relay} dies")
    checks.equal("failures of slotframe-31.toml", requests("slotframe-31.toml", {})["failed"], 0)
    rejoined = requests("rpl-slow-rejoin.toml", {"run.warmup_s": 2200, "reports.period_s": 0})
    checks.equal("failures of rpl-slow-rejoin.toml after 2,200 s", rejoined["failed"], 0)
    counts = requests("trace-dead-node.toml", {})
    checks.equal("rows of trace-dead-node.toml issued and not", (counts["issued"], counts["not_issued"]), (12, 8))


def check_idle_relay(checks: Checks, more: Path) -> None:
    def issued(layout: str) -> dict[str, str]:
        with tempfile.TemporaryDirectory() as out:
            words = ["run", "mote", "--protocol=none", f"--layout={more / layout}", "--engine=in-process"]
            checks.run([*words, f"--out={out}"], {"workload.duration_s": 14400})
            rows = csv.DictReader(Path(out, "nodes.csv").read_text().splitlines())
            return {row["id"]: row["issued"] for row in rows if row["role"] == "sensor"}

    checks.equal("requests with an idle relay", issued("line-plus-relay.csv"), issued("line.csv"))


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    checks, folder = Checks(Path(sys.argv[1])), Path(sys.argv[2]).resolve()
    check_cases_read(checks, folder / "cases")
    check_ordinary_layouts(checks, folder / "cases/more")
    check_ordinary_traces(checks, folder / "cases/more")
    check_recovery(checks, folder / "cases/more")
    check_idle_relay(checks, folder / "cases/more")
    check_latency(checks, folder / "peer")
    check_data(checks, folder / "data")
    check_movement(checks, folder / "data/layouts/scen-800x800-30-500-1.0-1")
    sys.exit(int(checks.failed))


if __name__ == "__main__":
    main()
