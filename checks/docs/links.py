#!/usr/bin/env python3
"""Checks that the links and pictures of Markdown pages lead to a file and a heading: links.py [PAGE...].

Addresses on the web are not fetched. A comment in the code that names a page of docs/ counts as a link.
"""

import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

from pages import CODE_SPAN, ROOT, Page, repository_files

TARGET = re.compile(r"""\]\(\s*<?([^\s)>]*)|^\[[^\]^]+\]:\s*(\S+)|\b(?:src|href)=["']([^"']*)""")
MENTION = re.compile(r"(?<![\w/])docs/[\w/-]+\.md(?:#[\w-]+)?")


@cache
def anchors(path: Path) -> set[str]:
    return set(Page(path).headings())


def problem_with(target: str, source: Path, folder: Path) -> str | None:
    address = urlsplit(target)
    if address.scheme or address.netloc:
        return None
    path = (folder / unquote(address.path)).resolve() if address.path else source
    if not target or not path.exists() or address.path.startswith("/"):
        return "there is no such file"
    if source.is_relative_to(ROOT) and not path.is_relative_to(ROOT):
        return "it is outside the repository"
    if address.fragment and path.suffix == ".md" and unquote(address.fragment) not in anchors(path):
        return "there is no such heading"
    return None


def links_of_page(path: Path) -> Iterator[tuple[str, str | None]]:
    page = Page(path)
    for number, line in page.prose.items():
        for link in TARGET.finditer(CODE_SPAN.sub("", line)):
            target = "".join(link.groups(""))
            yield f"{page.location(number)}: {target}", problem_with(target, path, path.parent)


def links_of_code(path: Path) -> Iterator[tuple[str, str | None]]:
    for number, line in enumerate(path.read_text().splitlines(), 1):
        for target in MENTION.findall(line):
            yield f"{path.relative_to(ROOT)}:{number}: {target}", problem_with(target, path, ROOT)


def main() -> int:
    named = [Path(name).resolve() for name in sys.argv[1:]]
    links = [link for path in named or repository_files("*.md") for link in links_of_page(path)]
    if not named:
        code = repository_files("*.rs", "*.py", "*.toml", "*.yml", "*.sh")
        links += [link for path in code for link in links_of_code(path)]
    dead = [f"{link}: {problem}" for link, problem in links if problem]
    print(*dead, f"{len(links)} links, {len(dead)} dead", sep="\n")
    return bool(dead)


if __name__ == "__main__":
    sys.exit(main())
