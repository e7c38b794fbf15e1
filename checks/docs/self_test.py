#!/usr/bin/env python3
"""Tests that the manual's checks report deliberate errors: self_test.py PATH/TO/motecache."""

import io
import sys
import tempfile
import unittest
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import commands
import links
import settings
from pages import repository_files
from program import Program
from rust_docs import Definition, Member, definitions
from session import fill_path

MOTECACHE = Path()


class Case(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def page(self, text: str) -> Path:
        (self.folder / "page.md").write_text(text)
        return self.folder / "page.md"


class Links(Case):
    def test_only_dead_links_are_reported(self) -> None:
        alive = "[a](#radiodcf) [b](page.md#radiodcf-1) `[c](code.md)`\n\n```sh\n# comment\n```\n"
        dead = '[d](gone.md) ![e](gone.png) <img src="gone.svg"> [f](#comment) [g](page.md#gone)\n\n[h]: gone.txt\n'
        found = links.links_of_page(self.page(f"# `[radio.dcf]`\n# Radio/DCF\n{alive}{dead}"))
        reported = [link.split(": ")[1] for link, problem in found if problem]
        self.assertEqual(reported, ["gone.md", "gone.png", "gone.svg", "#comment", "page.md#gone", "gone.txt"])


class Settings(Case):
    def section_with(self, members: dict[str, Member]) -> settings.Reference:
        def changed(known: Definition) -> Definition:
            return replace(known, members=members) if known.name == "SlruSettings" else known

        known = definitions(repository_files("crates/mote/src/cache/*.rs"))
        reference = settings.Reference(Program(MOTECACHE), list(map(changed, known)))
        list(reference.sections("cache.slru"))
        return reference

    def test_a_key_needs_a_description(self) -> None:
        self.assertEqual(self.section_with({"segments": Member("How many.", "u8")}).problems, [])
        (problem,) = self.section_with({"segments": Member("", "u8")}).problems
        self.assertIn("cache.slru.segments has no description", problem)

    def test_a_key_of_the_program_must_be_found_in_the_source(self) -> None:
        self.assertRaisesRegex(SystemExit, "takes segments", self.section_with, {})

    def test_a_page_that_lacks_a_key_is_out_of_date(self) -> None:
        lines = settings.PAGE.read_text().splitlines(keepends=True)
        page = self.page("".join(line for line in lines if "`radio.loss` |" not in line))
        with patch("settings.PAGE", page), patch("sys.argv", ["", str(MOTECACHE), "--check"]):
            with redirect_stdout(io.StringIO()) as printed:
                self.assertTrue(settings.main())
        self.assertRegex(printed.getvalue(), r"(?m)^\+.*`radio.loss` \|")


class Commands(Case):
    def failures(self, text: str) -> list[str]:
        (self.folder / "bin").mkdir()
        fill_path(self.folder / "bin", MOTECACHE, Path(sys.executable))
        outcomes = commands.check_page(self.page(text), self.folder / "bin", MOTECACHE)
        return [outcome.text for outcome in outcomes if outcome.problem]

    def test_each_wrong_command_is_reported(self) -> None:
        wrong = [
            "motecache run --no-such-flag",
            "motecache run --set topology.nodes=many",
            "motecache run --layout no-such-file.csv",
            "motecache scenario no-such-preset | head -1",
            "motecache serve --protocol no-such-protocol",
            "motecache chaos",
            "no-such-program",
            "cargo bench -p motecache-radio --bench no-such-bench",
            "cargo test --no-such-flag",
            "bench/run.py nopart",
            "pip install -r checks/no-such-file.txt",
            "pip install motecache && no-such-program",
            "MOTECACHE_NO_SUCH_VARIABLE=1 docker compose up",
        ]
        self.assertEqual(self.failures("```sh\n" + "\n".join(["motecache scenario", *wrong]) + "\n```\n"), wrong)

    def test_every_kind_of_block_is_checked(self) -> None:
        blocks = {"python": "1 / 0", "rust": "let not_in_the_source = 1;", "shel": "ls"}
        text = "".join(f"```{language}\n{code}\n```\n" for language, code in blocks.items())
        text += "\n    indented\n\n1. A list.\n\n   ```sh\n   listed\n   ```\n\nTry `motecache run --quick`.\n"
        self.assertEqual(self.failures(text), [*blocks.values(), "indented", "listed", "motecache run --quick"])

    def test_blocks_build_on_each_other(self) -> None:
        blocks = [
            "sh\nmkdir inner\ncd inner",
            "python\n# half.py\nHALF = 0.5",
            "sh\ncat ../inner/half.py",
            "python\nfrom half import HALF",
            "python\nassert HALF == 0.5",
            "python\nassert HALF == 1",
        ]
        self.assertEqual(self.failures("".join(f"```{block}\n```\n" for block in blocks)), ["assert HALF == 1"])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    MOTECACHE = Path(sys.argv.pop()).resolve()
    unittest.main()
