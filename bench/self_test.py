#!/usr/bin/env python3
"""Tests what the benchmarks share, in a few seconds: self_test.py MOTECACHE."""

import json
import re
import sys
import tempfile
import unittest
from pathlib import Path
from unittest import mock

import page
from comparison import call
from contest import Runner

BINARY = Path()
SCENARIO = "nicoca topology.nodes=12 workload.requests_per_node=15 items.count=10"


class Page(unittest.TestCase):
    def test_a_table_replaces_only_the_text_between_its_markers(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "page.md")
            path.write_text("before\n<!--a-->\nold\n<!--/a-->\n<!--b-->\nkept\n<!--/b-->\n")
            argv = ["/home/me/bench/run.py", "b", "a", "--field=/home/me/site.csv"]
            with mock.patch("page.PAGE", path), mock.patch("sys.argv", argv):
                page.write_table("a", ["x", "y"], [[1, ""]], part="a", parts=["a", "b"])
            stamp = f"`bench/run.py a --field=site.csv` at {page.commit()}, {page.machine()}."
            table = f"| x | y |\n|---|---|\n| 1 | |\n\n{stamp}"
            self.assertEqual(path.read_text(), f"before\n<!--a-->\n\n{table}\n<!--/a-->\n<!--b-->\nkept\n<!--/b-->\n")

    def test_missing_repeated_or_reversed_markers_are_errors(self) -> None:
        for text in ["", "<!--a-->\n", "<!--a-->\n<!--/a-->\n" * 2, "<!--/a-->\n<!--a-->\n"]:
            self.assertRaises(ValueError, page.replace_between_markers, text, "a", "new")

    def test_every_table_of_the_page_has_markers_and_a_stamp(self) -> None:
        text = page.PAGE.read_text()
        section = re.compile(r"<!--([\w-]+)-->\n(.*?)<!--/\1-->", re.DOTALL)
        for name, content in section.findall(text):
            self.assertRegex(content, r"\|\n\n.*` at [0-9a-f]{7}.*, .*\.\n$", name)
        self.assertNotRegex(section.sub("", text), r"(?m)^(\||<!--)")


class Statistics(unittest.TestCase):
    def test_separate_studies_give_the_ratio_of_one_comparison(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            runner = Runner(BINARY, Path(folder), jobs=1)
            studies = [runner.study(SCENARIO, protocol, range(1, 6)) for protocol in ["none", "simple"]]
            change = runner.compare(*studies).change("byte_hops")
            preset, *settings = f"{SCENARIO} items.size_only=true".split()
            flags = ["--protocols=none,simple", "--seeds=5", "--json", f"--out={folder}/both"]
            results = json.loads(call([runner.binary, "compare", preset, *flags, *(f"--set={s}" for s in settings)]))
        lead = results["verdicts"]["byte_hops"]["beats"]["none"]
        assert change
        self.assertAlmostEqual(change.mean - change.margin, lead["ratio_low"])
        self.assertAlmostEqual(change.mean + change.margin, lead["ratio_high"])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    BINARY = Path(sys.argv.pop())
    unittest.main(buffer=True)
