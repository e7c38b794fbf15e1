"""Times jobs in turn, so that a change in the host's load affects all of them alike."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from page import Row
from programs import Motecache, Run

Job = Callable[[], Run]
# A header and its rows, for docs/benchmarks.md.
Table = tuple[Row, list[Row]]


@dataclass
class Bench:
    binary: Path | None
    folder: Path
    rounds: int
    field: Path | None
    profile: str

    @cached_property
    def motecache(self) -> Motecache:
        """Built on first use, because some parts need only the radio."""
        return Motecache(self.binary)

    def in_turn(self, jobs: dict[str, Job]) -> dict[str, Run]:
        """Each job's run of median wall time."""
        rounds = [{name: job() for name, job in jobs.items()} for _ in range(self.rounds)]
        by_time = {name: sorted((runs[name] for runs in rounds), key=lambda run: run.wall_s) for name in jobs}
        return {name: runs[len(runs) // 2] for name, runs in by_time.items()}

    def job(self, settings: dict[str, object], engine: str = "in-process", preset: str = "nicoca") -> Job:
        return lambda: self.motecache.run(settings, engine, preset)


def frames(run: Run) -> int:
    return int(run.output["frames"]["sent"])


def frame_cost_us(run: Run) -> float:
    """The event loop's time per frame, without start-up."""
    return float(run.output["wall_s"] / frames(run) * 1e6)


def completed(run: Run) -> str:
    requests = run.output["requests"]
    return f"{requests['completed']} of {requests['issued']} completed"


def rounded(value: float) -> str:
    """Three significant digits, and never an exponent."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def require_equal_digests(first: Run, second: Run) -> None:
    if first.output["digest"] != second.output["digest"]:
        raise SystemExit("the engines' digests differ")
