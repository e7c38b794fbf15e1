#!/usr/bin/env python3
"""Compares larder with its best rivals, and rewrites its tables in docs/benchmarks.md."""

import argparse
import itertools
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from comparison import Estimate, Study, Summary
from contest import RENEWING, UNPACED, Runner, Score
from motes import IDEAL, PROFILES, lasting
from page import Row, signed, write_table
from programs import ROOT, Motecache
from timing import Table


@dataclass(frozen=True)
class Metric:
    # Its name in the results of `compare`.
    key: str
    of_run: Score
    # -1 if higher is better.
    sign: int = 1

    def score(self, run: Summary) -> float:
        return self.sign * self.of_run(run)

    def best(self, rivals: dict[str, Study]) -> str:
        return min(rivals, key=lambda rival: self.sign * rivals[rival].mean(self.key))


LARDER = f"larder {RENEWING}"
METRICS = {
    "energy": Metric("energy_j", lambda run: run["energy_j"]["total"]),
    "latency": Metric("latency_mean_s", lambda run: run["latency_s"]["mean"]),
    "power": Metric("power_mean_mw", lambda run: run["power_mw"]["mean"]),
    "first death": Metric("first_death_s", lambda run: run["lifetime_s"]["first_death"] or run["virtual_s"], -1),
    "update time": Metric("completion_s", lambda run: run["dissemination"]["completion_s"]),
    "update energy": Metric("update_energy_j", lambda run: run["dissemination"]["energy_j"]),
}
BOTH = ["latency", "power"]
# The same network, without a request.
IDLE = "none workload.interval_s=1e8"
# By label: the scenario, its metrics, and whether it also runs without renewal.
PRESETS = {
    "`nicoca`": ("nicoca", ["energy", "latency"], True),
    "55 KB caches": ("nicoca cache.bytes=55000", ["energy", "latency"], False),
    "a request every 1,200 s": ("nicoca workload.interval_s=1200", ["energy"], True),
    "`ebccoca`": ("ebccoca", ["first death"], True),
}
SWITCHES = [
    "protocols.larder.reach_hops=0",
    "protocols.larder.reach_hops=1",
    "protocols.larder.budget=false",
    "protocols.larder.piggyback=false",
    "protocols.larder.forwarders_cache=false",
    "cache.policy=lru",
    "protocols.larder.weigh_links=false",
    "protocols.larder.relief=false",
    "protocols.larder.hop_by_hop=false",
    "protocols.larder.shortcuts=false",
    "cache.renew=false",
]
# In the unseen scenarios, rivals keep their presets' beacons.
DEVELOPED_ON = f"{IDEAL} beacons.interval_s=300"
NICOCA = "nicoca beacons.interval_s=60"
# None of these was run while larder was developed.
UNSEEN = {
    "250 sensors": f"{NICOCA} topology.nodes=250 topology.side_m=800 workload.requests_per_node=40 cache.bytes=200000",
    "degree 5": f"{NICOCA} topology.degree=5 topology.datacenters=4 workload.requests_per_node=80 workload.zipf=0.5",
    "large items": f"{NICOCA} workload.requests_per_node=80 workload.zipf=1.1 items.max_bytes=40000 "
    "workload.interval_s=90",
    "geographic routing": f"{NICOCA} workload.requests_per_node=80 radio.channel=log-distance routing.kind=geographic",
    "`tsch`, CC2650": f"{DEVELOPED_ON} hardware=cc2650 firmware=ideal topology.nodes=60 topology.side_m=400 cache.bytes=8000 "
    "workload.zipf=1.1 workload.duration_s=7200",
    "`lpl`, bursts": f"{DEVELOPED_ON} radio.mac=lpl topology.nodes=60 topology.datacenters=1 workload.interval_s=100 "
    "workload.duration_s=5400 items.count=1000 workload.burst_interval_s=900",
}
SPLIT = "nicoca workload.duration_s=2400 faults=[{kind='kill',at_s=1800,count=50}]"
# Motes have more neighbours, so it takes more deaths to split their field. The `mote` preset's is too small to split.
MOTE_SPLIT = IDEAL + " workload.duration_s=4800 faults=[{kind='kill',at_s=4200,count=70}]"

# Rivals from deployed networks, for the scenarios on real firmware.
PROXIES = ["gateway-cache", "parent-cache"]
# Every poll is simulated, so Thread polls every 5 s, as in the building.
FIRMWARE = {
    "contiki-ng": "firmware=contiki-ng hardware=cc2650",
    "contiki-3": "firmware=contiki-3 hardware=cc2650",
    "openthread": "firmware=openthread hardware=nrf52840 radio.polling.period_s=5",
}
CONTIKIS = ["contiki-ng", "contiki-3"]
# A field of this size was not run while larder was developed. Each seed has its own layout.
UNSEEN_FIELD = "mote topology.nodes=32 topology.side_m=190"
TWO_HOURS = f"{lasting(2)} run.stop_when=requests-done"
BUILDING, UPDATE, VINEYARD = (f"examples/sites/{site}.toml" for site in ["building", "update", "vineyard"])
# By label: the scenario, and the firmware that it runs on. Thread cannot reach all of the vineyard.
READS = {
    "vineyard": (VINEYARD, CONTIKIS),
    "dashboard, unseen": (f"{UNSEEN_FIELD} workload.kind=sink-query workload.interval_s=10", ["openthread"]),
    "building": (BUILDING, list(FIRMWARE)),
    "building, rare reads": (f"{BUILDING} workload.interval_s=600", ["openthread"]),
    "peers, unseen": (f"{UNSEEN_FIELD} workload.kind=peer-query workload.interval_s=90", ["contiki-ng", "openthread"]),
    "`mote`": ("mote", list(FIRMWARE)),
}
UPDATES = {
    "warehouse": (UPDATE, list(FIRMWARE)),
    "warehouse, more broadcast slots": (f"{UPDATE} radio.tsch.broadcast_slotframe=7", ["contiki-ng"]),
    "warehouse, radio always on": (f"{UPDATE} radio.mac=csma", ["contiki-ng"]),
    "unseen": (f"{UNSEEN_FIELD} workload.kind=dissemination", ["contiki-ng", "openthread"]),
}
PULLING = ["none", "cache-data", "lcd", "parent-cache"]
BLOCKS = [f"dissemination.block_bytes={size}" for size in [64, 256, 4096]]
TRICKLES = [f"protocols.deluge.interval_packets={packets}" for packets in [4, 8, 32, 64]]
# Rivals are selected on a smaller image, which is quicker to run.
SMALL_IMAGE = "dissemination.bytes=16384"
# The TTL allows a copy to live twice as long. At a multiple of the report period, each change would come with a report.
CHANGE_INTERVAL_S = 1730
CHANGING = {
    "`mote`": "mote workload.interval_s=60",
    "vineyard": VINEYARD,
    "vineyard, no reports": f"{VINEYARD} reports.period_s=0",
}
# The TTLs that rivals try, as shares of the time between changes.
TTL_SHARES = [0.03, 0.06, 0.08, 0.1, 0.115, 0.13, 0.15, 0.2, 0.3, 2]


def stale(study: Study) -> int:
    return sum(run["requests"]["stale"] for run in study.summaries)


def failed(study: Study) -> int:
    """Excludes the requests that were still open when a run stopped."""
    counts = [run["requests"] for run in study.summaries]
    return sum(requests["failed"] - requests["failed_by_cause"].get("interrupted", 0) for requests in counts)


def losses(study: Study) -> str:
    return f"{failed(study)} failed, {stale(study)} stale"


@dataclass
class Contest:
    """One scenario on one range of seeds."""

    runner: Runner
    scenario: str
    seeds: range

    def study(self, contender: str) -> Study:
        return self.runner.study(self.scenario, contender, self.seeds)

    def rivals(
        self, names: list[str], renews: bool = True, others: Sequence[str] = ()
    ) -> tuple[dict[str, Study], dict[str, Summary]]:
        """The finalists' studies, and the runs that selected them."""
        finalists, tried = self.runner.finalists(self.scenario, [METRICS[name].score for name in names], renews, others)
        return {rival: self.study(rival) for rival in finalists}, tried

    def cell(self, name: str, ours: Study, baseline: Study) -> str:
        change = self.runner.compare(baseline, ours).change(METRICS[name].key)
        return change.percent() if change else "not judged"


def against_best(contest: Contest, name: str, larder: str, rivals: dict[str, Study]) -> str:
    ours, rival, key = contest.study(larder), METRICS[name].best(rivals), METRICS[name].key
    print(f"{contest.scenario}: {key}")
    for contender, study in [(larder, ours), (rival, rivals[rival])]:
        print(f"  {contender}: {study.mean(key):.5g}, {losses(study)}", flush=True)
    return contest.cell(name, ours, rivals[rival])


def presets(runner: Runner, seeds: range) -> Table:
    rows: list[Row] = []
    for label, (scenario, names, also_without) in PRESETS.items():
        contest = Contest(runner, scenario, seeds)
        rivals = contest.rivals(names)[0]
        without = contest.rivals(names, renews=False)[0] if also_without else {}
        for name in names:
            plain = against_best(contest, name, "larder", without) if without else ""
            rows.append([label, name, against_best(contest, name, LARDER, rivals), plain])
    return ["scenario", "metric", "change", "without renewal"], rows


def bound(runner: Runner, seeds: range) -> Table:
    labels = ["`nicoca`", "55 KB caches"]
    studies = [runner.study(PRESETS[label][0], LARDER, seeds) for label in labels]
    return labels, [[f"{study.mean('byte_hops_over_bound'):.1f}" for study in studies]]


def mechanisms(runner: Runner, seeds: range) -> None:
    cases = [(scenario, name) for scenario, (name, *_), _ in PRESETS.values()]
    for scenario, name in cases + [(f"{stack} {lasting(2)}", "latency") for stack in PROFILES.values()]:
        contest = Contest(runner, scenario, seeds)
        print(f"{scenario}: larder's change in {name} from a variant with each setting")
        for switch in SWITCHES:
            print(f"  {switch}: {contest.cell(name, contest.study(LARDER), contest.study(f'{LARDER} {switch}'))}")


def found_share(runner: Runner, scenario: str, contender: str, seeds: range) -> str:
    counts = [run["cut_off"] for run in runner.study(scenario, contender, seeds).summaries if run["cut_off"]]
    requests, with_copy, answered = (sum(c[key] for c in counts) for key in ["requests", "with_copy", "answered"])
    print(f"  {contender}: {len(counts)} fields split; {answered} of {requests} answered, {with_copy} with a copy")
    return f"{answered / with_copy:.1%}" if with_copy else ""


def split(runner: Runner, seeds: range) -> Table:
    shown = ["larder", "nicoca", "hybrid"]
    motes = {"`tsch`": MOTE_SPLIT, "`lpl`": f"{MOTE_SPLIT} radio.mac=lpl"}
    rows: list[Row] = []
    for label, scenario in ({"`dcf`": SPLIT} | motes).items():
        print(scenario)
        rows.append([label, *(found_share(runner, scenario, contender, seeds) for contender in shown)])
        if scenario == SPLIT:
            found_share(runner, scenario, "larder protocols.larder.search=false", seeds)
    return ["stack", *(f"`{protocol}`" for protocol in shown)], rows


def on_firmware(jobs: dict[str, tuple[str, list[str]]]) -> Iterator[tuple[Row, str]]:
    """The first cells of each row, and its scenario."""
    for label, (scenario, profiles) in jobs.items():
        for profile in profiles:
            yield [label, f"`{profile}`"], f"{scenario} {FIRMWARE[profile]}"


def named(value: str, contender: str) -> str:
    return f"{value} `{contender.split()[0]}`"


def milliseconds(study: Study) -> str:
    value = 1000 * study.mean("latency_mean_s")
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}"


def latency_cells(contest: Contest, larder: str, rivals: dict[str, Study]) -> Row:
    rival = METRICS["latency"].best(rivals)
    # Where nearly every read is a local hit, a ratio would only count a few lost reports.
    if rivals[rival].mean("latency_mean_s") < 0.001:
        change = "tie" if contest.study(larder).mean("latency_mean_s") < 0.001 else "slower"
    else:
        change = against_best(contest, "latency", larder, rivals)
    return [milliseconds(contest.study(larder)), named(milliseconds(rivals[rival]), rival), change]


def added_power_cells(contest: Contest, larder: str, rivals: dict[str, Study]) -> Row:
    """In µW above the same network without requests. That can be near zero, so the change is no ratio."""
    ours, idle, rival = contest.study(larder), contest.study(IDLE), METRICS["power"].best(rivals)
    against_best(contest, "power", larder, rivals)
    key = METRICS["power"].key
    added = [signed(1000 * (own.mean(key) - idle.mean(key)), ".2f").lstrip("+") for own in [ours, rivals[rival]]]
    change = contest.runner.compare(rivals[rival], ours).difference(key, 1, 0)
    assert change
    return [added[0], named(added[1], rival), f"{signed(1000 * change.mean, '.2f')} ± {1000 * change.margin:.2f}"]


def others_in(scenario: str) -> list[str]:
    is_sink_query = VINEYARD in scenario or "sink-query" in scenario
    return [*PROXIES, "chic"] if is_sink_query else PROXIES


def reads(runner: Runner, seeds: range) -> Table:
    rows: list[Row] = []
    for labels, scenario in on_firmware(READS):
        contest = Contest(runner, f"{scenario} {TWO_HOURS}", seeds)
        # Only items that outlive their TTL can be renewed, and readings do not.
        renews = labels[0] == "`mote`"
        larder, rivals = LARDER if renews else "larder", contest.rivals(BOTH, renews, others_in(scenario))[0]
        subscribes = any("subscriptions" in run["events"] for run in contest.study(larder).summaries)
        without = milliseconds(contest.study(f"{larder} protocols.larder.subscribe=false")) if subscribes else ""
        cells = [*latency_cells(contest, larder, rivals), without, *added_power_cells(contest, larder, rivals)]
        rows.append([*labels, *cells])
    header = ["ms", "best rival", "change", "ms without subscriptions", "added µW", "best rival", "difference"]
    return ["scenario", "firmware", *header], rows


def changing(runner: Runner, seeds: range) -> Table:
    rows: list[Row] = []
    for label, scenario in CHANGING.items():
        items = f"items.update_interval_s={CHANGE_INTERVAL_S} items.ttl_s={2 * CHANGE_INTERVAL_S}"
        contest = Contest(runner, f"{scenario} {items} {TWO_HOURS}", seeds)
        ours = contest.study("larder")
        ttls = [f"items.ttl_s={share * CHANGE_INTERVAL_S:.0f}" for share in TTL_SHARES]
        selection = Contest(runner, f"{contest.scenario} {ttls[TTL_SHARES.index(0.1)]}", seeds)
        scores: list[Score] = [METRICS[name].score for name in BOTH]
        finalists = runner.finalists(selection.scenario, scores, False, others_in(scenario))[0]
        # A proxy that is pushed every change may need no short TTL, so it takes part in any case.
        rivals: dict[str, Study] = {}
        for finalist in dict.fromkeys([*finalists, PROXIES[0]]):
            for contender in (f"{finalist} {ttl}" for ttl in ttls):
                if contest.study(contender).mean("stale_ratio") > ours.mean("stale_ratio"):
                    break
                rivals[contender] = contest.study(contender)
        stale_shares = [ours, rivals[METRICS["latency"].best(rivals)]]
        stale_shares.append(contest.study("larder protocols.larder.max_stale=1"))
        cells = [*latency_cells(contest, "larder", rivals), *added_power_cells(contest, "larder", rivals)]
        rows.append([label, *(f"{study.mean('stale_ratio'):.1%}" for study in stale_shares), *cells])
    header = ["ms", "best rival", "change", "added µW", "best rival", "difference"]
    return ["scenario", "stale", "fastest rival", "without adaptive TTL", *header], rows


def update_rivals(runner: Runner, scenario: str) -> list[str]:
    """The best of Deluge and of the protocols that pull, by time and by energy. Each tunes one setting at a time."""

    def best(contenders: list[str], field: str) -> str:
        runs = runner.screen(f"{scenario} {SMALL_IMAGE}", contenders)
        results = {contender: run["dissemination"] for contender, run in runs.items()}
        return min(results, key=lambda own: results[own][field] if results[own]["completion_s"] else math.inf)

    tuned = []
    for field in ["completion_s", "energy_j"]:
        for family, choices in [(["deluge"], [TRICKLES, BLOCKS, [UNPACED]]), (PULLING, [BLOCKS, [UNPACED]])]:
            leader = best(family, field)
            for settings in choices:
                leader = best([leader, *(f"{leader} {setting}" for setting in settings)], field)
            tuned.append(leader)
        # A family that is over twice as bad here is not run on the whole image.
        runs = runner.screen(f"{scenario} {SMALL_IMAGE}", tuned[-2:])
        values = {own: run["dissemination"][field] or math.inf for own, run in runs.items()}
        tuned[-2:] = [own for own, value in values.items() if value <= 2 * min(values.values())]
    return list(dict.fromkeys([*tuned, "deluge"]))


def updates(runner: Runner, seeds: range) -> Table:
    rows: list[Row] = []
    for labels, scenario in on_firmware(UPDATES):
        contest = Contest(runner, scenario, seeds)
        ours, rivals = contest.study("larder"), {own: contest.study(own) for own in update_rivals(runner, scenario)}
        for contender, study in (rivals | {"larder": ours}).items():
            print(f"{scenario}: {contender} updates {study.mean('complete_ratio'):.1%}", flush=True)
        rivals = {own: study for own, study in rivals.items() if study.mean("complete_ratio") == 1}
        cells: list[str] = []
        for name, spec in [("update time", ",.0f"), ("update energy", ".1f")]:
            rival, key = METRICS[name].best(rivals), METRICS[name].key
            cells += [format(ours.mean(key), spec), named(format(rivals[rival].mean(key), spec), rival)]
            cells.append(against_best(contest, name, "larder", rivals))
        delivered = [own.mean("report_delivery_ratio") for own in [ours, rivals[METRICS["update time"].best(rivals)]]]
        rows.append([*labels, *cells, "{:.0%} ({:.0%})".format(*delivered)])
    header = ["s", "best rival", "change", "J", "best rival", "change", "reports (fastest rival)"]
    return ["scenario", "firmware", *header], rows


@dataclass
class Outcome:
    """How larder did in one scenario. A leader is the rival with the best mean in latency or in power."""

    # larder's change from the leader, by metric.
    changes: dict[str, Estimate]
    # Some rival is better in some metric, with an interval that excludes zero.
    is_beaten: bool
    failed: int
    fewest_failed_of_leaders: int


def evaluate(label: str, contest: Contest) -> Outcome:
    names = ["latency", "power"]
    rivals, ours = contest.rivals(names)[0], contest.study(LARDER)
    pairs = {rival: contest.runner.compare(study, ours) for rival, study in rivals.items()}
    changes = {}
    for rival, name in itertools.product(rivals, names):
        if (change := pairs[rival].change(METRICS[name].key)) is None:
            raise SystemExit(f"{label}: some run of larder or of {rival} has no {name}")
        changes[rival, name] = change
    leaders = {name: METRICS[name].best(rivals) for name in names}

    outcome = Outcome(
        changes={name: changes[leader, name] for name, leader in leaders.items()},
        is_beaten=any(change.is_positive() for change in changes.values()),
        failed=failed(ours),
        fewest_failed_of_leaders=min(failed(rivals[leader]) for leader in leaders.values()),
    )
    cells = [
        f"{name} {outcome.changes[name].percent()} ({own}; {losses(rivals[own])})" for name, own in leaders.items()
    ]
    print(f"{label}: {'BEATEN; ' * outcome.is_beaten}{losses(ours)}; {'; '.join(cells)}", flush=True)
    return outcome


def unseen(runner: Runner, seeds: range) -> Table:
    rows: list[Row] = []
    for label, scenario in UNSEEN.items():
        outcome = evaluate(label, Contest(runner, scenario, seeds))
        failures = f"{outcome.failed:,} ({outcome.fewest_failed_of_leaders:,})"
        rows.append([label, *(change.percent() for change in outcome.changes.values()), failures])
    return ["scenario", "latency", "power", "failed (rival)"], rows


def main() -> None:
    parts = {part.__name__: part for part in [reads, changing, updates, presets, bound, mechanisms, split, unseen]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} [default: all]")
    parser.add_argument("--scenario", action="append", default=[], help="or one of your own: 'PRESET KEY=VALUE...'")
    parser.add_argument("--binary", type=Path, help="a built motecache [default: build it]")
    parser.add_argument("--out", type=Path, default=ROOT / "results/larder", help="where runs are saved for reuse")
    parser.add_argument("--first-seed", type=int, default=801)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="how many runs to make in parallel")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part is called {', '.join(unknown)}")
    if arguments.seeds < 2:
        parser.error("an interval needs at least two seeds")
    runner = Runner(Path(Motecache(arguments.binary).binary), arguments.out, arguments.jobs)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for scenario in arguments.scenario:
        evaluate(scenario, Contest(runner, scenario, seeds))
    for part in arguments.parts or ([] if arguments.scenario else list(parts)):
        if table := parts[part](runner, seeds):
            write_table(f"larder-{part}", *table, part=part, parts=parts)


if __name__ == "__main__":
    main()
