"""Builds and times motecache and the ns-3 programs."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
NS3_MODULES = {
    "ns3_baseline": ["core", "network", "internet", "wifi", "aodv", "mobility", "propagation"],
    "ns3_lrwpan": ["core", "network", "lr-wpan", "spectrum", "mobility", "propagation"],
}


@dataclass
class Run:
    """One finished program: its JSON output and its resource use, start-up included."""

    output: dict[str, Any]
    wall_s: float
    cpu_s: float
    peak_bytes: int


def timed(command: list[str], watch: Callable[[], None] | None = None) -> Run:
    """Runs `command` in an empty folder. `watch` is called ten times a second."""
    with tempfile.TemporaryDirectory() as folder:
        out, err = Path(folder, "stdout"), Path(folder, "stderr")
        with out.open("w") as stdout, err.open("w") as stderr:
            started = time.monotonic()
            process = subprocess.Popen(command, cwd=folder, stdout=stdout, stderr=stderr)
            while True:
                pid, status, usage = os.wait4(process.pid, os.WNOHANG if watch else 0)
                if pid:
                    break
                if watch:
                    watch()
                time.sleep(0.1)
            wall_s = time.monotonic() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"{' '.join(command)} failed:\n{err.read_text()}")
        text = out.read_text()
    output = json.loads(text) if text.startswith("{") else {}
    return Run(output, wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024)


class Motecache:
    def __init__(self, binary: Path | None) -> None:
        if binary is None:
            subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
            binary = ROOT / "target/release/motecache"
        self.binary = str(binary.resolve())

    def command(self, words: list[str], settings: dict[str, object]) -> list[str]:
        overrides = [f"--set={key}={value}" for key, value in settings.items()]
        return [self.binary, *words, *overrides]

    def run(self, settings: dict[str, object], engine: str = "in-process", preset: str = "nicoca") -> Run:
        return timed(self.command(["run", preset, "--json", "--engine", engine], settings))


def build_ns3(name: str) -> str:
    source, binary = ROOT / f"bench/{name}.cc", ROOT / "target" / name
    if not binary.exists() or binary.stat().st_mtime < source.stat().st_mtime:
        binary.parent.mkdir(exist_ok=True)
        libraries = [f"-lns3-{module}" for module in NS3_MODULES[name]]
        command = ["g++", "-O2", "-std=c++17", str(source), "-o", str(binary), *libraries]
        if subprocess.run(command, check=False).returncode:
            sys.exit("cannot build the peer: apt-get install g++ libns3-dev libgsl-dev libsqlite3-dev libxml2-dev")
    return str(binary)


def run_ns3(flags: dict[str, object]) -> Run:
    return timed(
        [build_ns3("ns3_baseline"), "--routeTimeout=300", *(f"--{key}={value}" for key, value in flags.items())]
    )
