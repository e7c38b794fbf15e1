"""The four commands, as functions."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from . import _process, _settings
from ._protocol import Protocol
from ._results import Recommendation, Run, Study

File = str | os.PathLike[str]
Choice = File | type[Protocol]
"""A protocol: a built-in one's name, a `.py` file, or a class."""
Choices = Iterable[Choice] | Mapping[Any, Mapping[str, Any]]
"""Several protocols, or a dict of each one's settings."""

_SAVED_CLASSES = "saved-protocols"


class _Command:
    """A command line that is being built."""

    def __init__(self, name: str, scenario: File | None, out: File | None, **flags: object) -> None:
        self._name, self._scenario, self._out = name, scenario, out
        self._arguments: list[str] = []
        self._files: dict[str, str] = {}
        for flag, value in {"out": out, **flags}.items():
            self.add(flag, value)

    def add(self, flag: str, value: object) -> None:
        flag = "--" + flag.replace("_", "-")
        if value is True:
            self._arguments.append(flag)
        elif value is not None and value is not False:
            # Joined by `=`, a value that begins with a dash is not parsed as a flag.
            text = os.fspath(value) if isinstance(value, str | os.PathLike) else _settings.toml(flag, value)
            self._arguments.append(f"{flag}={text}")

    def set(self, settings: Mapping[str, Any]) -> None:
        for key, value in _settings.flattened(settings):
            self.add("set", _settings.assignment(key, value))

    def vary(self, axes: Mapping[str, Any]) -> None:
        if not isinstance(axes, Mapping):
            raise TypeError(f"`vary` is a dict of each key's values, not {axes!r}")
        for key, values in _settings.flattened(axes):
            is_choice = key == "protocol" and not isinstance(values, str)
            self.add("vary", _settings.axis(key, map(self.name_of, values) if is_choice else values))

    def choose(self, protocols: Choices | None) -> None:
        if protocols is None:
            return
        if isinstance(protocols, str):
            protocols = protocols.split(",")
        elif not isinstance(protocols, Iterable):
            raise TypeError(f"`protocols` is a list, not {protocols!r}")
        names = [self.name_of(protocol) for protocol in protocols]
        self.add("protocols", ",".join(names))
        if isinstance(protocols, Mapping):
            tables = zip(names, protocols.values(), strict=True)
            self.set({f"protocols.{name}": table for name, table in tables if table})

    def name_of(self, protocol: Choice) -> str:
        """The name of `protocol`. A Python protocol is also added to the scenario."""
        if isinstance(protocol, type) and issubclass(protocol, Protocol):
            from . import _pickling

            # The class is saved beside the results directory, which must start empty.
            parent = Path("results") if self._out is None else Path(os.path.abspath(self._out)).parent
            name, file = _pickling.name_of(protocol), _pickling.save(protocol, parent / _SAVED_CLASSES)
        elif not isinstance(protocol, str | os.PathLike):
            raise TypeError(f"a protocol is a name, a .py file or a subclass of motecache.Protocol, not {protocol!r}")
        elif (file := Path(protocol)).suffix == ".py":
            name = file.stem
        else:
            return os.fspath(protocol)
        if "." in name or "," in name or "=" in name:
            raise _process.InputError(f"{name!r} cannot be a protocol's name; use only letters, digits, _ and -")
        if self._files.setdefault(name, os.path.abspath(file)) != os.path.abspath(file):
            raise _process.InputError(f"two different protocols are both called {name}; rename one")
        self.set({f"python.{name}": file})
        return name

    def call(self, settings: Mapping[str, Any], allow_python: bool) -> _process.Messages:
        self.add("allow_python", allow_python)
        self.set(settings)
        scenario = [] if self._scenario is None else [os.fspath(self._scenario)]
        scenario = [f"./{name}" if name.startswith("-") else name for name in scenario]
        return _process.call([self._name, *scenario, *self._arguments])


def run(
    scenario: File | None = None,
    *,
    protocol: Choice | None = None,
    seed: int | None = None,
    layout: File | None = None,
    engine: Literal["in-process", "processes"] = "in-process",
    out: File | None = None,
    allow_python: bool = False,
    **settings: Any,
) -> Run:
    """Runs one experiment on a preset or a scenario file, and saves its results.

    Further keywords are settings: `topology={"nodes": 50}` or `**{"topology.nodes": 50}`.
    `allow_python` allows Python files that only the scenario file names to run.
    """
    command = _Command("run", scenario, out, seed=seed, layout=layout, engine=engine)
    if protocol is not None:
        command.add("protocol", command.name_of(protocol))
    messages = command.call(settings, allow_python)
    return Run(Path(out or messages["saved"]["directory"]), messages["result"]["text"].rstrip())


def compare(
    scenario: File | None = None,
    *,
    protocols: Choices,
    seeds: int | None = None,
    layout: File | None = None,
    jobs: int | None = None,
    out: File | None = None,
    any_build: bool = False,
    allow_python: bool = False,
    **settings: Any,
) -> Study:
    """Runs `protocols` on the same fields and requests, with ten seeds by default.

    Further keywords are settings, as in `run`. The same call resumes a study that was stopped.
    """
    command = _Command("compare", scenario, out, seeds=seeds, layout=layout, jobs=jobs, any_build=any_build)
    command.choose(protocols)
    return Study(Path(command.call(settings, allow_python)["saved"]["directory"]))


def sweep(
    scenario: File | None = None,
    *,
    vary: Mapping[str, Any],
    protocols: Choices | None = None,
    seeds: int | None = None,
    layout: File | None = None,
    jobs: int | None = None,
    out: File | None = None,
    any_build: bool = False,
    allow_python: bool = False,
    **settings: Any,
) -> Study:
    """As `compare`, at every combination of the values in `vary`, such as `{"cache.bytes": [1000, 2000]}`."""
    command = _Command("sweep", scenario, out, seeds=seeds, layout=layout, jobs=jobs, any_build=any_build)
    command.choose(protocols)
    command.vary(vary)
    return Study(Path(command.call(settings, allow_python)["saved"]["directory"]))


def recommend(
    scenario: File | None = None,
    *,
    goal: Literal["lifetime", "latency"] | None = None,
    require: str | Iterable[str] = (),
    protocols: Choices | None = None,
    vary: Mapping[str, Any] | None = None,
    budget_s: float | None = None,
    layout: File | None = None,
    jobs: int | None = None,
    out: File | None = None,
    any_build: bool = False,
    allow_python: bool = False,
    **settings: Any,
) -> Recommendation:
    """Searches for the protocol and settings that best serve `goal`, by default on the `mote` preset.

    `require` has conditions such as `"latency_p95_s<=2"`. Further keywords are settings, as in `run`.
    """
    flags = {"goal": goal, "budget_s": budget_s, "layout": layout, "jobs": jobs, "any_build": any_build}
    command = _Command("recommend", scenario, out, json=True, **flags)
    for requirement in [require] if isinstance(require, str) else require:
        command.add("require", requirement)
    command.choose(protocols)
    command.vary(vary or {})
    return Recommendation(json.loads(command.call(settings, allow_python)["result"]["text"]))
