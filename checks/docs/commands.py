#!/usr/bin/env python3
"""Runs the commands and the Python of README.md and docs/, with the runs scaled down."""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from pages import CODE_SPAN, Block, Page, repository_files
from session import Failed, Session, fill_path
from skipped import flags, help_of, not_in, rule_for

SHELL = {"", "sh", "bash", "shell"}
DATA = {"csv", "json", "tcl", "text", "toml", "xml", "yaml"}
FILE_NAME = re.compile(r"# (\w[\w-]*(?:/[\w-]+)*\.\w+)(?:\n|$)")


@dataclass(frozen=True)
class Outcome:
    location: str
    text: str
    # How it was checked; the summary counts outcomes by this text.
    kind: str
    problem: str = ""
    seconds: float = 0


def commands_of(block: Block) -> Iterator[tuple[int, str]]:
    """Yields each command with its line number. A command extends until bash can parse it."""
    lines: list[str] = []
    for number, line in enumerate(block.text.splitlines(), block.line):
        if lines or line.strip()[:1] not in ("", "#"):
            lines.append(line)
            command = "\n".join(lines).strip()
            if not line.endswith("\\") and not subprocess.run(["bash", "-nc", command], capture_output=True).stderr:
                yield number + 1 - len(lines), command
                lines = []
    if lines:
        yield block.line, "\n".join(lines)


def normalised(code: str) -> str:
    """Removes indentation, blank lines and doc comment markers."""
    lines = (re.sub(r"^\s*(//[/!])?", "", line).strip() for line in code.splitlines())
    return "\n".join(line for line in lines if line and not line.startswith("# "))


@cache
def compiled_rust() -> str:
    return "\n".join(normalised(path.read_text()) for path in repository_files("*.rs"))


def find_in_source(excerpt: str) -> None:
    if normalised(excerpt) not in compiled_rust():
        raise Failed("Rust in the manual must be an excerpt of a doctest or an example, so that it is compiled")


def fail(problem: str) -> None:
    raise Failed(problem)


def fail_if_unknown(words: list[str]) -> None:
    if words:
        fail(f"unknown: {', '.join(words)}")


def outcomes_of_block(page: Page, block: Block, session: Session) -> Iterator[Outcome]:
    def attempt(line: int, text: str, kind: str, action: partial[None]) -> Outcome:
        start = time.monotonic()
        try:
            action()
        except Failed as failure:
            return Outcome(page.location(line), text, kind, str(failure))
        return Outcome(page.location(line), text, kind, seconds=time.monotonic() - start)

    whole = partial(attempt, block.line, block.text)
    if named := FILE_NAME.match(block.text):
        yield whole("files written", partial(session.write, named[1], block.text))
    elif block.language in SHELL:
        for line, command in commands_of(block):
            if rule := rule_for(command):
                check = partial(fail_if_unknown, rule.unknown_words(command))
                yield attempt(line, command, f"commands not run: {rule.reason}", check)
            else:
                yield attempt(line, command, "commands run", partial(session.shell, command))
    elif block.language == "python":
        yield whole("Python blocks run", partial(session.python, block.text, page.location(block.line)))
    elif block.language == "rust":
        yield whole("Rust blocks found in the source", partial(find_in_source, block.text))
    elif block.language not in DATA:
        yield whole("blocks of no known language", partial(fail, f"`{block.language}` is neither code nor data"))


def outcomes_of_prose(page: Page, motecache: Path) -> Iterator[Outcome]:
    """Inline commands are seldom complete, so only their flags are checked."""
    for line, text in page.prose.items():
        for span in CODE_SPAN.finditer(text):
            if command := re.match(r"motecache ([a-z]+)\b", span[2]):
                usage = help_of(str(motecache), command[1])
                unknown = not_in(usage, [command[1], *flags(span[2].split())])
                problem = f"unknown: {', '.join(unknown)}" if unknown else ""
                yield Outcome(page.location(line), span[2], "inline commands checked against --help", problem)


def check_page(path: Path, tools: Path, motecache: Path) -> list[Outcome]:
    page = Page(path)
    with tempfile.TemporaryDirectory() as home:
        session = Session(Path(home), tools)
        try:
            outcomes = [outcome for block in page.blocks for outcome in outcomes_of_block(page, block, session)]
        finally:
            session.close()
    return [*outcomes, *outcomes_of_prose(page, motecache)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("motecache", type=Path, help="the built examples must be in the same folder")
    parser.add_argument("pages", type=Path, nargs="*", help="all by default")
    parser.add_argument("--python", type=Path, help="an interpreter that has the motecache package")
    parser.add_argument("--verbose", action="store_true", help="print each command with its time")
    arguments = parser.parse_args()
    pages = [page.resolve() for page in arguments.pages] or repository_files("README.md", "docs/*.md")
    motecache = arguments.motecache.resolve()
    with tempfile.TemporaryDirectory() as tools, ThreadPoolExecutor(2) as pool:
        fill_path(Path(tools), motecache, arguments.python and arguments.python.absolute())
        checked = pool.map(partial(check_page, tools=Path(tools), motecache=motecache), pages)
        outcomes = [outcome for page in checked for outcome in page]
    for outcome in outcomes:
        if outcome.problem:
            print(f"FAILED {outcome.location}\n{outcome.text}\n-- {outcome.problem.strip()[-2000:]}\n")
        elif arguments.verbose:
            print(f"{outcome.seconds:5.1f} s  {outcome.location}: {outcome.text.splitlines()[0]}")
    for kind, count in sorted(Counter(outcome.kind for outcome in outcomes).items()):
        print(f"{count:4} {kind}")
    failures = sum(bool(outcome.problem) for outcome in outcomes)
    print(f"{failures:4} failed")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
