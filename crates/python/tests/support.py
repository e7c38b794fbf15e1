"""Tiny scenarios, and ways to run the command itself."""

import subprocess
import sys
import time
from pathlib import Path
from textwrap import dedent, indent

EXAMPLE = Path(__file__).parents[3] / "examples/python/coin_flip.py"
PROGRAM = Path(sys.executable).with_name("motecache")
TIMEOUT_S = 120

# Several hops, and caches that overflow.
SMALL = {
    "topology.nodes": 10,
    "topology.degree": 3.5,
    "workload.requests_per_node": 12,
    "items.count": 12,
    "items.min_bytes": 60,
    "items.max_bytes": 120,
    "cache.bytes": 300,
}
# For runs with a process and an interpreter for each node.
TINY = {**SMALL, "topology.nodes": 3, "topology.degree": 2, "topology.datacenters": 1, "workload.requests_per_node": 3}


def flags(settings):
    return [f"--set={key}={value}" for key, value in settings.items()]


def command(*arguments, program=PROGRAM, **options):
    return subprocess.run([program, *arguments], capture_output=True, text=True, timeout=TIMEOUT_S, **options)


def variant(name, body):
    """Writes a file with a subclass of the example, and gives its path."""
    path = Path(f"{name}.py")
    path.write_text(f"{EXAMPLE.read_text()}\n\nclass Variant(CoinFlip):\n{indent(dedent(body), '    ')}\n")
    return path


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT_S
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def living(session):
    """The processes of a session, but for those that have ended and only wait to be reaped."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, _, its_session = path.read_text().rpartition(")")[2].split()[:4]
        except (OSError, ValueError):
            continue
        if int(its_session) == session and state != "Z":
            found.append(int(path.parent.name))
    return found
