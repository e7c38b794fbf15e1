"""Reads the repository's Markdown: its prose, headings and blocks of code."""

import re
import subprocess
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

ROOT = Path(__file__).resolve().parents[2]
FENCE = re.compile(r"\s*(`{3,}|~{3,})\s*([^\s`,]*)[^`]*")
LIST_ITEM = re.compile(r"\s*(?:[-*+]|\d+\.)\s+")
CODE_SPAN = re.compile(r"(`+)(.+?)\1")


@dataclass(frozen=True)
class Block:
    # The number of its first line of code.
    line: int
    # Empty if the page names none.
    language: str
    text: str


class Page:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.blocks: list[Block] = []
        # The lines outside the blocks, by their numbers.
        self.prose: dict[int, str] = {}
        lines = path.read_text().splitlines()
        at, margin = 0, 0
        while at < len(lines):
            line = lines[at]
            if fence := FENCE.fullmatch(line):
                ends = (end for end in range(at + 1, len(lines)) if lines[end].strip().startswith(fence[1]))
                end = next(ends, len(lines))
                self.blocks.append(Block(at + 2, fence[2], dedent("\n".join(lines[at + 1 : end]))))
                at = end + 1
            elif line.strip() and is_indented(line, margin) and not (at and lines[at - 1].strip()):
                end = next((end for end in range(at, len(lines)) if not is_indented(lines[end], margin)), len(lines))
                self.blocks.append(Block(at + 1, "", dedent("\n".join(lines[at:end])).rstrip()))
                at = end
            else:
                # Within a list, code is indented from the item's text.
                if item := LIST_ITEM.match(line):
                    margin = item.end()
                elif line[:1].strip():
                    margin = 0
                at += 1
                self.prose[at] = line

    def location(self, line: int) -> str:
        return f"{self.path.relative_to(ROOT) if self.path.is_relative_to(ROOT) else self.path}:{line}"

    def headings(self) -> dict[str, str]:
        """Each heading by its anchor, as GitHub makes them."""
        found: dict[str, str] = {}
        seen: Counter[str] = Counter()
        for line in self.prose.values():
            if heading := re.fullmatch(r"#{1,6} +(.*)", line):
                title = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", heading[1]).strip()
                anchor = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
                found[f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor] = title
                seen[anchor] += 1
        return found


def is_indented(line: str, margin: int) -> bool:
    return not line[: margin + 4].strip()


def repository_files(*patterns: str) -> list[Path]:
    """The matching files that git tracks or does not ignore."""
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", "--", *patterns]
    names = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout.split("\0")
    return [ROOT / name for name in sorted(set(names)) if (ROOT / name).is_file()]
