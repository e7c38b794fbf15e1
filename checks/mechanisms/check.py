#!/usr/bin/env python3
"""Shows that each mechanism of the protocols has a test that fails without it.

README.md explains the TOML files that list them.
"""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from rust_source import NotFound, Source

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
COPY = TARGET / "mechanisms"
TIMEOUT_S = 120


@dataclass(frozen=True)
class Removal:
    mechanism: str
    switch: str
    function: str
    test: str
    variable: str | None = None
    call: str | None = None
    naming: str | None = None
    instead: str = ""

    def apply_to(self, source: Source) -> None:
        function = source.function(self.function)
        is_removed = f'std::env::var_os("{self.switch}").is_some()'
        match self.variable, self.call, self.naming:
            case None, None, None:
                source.switch_result(function, is_removed, self.instead)
            case str(variable), None, None:
                source.switch_variable(function, variable, is_removed, self.instead)
            case None, str(call), naming:
                source.switch_call(function, function.call(call, naming), is_removed, self.instead)
            case _:
                sys.exit(f"{self.mechanism}: give `variable`, or `call` with or without `naming`, or none of them")


def read_removals() -> list[Removal]:
    removals: list[Removal] = []
    for path in sorted(HERE.glob("*.toml")):
        for name, entry in tomllib.loads(path.read_text()).items():
            removals.append(Removal(f"{path.stem}: {name}", f"MOTECACHE_REMOVAL_{len(removals)}", **entry))
    return removals


def source_files() -> list[Path]:
    metadata = subprocess.check_output(["cargo", "metadata", "--no-deps", "--format-version=1"], cwd=ROOT)
    folders = [Path(package["manifest_path"]).parent / "src" for package in json.loads(metadata)["packages"]]
    return [file.relative_to(ROOT) for folder in folders for file in folder.rglob("*.rs")]


def generated_files(folder: str, names: list[str]) -> set[str]:
    results = [] if Path(folder) == ROOT / "crates" else ["results"]
    return {".git", "target", TARGET.name, *results}.intersection(names)


def copy_source(removals: list[Removal]) -> None:
    shutil.rmtree(COPY, ignore_errors=True)
    shutil.copytree(ROOT, COPY, ignore=generated_files)
    source, unresolved = Source(COPY, source_files()), []
    for removal in removals:
        try:
            removal.apply_to(source)
        except NotFound as problem:
            unresolved.append(f"FAILED {removal.mechanism}: `{removal.function}`: {problem}")
    if unresolved:
        sys.exit("\n".join(unresolved))
    source.write()


def build_tests() -> dict[str, str]:
    """Each test's full name, and the program that holds it."""
    command = ["cargo", "test", "--workspace", "--lib", "--test=runs", "--no-run", "--message-format=json"]
    # A wrapper makes Cargo keep these builds apart from the real ones, and still share dependencies.
    env = {**os.environ, "CARGO_TARGET_DIR": str(TARGET), "RUSTC_WORKSPACE_WRAPPER": "/usr/bin/env"}
    built = subprocess.run(command, cwd=COPY, env=env, capture_output=True, check=False, text=True)
    messages = [json.loads(line) for line in built.stdout.splitlines()]
    if built.returncode != 0:
        errors = [m["message"]["rendered"] for m in messages if m.get("message", {}).get("level") == "error"]
        sys.exit("".join(errors) or built.stderr)
    programs = [m["executable"] for m in messages if m.get("executable") and m["profile"]["test"]]
    return {
        line.removesuffix(": test"): program
        for program in programs
        for line in subprocess.check_output([program, "--list", "--format=terse"], text=True).splitlines()
    }


@cache
def passes(program: str, test: str, switch: str | None = None) -> bool:
    env = {**os.environ, **({switch: "1"} if switch else {})}
    command = [program, "--exact", test]
    done = subprocess.run(command, cwd=COPY, env=env, capture_output=True, check=False, timeout=TIMEOUT_S)
    return done.returncode == 0


def failure(removal: Removal, tests: dict[str, str]) -> str | None:
    names = [name for name in tests if name.endswith(f"::{removal.test}")]
    if len(names) != 1:
        return f"{len(names)} tests are called {removal.test}"
    try:
        if not passes(tests[names[0]], names[0]):
            return f"{removal.test} fails with the mechanism in place"
        return (
            f"{removal.test} passes without the mechanism"
            if passes(tests[names[0]], names[0], removal.switch)
            else None
        )
    except subprocess.TimeoutExpired:
        return f"{removal.test} did not end within {TIMEOUT_S} s"


def main() -> int:
    removals = read_removals()
    copy_source(removals)
    tests = build_tests()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        verdicts = pool.map(lambda removal: failure(removal, tests), removals)
    failures = [f"{removal.mechanism}: {text}" for removal, text in zip(removals, verdicts, strict=True) if text]
    for text in failures:
        print(f"FAILED {text}")
    print(f"{len(removals) - len(failures)} of {len(removals)} removals make their test fail")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
