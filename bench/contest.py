"""Finding larder's strongest rivals in a scenario, and comparing with them seed by seed."""

import hashlib
import json
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Optional

Summary = dict[str, Any]
Metric = Callable[[Summary], float]

RIVALS = [
    *"none simple cache-data cache-path hybrid lcd prob-cache bernoulli betweenness hash-routing pcasting".split(),
    *"nicoca ebccoca c3s".split(),
    "bernoulli protocols.bernoulli.probability=1",
    "hash-routing protocols.hash-routing.radius_hops=1",
    "nicoca protocols.nicoca.answer_wait_hops=3",
    "ebccoca protocols.ebccoca.answer_wait_hops=3",
]
POLICIES = "lru fifo lfu random slru gdsf tinylfu s3-fifo sieve".split()
RENEWING = "cache.renew=true"
# Under low-power listening, this lets an item's fragments share a wake-up, as larder's do.
UNPACED = "transport.pacing_hops=0"
# Rivals are chosen on one seed, and judged on others.
CHOOSING_SEED = 50
# Student's t at 95%, by the number of seeds.
T_95 = {2: 12.706, 3: 4.303, 4: 3.182, 5: 2.776, 6: 2.571, 7: 2.447, 8: 2.365, 9: 2.306, 10: 2.262}


@dataclass(frozen=True)
class Change:
    """A mean difference as a share of the baseline's mean, with its 95% interval by the delta method."""

    mean: float
    half_width: float

    @staticmethod
    def between(ours: list[float], baseline: list[float]) -> "Change":
        scale = statistics.mean(baseline)
        ratio = statistics.mean(ours) / scale
        # Unlike plain differences, these carry the error of the baseline's mean too.
        residuals = [a - ratio * b for a, b in zip(ours, baseline, strict=True)]
        half_width = T_95[len(ours)] * statistics.stdev(residuals) / len(ours) ** 0.5
        return Change(ratio - 1, half_width / abs(scale))

    def is_rise(self) -> bool:
        return self.mean > self.half_width

    def __str__(self) -> str:
        return f"{100 * self.mean:+.1f} ± {100 * self.half_width:.1f}%"


class Lab:
    """Runs scenarios on all cores. Each result is saved in `folder`, and never worked out twice."""

    def __init__(self, binary: Path, folder: Path, jobs: int) -> None:
        self.binary, self.folder, self.pool = str(binary.resolve()), folder, ThreadPoolExecutor(jobs)
        folder.mkdir(parents=True, exist_ok=True)

    def call(self, name: str, words: list[str]) -> Summary:
        saved = self.folder / f"{name}-{hashlib.sha256(json.dumps(words).encode()).hexdigest()[:20]}.json"
        if not saved.exists():
            with tempfile.TemporaryDirectory() as folder:
                done = subprocess.run([self.binary, *words, "--json"], cwd=folder, check=False, capture_output=True)
            if not done.stdout:
                sys.exit(f"{' '.join(words)}: {done.stderr.decode()}")
            saved.write_bytes(done.stdout)
        summary: Summary = json.loads(saved.read_text())
        return summary

    def words(self, scenario: str, contender: str, seed: int) -> list[str]:
        """A scenario is a preset and settings, and a contender a protocol and settings."""
        (preset, *settings), (protocol, *own) = scenario.split(), contender.split()
        sets = [f"--set={setting}" for setting in ["items.size_only=true", *settings, *own]]
        return [preset, f"--protocol={protocol}", f"--seed={seed}", *sets]

    def runs(self, scenario: str, contenders: list[str], seeds: list[int]) -> dict[str, list[Summary]]:
        def start(contender: str, seed: int) -> Any:
            words = ["run", "--engine=in-process", *self.words(scenario, contender, seed)]
            return self.pool.submit(self.call, contender.split()[0], words)

        started = {contender: [start(contender, seed) for seed in seeds] for contender in dict.fromkeys(contenders)}
        return {contender: [run.result() for run in runs] for contender, runs in started.items()}

    def bounds(self, scenario: str, renews: bool, seeds: list[int]) -> list[float]:
        contender = f"none {RENEWING}" if renews else "none"
        calls = [["bound", *self.words(scenario, contender, seed)] for seed in seeds]
        return [bound["byte_hops"] for bound in self.pool.map(lambda words: self.call("bound", words), calls)]

    def finalists(
        self, scenario: str, metrics: list[Metric], renews: bool, tried: Optional[dict[str, list[Summary]]] = None
    ) -> list[str]:
        """The two protocols that are least by each metric. The leader tries every policy, and so does the
        runner-up if it is within a tenth. With `renews` they also try doing without. On lpl each leader
        is entered a second time, unpaced."""
        tried = {} if tried is None else tried
        suffix = f" {RENEWING}" if renews else ""
        tried |= self.runs(scenario, [rival + suffix for rival in RIVALS], [CHOOSING_SEED])

        def leaders(metric: Metric) -> list[str]:
            ranked = sorted(tried, key=lambda contender: metric(tried[contender][0]))
            second = next(other for other in ranked if other.split()[0] != ranked[0].split()[0])
            return [ranked[0], second]

        hopeful = []
        for metric in metrics:
            first, second = leaders(metric)
            is_close = metric(tried[second][0]) <= metric(tried[first][0]) + 0.1 * abs(metric(tried[first][0]))
            hopeful += [first, second] if is_close else [first]
        # A policy makes no difference where no cache fills.
        filling = [c for c in hopeful if (tried[c][0]["caches"] or {}).get("filled")]
        variants = [f"{contender} cache.policy={policy}" for contender in filling for policy in POLICIES]
        variants += [contender.removesuffix(suffix) for contender in hopeful]
        tried |= self.runs(scenario, variants, [CHOOSING_SEED])
        chosen = [leader for metric in metrics for leader in leaders(metric)]
        if "radio.mac=lpl" in scenario:
            chosen += [f"{leaders(metric)[0]} {UNPACED}" for metric in metrics]
        return list(dict.fromkeys(chosen))


def values(runs: list[Summary], metric: Metric) -> list[float]:
    return [metric(run) for run in runs]


def mean(runs: list[Summary], metric: Metric) -> float:
    return statistics.mean(values(runs, metric))


def best(rivals: dict[str, list[Summary]], metric: Metric) -> str:
    return min(rivals, key=lambda rival: mean(rivals[rival], metric))
