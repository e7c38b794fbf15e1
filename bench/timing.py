"""Running jobs in turn, and holding their figures against the targets."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Callable, Optional

from programs import Motecache, Run

Job = Callable[[], Run]


@dataclass
class Target:
    """A figure, and the bound that it should stay on one side of."""

    name: str
    figure: float
    least: Optional[float] = None
    most: Optional[float] = None

    def __str__(self) -> str:
        is_met = (self.least is None or self.figure >= self.least) and (self.most is None or self.figure <= self.most)
        bound = f"at least {self.least:g}" if self.least is not None else f"at most {self.most:.3g}"
        return f"{self.name:<66}{self.figure:9.2f}  {bound:<16}{'met' if is_met else 'MISSED'}"


@dataclass
class Bench:
    binary: Optional[Path]
    folder: Path
    rounds: int
    field: Optional[Path]

    @cached_property
    def motecache(self) -> Motecache:
        """Built on first use, as some parts need only the radio."""
        return Motecache(self.binary)

    def in_turn(self, jobs: dict[str, Job]) -> dict[str, Run]:
        """Each job's run of median wall time. Taking turns spreads the host's moods over all."""
        rounds = [{name: job() for name, job in jobs.items()} for _ in range(self.rounds)]
        by_time = {name: sorted((runs[name] for runs in rounds), key=lambda run: run.wall_s) for name in jobs}
        return {name: runs[len(runs) // 2] for name, runs in by_time.items()}

    def job(self, settings: dict[str, object], engine: str = "in-process", preset: str = "nicoca") -> Job:
        return lambda: self.motecache.run(settings, engine, preset)


def frames(run: Run) -> int:
    return int(run.output["frames"]["sent"])


def frame_cost_us(run: Run) -> float:
    """Of the event loop alone."""
    return float(run.output["wall_s"] / frames(run) * 1e6)


def completed(run: Run) -> str:
    requests = run.output["requests"]
    return f"{requests['completed']} of {requests['issued']} completed"
