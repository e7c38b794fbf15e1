"""Finds larder's strongest rivals in a scenario, and runs them on the same seeds."""

import hashlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from comparison import Comparison, Study, Summary, call
from motes import IDEAL, IDEAL_FILE
from programs import ROOT

# Ranks single runs: lower is better.
Score = Callable[[Summary], float]

RIVALS = [
    *"none simple cache-data cache-path hybrid lcd prob-cache bernoulli betweenness hash-routing pcasting".split(),
    *"nicoca ebccoca c3s".split(),
    "bernoulli protocols.bernoulli.probability=1",
    "hash-routing protocols.hash-routing.radius_hops=1",
    "nicoca protocols.nicoca.answer_wait_hops=3",
    "ebccoca protocols.ebccoca.answer_wait_hops=3",
]
POLICIES = "lru fifo lfu random slru gdsf tinylfu s3-fifo sieve".split()
# These also try longer beacon intervals than the preset's, unless the scenario sets one.
BEACONING = ["hash-routing", "nicoca", "ebccoca", "c3s"]
BEACON_INTERVALS_S = [1800, 7200]
RENEWING = "cache.renew=true"
# Under low-power listening, this lets an item's fragments share a wake-up, as larder's do.
UNPACED = "transport.pacing_hops=0"
# Rivals are selected on this seed, and evaluated on others.
SELECTION_SEED = 50


def short_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:20]


def arguments(scenario: str, contender: str) -> tuple[str, list[str]]:
    """The protocol and the other arguments. A scenario is 'PRESET SETTING...', a contender 'PROTOCOL SETTING...'."""
    (preset, *settings), (protocol, *own) = scenario.split(), contender.split()
    preset = IDEAL_FILE if preset == IDEAL else preset
    # Runs start in an empty folder.
    preset = str(ROOT / preset) if preset.startswith("examples/") else preset
    return protocol, [preset, *(f"--set={setting}" for setting in ["items.size_only=true", *settings, *own])]


def rivals_in(scenario: str) -> list[str]:
    if "beacons.interval_s" in scenario:
        return RIVALS
    beaconing = [rival for rival in RIVALS if rival.split()[0] in BEACONING]
    return RIVALS + [f"{rival} beacons.interval_s={s}" for rival in beaconing for s in BEACON_INTERVALS_S]


class Runner:
    """Runs scenarios, `jobs` at a time. Results are saved under `folder`, and reused by the same build."""

    def __init__(self, binary: Path, folder: Path, jobs: int) -> None:
        self.binary, self.jobs, self.pool = str(binary.resolve()), jobs, ThreadPoolExecutor(jobs)
        self.folder = folder.resolve() / short_hash(binary.read_bytes())
        self.folder.mkdir(parents=True, exist_ok=True)

    def path(self, protocol: str, words: list[str]) -> Path:
        return self.folder / f"{protocol}-{short_hash(json.dumps(words).encode())}"

    def single(self, command: list[str], scenario: str, contender: str, seed: int) -> Summary:
        protocol, words = arguments(scenario, contender)
        words = [*command, *words, f"--protocol={protocol}", f"--seed={seed}", "--json"]
        saved = self.path(protocol, words).with_suffix(".json")
        if not saved.exists():
            with tempfile.TemporaryDirectory() as folder:
                done = subprocess.run([self.binary, *words], cwd=folder, check=False, capture_output=True)
            if not done.stdout:
                sys.exit(f"{' '.join(words)}: {done.stderr.decode()}")
            saved.write_bytes(done.stdout)
        summary: Summary = json.loads(saved.read_text())
        return summary

    def screen(self, scenario: str, contenders: list[str]) -> dict[str, Summary]:
        """One run of each contender, on the selection seed."""

        def run(contender: str) -> Summary:
            return self.single(["run", "--engine=in-process"], scenario, contender, SELECTION_SEED)

        distinct = list(dict.fromkeys(contenders))
        return dict(zip(distinct, self.pool.map(run, distinct), strict=True))

    def bound(self, scenario: str, renews: bool, seed: int) -> float:
        return float(self.single(["bound"], scenario, f"none {RENEWING}" if renews else "none", seed)["byte_hops"])

    def study(self, scenario: str, contender: str, seeds: range) -> Study:
        protocol, words = arguments(scenario, contender)
        words = ["compare", *words, f"--protocols={protocol}", f"--set=seed={seeds[0]}", f"--seeds={len(seeds)}"]
        directory = self.path(protocol, words)
        if not (directory / "results.json").exists():
            call([self.binary, *words, f"--out={directory}", f"--jobs={self.jobs}"])
        return Study(directory)

    def compare(self, *studies: Study) -> Comparison:
        return Comparison(self.binary, list(studies))

    def finalists(
        self, scenario: str, scores: list[Score], renews: bool, others: Sequence[str] = ()
    ) -> tuple[list[str], dict[str, Summary]]:
        """The best two protocols by each score, of `RIVALS` and `others`, and all the runs that selected them.

        The leader tries every eviction policy, and so does the runner-up if it is within a tenth. With
        `renews` they also run without renewal. On lpl each leader also runs unpaced.
        """
        suffix = f" {RENEWING}" if renews else ""
        tried = self.screen(scenario, [rival + suffix for rival in [*rivals_in(scenario), *others]])

        def leaders(score: Score) -> list[str]:
            ranked = sorted(tried, key=lambda contender: score(tried[contender]))
            second = next(other for other in ranked if other.split()[0] != ranked[0].split()[0])
            return [ranked[0], second]

        shortlist = []
        for score in scores:
            first, second = leaders(score)
            is_close = score(tried[second]) <= score(tried[first]) + 0.1 * abs(score(tried[first]))
            shortlist += [first, second] if is_close else [first]
        # A policy makes no difference where no cache fills.
        filling = [contender for contender in shortlist if (tried[contender]["caches"] or {}).get("filled")]
        variants = [f"{contender} cache.policy={policy}" for contender in filling for policy in POLICIES]
        variants += [contender.removesuffix(suffix) for contender in shortlist]
        tried |= self.screen(scenario, variants)
        chosen = [leader for score in scores for leader in leaders(score)]
        if tried[chosen[0]]["stack"]["mac"] == "lpl":
            chosen += [f"{leaders(score)[0]} {UNPACED}" for score in scores]
        return list(dict.fromkeys(chosen)), tried
