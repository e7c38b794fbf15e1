"""TSCH and RPL beside figures that were measured on tsch-sim (edi-riga/tsch-sim at 20890b2)."""

import csv
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

from programs import Motecache, timed

SEEDS = (1, 2, 3)
UNICAST_SLOTS = 17
# With our headers, an answer of this size is a frame of 50 bytes.
ITEM_BYTES = 30


@dataclass
class Job:
    """A grid with its root in a corner, and tsch-sim's means of three seeds for it."""

    columns: int
    rows: int
    quality: float
    period_s: int
    schedule: str
    answered: float
    round_trip_s: float
    radio_on: float


GRID = Job(10, 10, 0.95, 600, "orchestra", 0.900, 2.39, 0.0204)
JOBS = [
    Job(2, 1, 1, 60, "orchestra", 1, 0.088, 0.0203),
    Job(2, 1, 1, 60, "minimal", 1, 0.105, 0.0315),
    Job(5, 1, 1, 60, "orchestra", 1, 0.366, 0.0205),
    Job(5, 1, 1, 60, "minimal", 1, 0.344, 0.0316),
    Job(5, 1, 0.8, 60, "orchestra", 1, 1.02, 0.0206),
    Job(5, 1, 0.8, 60, "minimal", 0.991, 0.836, 0.0316),
    Job(5, 5, 0.95, 120, "orchestra", 0.956, 0.951, 0.0206),
    Job(5, 5, 0.95, 120, "minimal", 0.949, 0.832, 0.0316),
    GRID,
]


def write_field(job: Job, folder: Path) -> dict[str, object]:
    """Node n stands at place n, row by row, and is linked to the next in its row and column."""
    count = job.columns * job.rows
    places = [f"{n},{'sensor' if n else 'datacenter'},{n % job.columns},{n // job.columns}" for n in range(count)]
    # Servers are numbered last. Unlinked relays bring the root's slot to just before node 1's, as in tsch-sim.
    fillers = [f"filler-{n},relay,0,0" for n in range(-count % UNICAST_SLOTS)]
    pairs = [(n, n + 1) for n in range(count) if (n + 1) % job.columns]
    pairs += [(n, n + job.columns) for n in range(count - job.columns)]
    links = [f"{a},{b},{job.quality}" for pair in pairs for a, b in (pair, pair[::-1])]
    (folder / "grid.csv").write_text("\n".join(["id,role,x,y", *places, *fillers]))
    (folder / "links.csv").write_text("\n".join(["from,to,delivery", *links]))
    return {"topology.layout": folder / "grid.csv", "radio.links": folder / "links.csv"}


def settings_of(job: Job, folder: Path) -> dict[str, object]:
    """An hour of `job`, as changes to the `mote` preset."""
    return write_field(job, folder) | {
        "protocol": "none",
        "radio.channel": "disc",
        "radio.tsch.schedule": job.schedule,
        "radio.tsch.channels": 4,
        "routing.link_retries": 0,
        "items.min_bytes": ITEM_BYTES,
        "items.max_bytes": ITEM_BYTES,
        "workload.arrivals": "periodic",
        "workload.interval_s": job.period_s,
        "workload.duration_s": 3000,
        "workload.attempts": 1,
    }


def measure(motecache: Motecache, job: Job, folder: Path) -> list[float]:
    """The share answered, the mean round trip and the share of time with the radio on."""
    settings, figures = settings_of(job, folder), []
    for seed in SEEDS:
        out = folder / f"tsch-{len(list(folder.iterdir()))}"
        words = ["run", "mote", "--json", "--engine=in-process", f"--seed={seed}", f"--out={out}"]
        summary = timed(motecache.command(words, settings)).output
        with (out / "nodes.csv").open() as table:
            radio_on = mean(float(row["radio_on_ratio"]) for row in csv.DictReader(table) if row["role"] == "sensor")
        requests = summary["requests"]
        figures.append((requests["completed"] / requests["issued"], summary["latency_s"]["mean"], radio_on))
    return [mean(column) for column in zip(*figures, strict=True)]


def compare(motecache: Motecache, folder: Path) -> None:
    print("grid, link quality, schedule: answered, round trip and radio on, each ours and tsch-sim's")
    for job in JOBS:
        answered, round_trip_s, radio_on = measure(motecache, job, folder)
        print(
            f"{job.columns:>2} x {job.rows:<2} {job.quality:<4} {job.schedule:<9} "
            f"{answered:6.1%} {job.answered:6.1%}   "
            f"{round_trip_s:.3f} s {job.round_trip_s:.3f} s ({round_trip_s / job.round_trip_s - 1:+4.0%})   "
            f"{radio_on:.2%} {job.radio_on:.2%}",
            flush=True,
        )
