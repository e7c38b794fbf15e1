"""The layouts that both programs run on, as CSV files of id, role, x and y."""

import csv
import math
import subprocess
from pathlib import Path

from programs import Motecache

Node = tuple[str, float, float]


def write(path: Path, nodes: list[Node]) -> Path:
    rows = [f"{number},{role},{x},{y}\n" for number, (role, x, y) in enumerate(nodes)]
    path.write_text("id,role,x,y\n" + "".join(rows))
    return path


def chain(hops: int) -> list[Node]:
    roles = ["datacenter"] + ["relay"] * (hops - 1) + ["sensor"]
    return [(role, 80.0 * index, 0.0) for index, role in enumerate(roles)]


def star(sensors: int) -> list[Node]:
    angles = [2 * math.pi * index / sensors for index in range(sensors)]
    ring = [("sensor", 50 + 40 * math.cos(angle), 50 + 40 * math.sin(angle)) for angle in angles]
    return [("datacenter", 50.0, 50.0), *ring]


def field(motecache: Motecache, folder: Path) -> list[Node]:
    """The default preset's field, connected at a range of 98 m."""
    settings: dict[str, object] = {"protocol": "none", "radio.range_m": 98, "workload.requests_per_node": 1}
    command = motecache.command(["run", "--engine", "in-process", "--out", str(folder / "field")], settings)
    subprocess.run(command, check=True, capture_output=True)
    with (folder / "field/nodes.csv").open() as table:
        return [(row["role"], float(row["x"]), float(row["y"])) for row in csv.DictReader(table)]
