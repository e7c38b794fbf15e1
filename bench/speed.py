"""Speed beside other simulators, on the jobs that they can do too."""

import layouts
import lrwpan
import tsch_sim
from builds import RELEASE, first_release
from programs import Run, build_ns3, run_ns3, timed
from timing import Bench, Job, Target, completed, frames

WEEK_S = 7 * 86_400
# tsch-sim took so long for an hour of the grid, on a machine where the first release's default run took so long.
TSCH_SIM_S = 13.5
YARDSTICK_S = 2.3
WPAN_JOBS = {
    "star of 20": ["--nodes=20", "--rate=5"],
    "field of 100": ["--layout=field", "--nodes=99", "--distance=50", "--rate=0.1"],
}


def speed(bench: Bench) -> list[Target]:
    field = bench.field or layouts.write(bench.folder / "field.csv", layouts.field(bench.motecache, bench.folder))
    settings: dict[str, object] = {
        "protocol": "none",
        "topology.layout": field.resolve(),
        "radio.range_m": 98,
        "workload.arrivals": "poisson",
        "workload.requests_per_node": 20,
        "workload.interval_s": 100,
    }
    runs = bench.in_turn(
        {
            "ns-3": lambda: run_ns3({"layout": field.resolve(), "range": 98, "requests": 20, "interval": 100}),
            "in-process": bench.job(settings),
            "processes": bench.job(settings, "processes"),
        }
    )
    peer, targets = runs.pop("ns-3"), []
    sent, done = peer.output["frames"], f"{peer.output['completed']} of {peer.output['requests']} completed"
    print(f"ns-3       {peer.wall_s:7.3f} s, {sent} frames, {done}")
    for (name, run), least in zip(runs.items(), (1000, 25), strict=True):
        ratio = peer.wall_s / run.wall_s
        ratios = f"{ratio:.1f} times as fast, {ratio * frames(run) / sent:.1f} frame for frame"
        print(f"{name:<11}{run.wall_s:7.3f} s, {frames(run)} frames, {completed(run)}: {ratios}")
        targets.append(Target(f"802.11, {name}: times as fast as ns-3", ratio, least=least))
    if runs["in-process"].output["digest"] != runs["processes"].output["digest"]:
        raise SystemExit("the engines' digests differ")
    return targets


def wpan(bench: Bench) -> list[Target]:
    def job(binary: str, flags: list[str]) -> Job:
        return lambda: timed([binary, *flags, "--traffic=poisson", "--duration=500"])

    def cost_us(run: Run) -> float:
        return float(run.wall_s * 1e6 / (run.output["data_tx"] + run.output["ack_tx"]))

    binaries, targets = {"lr-wpan": build_ns3("ns3_lrwpan"), "ours": lrwpan.build_ours()}, []
    for name, flags in WPAN_JOBS.items():
        runs = bench.in_turn({program: job(binary, flags) for program, binary in binaries.items()})
        for program, run in runs.items():
            print(f"{name:<13}{program:<8}{cost_us(run):7.2f} us a frame, {lrwpan.delivered(run.output):.1%} delivered")
        ratio = cost_us(runs["lr-wpan"]) / cost_us(runs["ours"])
        targets.append(Target(f"802.15.4, {name}: times as fast as lr-wpan, per frame", ratio, least=100))
    return targets


def sleep(bench: Bench) -> list[Target]:
    grid, release = tsch_sim.settings_of(tsch_sim.GRID, bench.folder), first_release()
    # As many queries and beacons, in ten times the slots.
    stretched = {"workload.interval_s": 6000, "workload.duration_s": 35_400, "radio.tsch.beacon_s": 160}
    week: dict[str, object] = {"workload.duration_s": WEEK_S, "workload.requests_per_node": 1_000_000}
    runs = bench.in_turn(
        {
            "yardstick": lambda: release.run({}),
            "the grid": bench.job(grid, preset="mote"),
            "stretched": bench.job(grid | stretched, preset="mote"),
            "mote": bench.job(week, preset="mote"),
        }
    )
    yardstick_s = runs.pop("yardstick").wall_s
    peer_s = TSCH_SIM_S * yardstick_s / YARDSTICK_S
    print(f"the default run at {RELEASE} takes {yardstick_s:.2f} s here, so tsch-sim would take {peer_s:.1f} s")
    for name, run in runs.items():
        cost = f"{frames(run)} frames at {run.wall_s / frames(run) * 1e6:.2f} us"
        print(f"{name:<10}{run.output['virtual_s'] / 3600:6.1f} h in {run.wall_s:6.3f} s, {cost}, {completed(run)}")
    return [
        Target(
            "TSCH and RPL, an hour of the grid: times as fast as tsch-sim", peer_s / runs["the grid"].wall_s, least=100
        ),
        Target("a week of `mote`, s", runs["mote"].wall_s, most=60),
    ]
