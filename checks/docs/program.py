"""Queries a built motecache for its settings: their names, allowed values and defaults."""

import re
import subprocess
import tempfile
import tomllib
from pathlib import Path
from typing import Any

# The keys that choose from the registry: their heading in `motecache scenario`, and where their tables are.
REGISTERED = {"protocol": ("Protocols", "protocols"), "routing.kind": ("Routers", "routing")}
REGISTERED["cache.policy"] = ("Eviction policies", "cache")


class Program:
    def __init__(self, binary: Path) -> None:
        self.binary = binary
        sections = self.run("scenario").stdout.split("\n\n")
        # For each of those keys, the summary of each value.
        self.registered: dict[str, dict[str, str]] = {}
        # The same summaries by the name of the table.
        self.summaries: dict[str, str] = {}
        for key, (heading, outer) in REGISTERED.items():
            (section,) = (section for section in sections if section.startswith(heading))
            self.registered[key] = dict(re.findall(r"^  (\S+) +(.*)", section, re.MULTILINE))
            self.summaries |= {f"{outer}.{name}": text for name, text in self.registered[key].items()}
        del self.summaries["cache.native"]
        spelt_out = self.read("".join(f"[{table}]\n" for table in self.summaries))
        spelt_out.check_returncode()
        self.defaults = tomllib.loads(spelt_out.stdout)

    def run(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run([self.binary, *arguments], capture_output=True, text=True)

    def read(self, scenario: str) -> subprocess.CompletedProcess[str]:
        with tempfile.NamedTemporaryFile("w", suffix=".toml") as file:
            file.write(scenario)
            file.flush()
            return self.run("scenario", "--full", file.name)

    def alternatives(self, table: str, line: str) -> list[str]:
        """The names listed in the error for `line`. The printed defaults would omit the unset keys."""
        header = "[[faults]]" if table == "faults" else f"[{table}]" if table else ""
        error = self.read(f"{header}\n{line}\n").stderr
        listed = re.search(r"(?:takes|There are): (.*)", error)
        if not listed:
            raise SystemExit(f"motecache lists no alternatives to {line} in {header}: {error}")
        return [] if listed[1] == "nothing" else listed[1].split(", ")

    def keys(self, table: str) -> list[str]:
        return self.alternatives(table, "no-such-key = {}")

    def values(self, table: str, key: str, is_list: bool) -> list[str]:
        return self.alternatives(table, f'{key} = ["no-such-value"]' if is_list else f'{key} = "no-such-value"')

    def default(self, key: str) -> Any:
        value: Any = self.defaults
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else None
        return value
