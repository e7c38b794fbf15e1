"""What more nodes, more processes and each protocol cost."""

import math
import subprocess
import time
from pathlib import Path

from programs import timed
from timing import Bench, Target, completed, frame_cost_us, frames

SENSORS_PER_SERVER = 50
PROCESSES = 10_000
ITEM_PROTOCOLS = ["simple", "cache-data", "cache-path", "hybrid", "nicoca", "ebccoca", "c3s", "larder"]
# For each stack: its preset, that one's side and items for 100 sensors, and a short run of it.
STACKS: dict[str, tuple[str, float, int, dict[str, object]]] = {
    "dcf": ("nicoca", 500, 1000, {"workload.duration_s": 60, "routing.aodv.net_diameter": 15}),
    "tsch": ("mote", 300, 200, {"workload.start_s": 120, "workload.duration_s": 180}),
}


def large_field(stack: str, sensors: int) -> dict[str, object]:
    """The preset's density, servers for each sensor, and load on each."""
    _, side_m, items, length = STACKS[stack]
    return length | {
        "protocol": "none",
        "topology.nodes": sensors,
        "topology.side_m": side_m * math.sqrt(sensors / 100),
        "topology.datacenters": sensors // SENSORS_PER_SERVER,
        "items.count": items * sensors // 100,
        "workload.arrivals": "poisson",
        "workload.nearest_datacenter": "true",
    }


def scale(bench: Bench) -> list[Target]:
    targets = []
    for stack, (preset, *_) in STACKS.items():
        runs = bench.in_turn({f"{n:,}": bench.job(large_field(stack, n), preset=preset) for n in (1000, 100_000)})
        for sensors, run in runs.items():
            kinds = run.output["frames"]["sent_by_kind"].items()
            mix = ", ".join(f"{count / frames(run):.0%} {kind}" for kind, count in kinds if count > frames(run) / 200)
            cost = f"{frame_cost_us(run):.2f} us a frame, {run.peak_bytes / 1e6:.0f} MB, {run.wall_s:.1f} s in all"
            print(f"{stack:<5}{sensors:>7} sensors: {cost}, {completed(run)}; {frames(run)} frames: {mix}")
        small, large = runs.values()
        ratio = frame_cost_us(large) / frame_cost_us(small)
        targets.append(Target(f"{stack}, 100,000 sensors: GB", large.peak_bytes / 1e9, most=4))
        targets.append(Target(f"{stack}, 100,000 sensors: a frame, times its cost at 1,000", ratio, most=2))
    return targets


def available_bytes() -> int:
    lines = Path("/proc/meminfo").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith("MemAvailable:"))


def processes(bench: Bench) -> list[Target]:
    """One run, as it has no peer. The machine's free memory shows the kernel's share too."""
    settings = large_field("dcf", PROCESSES) | {"workload.duration_s": 10}
    available = [available_bytes()]
    run = timed(bench.motecache.command(["run", "--json"], settings), lambda: available.append(available_bytes()))
    count, lost = run.output["processes"], len(run.output["lost"])
    each_mb = (available[0] - min(available)) / count / 1e6
    print(f"{count} processes start, join, run and end in {run.wall_s:.0f} s, at {each_mb:.2f} MB each")
    print(f"{frames(run)} frames, {completed(run)}, {lost} lost")
    if run.output["digest"] != bench.motecache.run(settings).output["digest"]:
        raise SystemExit("the engines' digests differ")

    # No machine has the ports for so many.
    command, started = bench.motecache.command(["run"], {"topology.nodes": 40_000}), time.monotonic()
    refusal = subprocess.run(command, cwd=bench.folder, capture_output=True, text=True, check=False)
    refused_s = time.monotonic() - started if refusal.returncode == 2 else math.inf
    print(refusal.stderr.strip())
    return [
        Target("node processes that saw a run to its end", count - lost, least=PROCESSES),
        Target("refusing 40,000 processes, s", refused_s, most=2),
    ]


def cost_of_protocols(bench: Bench, preset: str, settings: dict[str, dict[str, object]]) -> list[Target]:
    runs = bench.in_turn({name: bench.job({"protocol": name} | own, preset=preset) for name, own in settings.items()})
    ratios = {name: frame_cost_us(run) / frame_cost_us(runs["none"]) for name, run in runs.items()}
    for name, run in runs.items():
        print(
            f"{preset:<7}{name:<11}{run.wall_s:6.2f} s,{frame_cost_us(run):7.2f} us a frame, {ratios[name]:5.2f}x none"
        )
    dearest = max(ratios, key=lambda name: ratios[name])
    listed = [name for name, ratio in ratios.items() if ratio > 3 or name == dearest]
    return [Target(f"`{preset}` preset: a frame of {name}, times one of none", ratios[name], most=3) for name in listed]


def protocols(bench: Bench) -> list[Target]:
    sparse: dict[str, dict[str, object]] = {
        name: {"workload.requests_per_node": 100} for name in ["none", *ITEM_PROTOCOLS]
    }
    sparse["chic"] = {"workload.kind": "sink-query", "workload.requests_per_node": 5000, "workload.interval_s": 1}
    sparse |= {name: {"workload.kind": "region-query"} for name in ("pcc", "mqp")}
    dense: dict[str, dict[str, object]] = {name: {} for name in ["none", *ITEM_PROTOCOLS, "chic"]}
    return cost_of_protocols(bench, "nicoca", sparse) + cost_of_protocols(bench, "c3s", dense)
