#!/usr/bin/env python3
"""Checks that external protocols, routers and policies work with each command: check.py COIN_FLIP OWN_LAYERS."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

SMALL = ["topology.nodes=15", "topology.degree=4", "items.count=20", "workload.requests_per_node=10"]


def call(binary: Path, folder: str, arguments: str) -> subprocess.CompletedProcess[str]:
    command = [str(binary), *arguments.split(), "--json", *(f"--set={setting}" for setting in SMALL)]
    return subprocess.run(command, cwd=folder, check=False, capture_output=True, text=True)


def run(binary: Path, folder: str, arguments: str) -> Any:
    done = call(binary, folder, arguments)
    if done.returncode != 0:
        sys.exit(f"{arguments}: {done.stderr}")
    return json.loads(done.stdout)


def check_protocol(binary: Path, folder: str) -> dict[str, bool]:
    command = "run --protocol coin-flip"
    processes = run(binary, folder, command)
    command += " --engine in-process"
    in_process = run(binary, folder, command)
    never = run(binary, folder, f"{command} --set protocols.coin-flip.probability=0")
    routed = [run(binary, folder, f"{command} --set routing.kind={kind}") for kind in ["static", "geographic"]]
    refusal = call(binary, folder, f"{command} --set cache.policy=fifo")
    run(binary, folder, "compare --protocols simple,coin-flip --seeds 2 --out compared")
    subprocess.run([binary, "report", "compared"], cwd=folder, check=True)
    return {
        "each node is a process": processes["processes"] == 17,
        "both engines agree": processes["digest"] == in_process["digest"],
        "its setting takes effect": never["hits"]["remote"] < in_process["hits"]["remote"],
        "it runs under other routers": all(summary["requests"]["completed"] == 150 for summary in routed),
        "a policy that it would ignore is refused": refusal.returncode == 2 and "cache.policy" in refusal.stderr,
        "the report names it": "coin-flip" in Path(folder, "compared/report.html").read_text(),
    }


def check_layers(binary: Path, folder: str) -> dict[str, bool]:
    command = "run --set routing.kind=rumour --set cache.policy=largest --set cache.bytes=20000"
    processes = run(binary, folder, command)
    command += " --engine in-process"
    in_process = run(binary, folder, command)
    short = run(binary, folder, f"{command} --set routing.rumour.walk_hops=1")
    native = run(binary, folder, f"{command} --set cache.policy=native")
    return {
        "both engines agree on an external router and policy": processes["digest"] == in_process["digest"],
        "results name them": (processes["stack"]["routing"], processes["stack"]["policy"]) == ("rumour", "largest"),
        "the router's setting takes effect": short["requests"]["completed"] < in_process["requests"]["completed"],
        "the policy takes effect": native["hits"] != in_process["hits"],
    }


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    coin_flip, own_layers = (Path(path).resolve() for path in sys.argv[1:])
    with tempfile.TemporaryDirectory() as folder:
        expectations = check_protocol(coin_flip, folder) | check_layers(own_layers, folder)
    for expectation, holds in expectations.items():
        print("ok  " if holds else "FAIL", expectation)
    sys.exit(int(not all(expectations.values())))


if __name__ == "__main__":
    main()
