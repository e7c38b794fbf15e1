"""IEEE 802.15.4 at the MAC: our medium and ns-3's lr-wpan, driven with the same flags."""

import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import mean
from typing import Any

from page import Row
from programs import ROOT, build_ns3, timed
from timing import Table

SEEDS = (1, 2, 3)
MAX_SHARE_ERROR = 0.05
MAX_TIME_ERROR = 0.05
# Above this many frames per second in a star, ns-3's departures from the standard dominate the result.
MAX_JUDGED_RATE = 200
# The measurements that docs/benchmarks.md shows, with their decimals.
TABLE_ROWS = {
    "127 bytes over 105 m, delivered": 3,
    "chain of 8, ms": 2,
    "star of 20 at 5/s, delivered": 3,
    "star of 20 at 20/s, delivered": 3,
    "star of 20 at 20/s, ms to ack": 1,
    "saturated link, payload 50, kbit/s": 1,
}

Output = dict[str, Any]
Figure = Callable[[Output], float]
Pair = tuple[list[Output], list[Output]]


def delivered(output: Output) -> float:
    return float(output["delivered"] / output["offered"])


def delivered_from(sender: int) -> Figure:
    return lambda output: float(output["delivered_share_by_node"][sender - 1])


def mean_of(key: str) -> Figure:
    return lambda output: float(output[key]["mean"])


def goodput(output: Output) -> float:
    return float(output["goodput_kbps"])


def build_ours() -> str:
    subprocess.run(
        ["cargo", "build", "--release", "-p", "motecache-radio", "--example", "lrwpan"], cwd=ROOT, check=True
    )
    return str(ROOT / "target/release/examples/lrwpan")


@dataclass
class Comparison:
    theirs: str
    ours: str
    misses: list[str] = field(default_factory=list)
    means: dict[str, tuple[float, float]] = field(default_factory=dict)

    def run(self, **flags: object) -> Pair:
        words = [f"--{key}={value}" for key, value in flags.items()]

        def outputs(binary: str) -> list[Output]:
            return [timed([binary, *words, f"--seed={seed}"]).output for seed in SEEDS]

        return outputs(self.theirs), outputs(self.ours)

    def record(self, name: str, pair: Pair, figure: Figure) -> tuple[float, float]:
        self.means[name] = mean(map(figure, pair[0])), mean(map(figure, pair[1]))
        return self.means[name]

    def share(self, name: str, pair: Pair, figure: Figure = delivered, judged: bool = True) -> None:
        theirs, ours = self.record(name, pair, figure)
        figures = f"ns-3 {theirs:7.3f}  ours {ours:7.3f}  {ours - theirs:+7.3f}"
        self.show(name, figures, judged, abs(ours - theirs) <= MAX_SHARE_ERROR)

    def ratio(self, name: str, pair: Pair, figure: Figure, judged: bool = True) -> None:
        theirs, ours = self.record(name, pair, figure)
        figures = f"ns-3 {theirs:7.3f}  ours {ours:7.3f}  {ours / theirs - 1:+7.1%}"
        self.show(name, figures, judged, abs(ours / theirs - 1) <= MAX_TIME_ERROR)

    def show(self, name: str, figures: str, judged: bool, is_close: bool) -> None:
        verdict = "for information" if not judged else "ok" if is_close else "TOO FAR"
        print(f"{name:<52}{figures}  {verdict}", flush=True)
        if judged and not is_close:
            self.misses.append(name)


def distances(both: Comparison) -> None:
    for psdu in (20, 127):
        for metres in (90, 100, 105, 110, 115, 120, 125, 130):
            pair = both.run(distance=metres, payload=psdu - 11, ack=0, duration=300)
            both.share(f"{psdu} bytes over {metres} m, delivered", pair)


def delays(both: Comparison) -> None:
    for payload in (20, 50, 100):
        both.ratio(f"payload {payload}, ms to ack", both.run(payload=payload, duration=300), mean_of("confirm_ms"))
        pair = both.run(payload=payload, traffic="saturated", duration=10)
        both.ratio(f"saturated link, payload {payload}, kbit/s", pair, goodput, judged=False)
    for hops in (1, 2, 4, 8):
        pair = both.run(layout="chain", nodes=hops, distance=50, rate=1, duration=1000)
        both.ratio(f"chain of {hops}, ms", pair, mean_of("delivery_ms"))


def stars(both: Comparison) -> None:
    for senders in (2, 5, 10, 20):
        for rate in (1, 5, 20):
            pair = both.run(nodes=senders, traffic="poisson", rate=rate, duration=5000 / (senders * rate))
            name = f"star of {senders} at {rate}/s"
            both.share(f"{name}, delivered", pair, judged=senders * rate <= MAX_JUDGED_RATE)
            both.ratio(f"{name}, ms to ack", pair, mean_of("confirm_ms"), judged=False)


def hidden(both: Comparison) -> None:
    for advantage in (0, 10):
        for ack in (0, 1):
            pair = both.run(layout="hidden", advantage=advantage, ack=ack, traffic="poisson", rate=50, duration=100)
            for sender in (1, 2):
                name = f"hidden, second +{advantage} dB, {'acks' if ack else 'no acks'}, from sender {sender}"
                both.share(name, pair, delivered_from(sender), judged=False)


def compare() -> Table:
    both = Comparison(build_ns3("ns3_lrwpan"), build_ours())
    for experiment in (distances, delays, stars, hidden):
        experiment(both)
    if both.misses:
        sys.exit(f"too far from ns-3: {'; '.join(both.misses)}")
    rows: list[Row] = [
        [name, *(f"{value:.{decimals}f}" for value in both.means[name])] for name, decimals in TABLE_ROWS.items()
    ]
    return ["measurement", "lr-wpan", "motecache"], rows
