"""Protocols that are written in Python, when they work."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

import motecache
import pytest
from motecache import Hit
from motecache._messages import Codec
from support import EXAMPLE, PROGRAM, SMALL, TINY, command, flags, variant

MOTES = {"topology.nodes": 10, "topology.side_m": 170, "workload.duration_s": 3000, "items.count": 12}
SEARCH = {key: value for key, value in SMALL.items() if key != "cache.bytes"}
STACKS = {
    "dcf, aodv": ("nicoca", SMALL),
    "wide ids, fragments": (
        "nicoca",
        {**SMALL, "items.count": 400, "items.max_bytes": 4000, "cache.bytes": 6000, "workload.zipf": 1.2},
    ),
    "tsch, rpl": ("mote", {**MOTES, "cache.bytes": 250}),
    "lpl, geographic": ("mote", {**MOTES, "cache.bytes": 250, "radio.mac": "lpl", "routing.kind": "geographic"}),
}


@pytest.mark.parametrize(("preset", "settings"), STACKS.values(), ids=STACKS)
def test_the_example_matches_the_same_protocol_in_rust(preset, settings):
    python = motecache.run(preset, protocol=EXAMPLE, **settings).summary
    arguments = ["run", preset, "--protocol=coin-flip", "--engine=in-process", "--json", *flags(settings)]
    rust = json.loads(command(*arguments, program=os.environ["COIN_FLIP"]).stdout)
    assert python["events"]["evictions"] > 0 and python["hits"]["local"] > 0 and python["hits"]["remote"] > 0
    # The same energy means that each message was as long.
    for figure in ("hits", "requests", "latency_s", "frames", "energy_j"):
        assert python[figure] == rust[figure]


def test_fields_are_as_long_as_bincode_makes_them_and_come_back_the_same():
    @dataclass
    class Mixed:
        numbers: list[int]
        level: float
        flag: bool
        digest: bytes
        hit: Hit

    codec = Codec([Mixed])
    message = Mixed([250, 251, 1 << 16, 1 << 32], 0.1, True, b"ab", Hit.REMOTE)
    kind, fields, _ = codec.pack(message, "request")
    assert fields[:10] == [4, 250, 251, 251, 0, 252, 0, 0, 1, 0]
    assert len(fields) == (1 + 1 + 3 + 5 + 9) + 8 + 1 + 3 + 1
    assert codec.unpack(kind, fields) == message


GOSSIP = """
    @dataclass
    class Word:
        traffic = "index"
        text: bytes

    messages = (Request, Reply, Word)

    def on_start(self, cx):
        for word in {"ant", "bee", "cat", "dog", "eel", "fox"}:
            cx.set_timer(("say", word), 1 + cx.random() + cx.hop_time(20))
        cx.set_timer("never", 1)
        cx.cancel_timer("never")
        cx.set_timer("once", 3)
        cx.set_timer("once", 4)

    def on_timer(self, cx, timer):
        if isinstance(timer, tuple):
            cx.broadcast(self.Word(timer[1].encode()))
        else:
            print(f"timer {timer} at {cx.now}")

    def on_message(self, cx, parcel):
        if isinstance(parcel.message, self.Word):
            print(f"heard {parcel.message.text} for {parcel.to}")
        else:
            super().on_message(cx, parcel)
"""


def test_timers_broadcasts_and_sets_give_one_digest_on_both_engines_and_prints_do_no_harm(capsys):
    gossip = variant("gossip", GOSSIP)
    here = motecache.run(protocol=gossip, **TINY)
    printed = capsys.readouterr().err.splitlines()
    assert [line for line in printed if line.startswith("timer")] == ["timer once at 4.0"] * 4
    assert "heard b'fox' for None" in printed
    assert here.summary["frames"]["sent_by_kind"]["index"] == 4 * 6
    apart = motecache.run(here.scenario, engine="processes", allow_python=True)
    assert (apart.summary["processes"], apart.summary["digest"]) == (4, here.summary["digest"])


def test_the_cache_follows_the_policy_and_respects_its_capacity():
    checking = variant(
        "checking",
        """
        def serve(self, cx, item_id, requester):
            held = item_id in cx.cache
            served = super().serve(cx, item_id, requester)
            assert served == (held or cx.source_of(item_id) == cx.id)
            return served
        """,
    )
    runs = [motecache.run(protocol=checking, cache={"policy": policy}, **SMALL) for policy in ("native", "tinylfu")]
    assert runs[0].summary["hits"] != runs[1].summary["hits"]
    assert all(200 < run.nodes["cache_bytes"].max() <= 300 for run in runs)


def test_several_are_swept_beside_built_in_ones_from_the_command_line():
    never = variant("never", "probability = 0.0")
    swept = "protocols.coin_flip.probability"
    chosen = [f"--protocols=none,{EXAMPLE},{never}", f"--vary={swept}=0,1", "--seeds=1", "--out=study"]
    assert command("sweep", *chosen, *flags(SMALL)).returncode == 0
    digests = motecache.Study(Path("study")).runs.set_index([swept, "protocol"])["digest"]
    assert digests[0, "coin_flip"] == digests[0, "never"] == digests[1, "never"] != digests[1, "coin_flip"]


def test_a_study_never_mixes_an_edited_file_or_import_with_earlier_runs():
    Path("helper.py").write_text("CHANCE = 0.5\n")
    mine = variant("mine", "import helper")
    arguments = {"protocols": [mine], "seeds": 1, "out": "study", **TINY}
    motecache.compare(**arguments)
    for path in (mine, Path("helper.py")):
        text = path.read_text()
        path.write_text(text + "# edited\n")
        with pytest.raises(motecache.InputError, match="input files with other contents"):
            motecache.compare(**arguments)
        path.write_text(text)
    assert len(motecache.compare(**arguments).runs) == 1


def test_a_class_object_resumes_in_a_new_interpreter_until_it_is_edited():
    def compare(source):
        call = f"motecache.compare(protocols={{CoinFlip: {{'probability': 1}}}}, seeds=1, out='a/study', **{TINY})"
        script = [sys.executable, "-c", f"{source}\nimport motecache\n{call}"]
        return subprocess.run(script, capture_output=True, text=True).stderr

    source = EXAMPLE.read_text()
    assert "1 runs to make" in compare(source)
    assert "0 runs to make, 1 already saved" in compare(source)
    assert "with other contents" in compare(source.replace("cx.random() <", "cx.random() >"))
    assert "probability = 1.0" in json.loads(Path("a/study/study.json").read_text())["scenario"]


def test_the_scenario_of_a_run_with_a_class_reruns_on_the_command_line():
    hit = Hit.PROXIMITY

    @dataclass
    class Ask:
        item_id: int

    class AskTheSource(motecache.Protocol):
        messages = (Ask,)

        def on_request(self, cx, item_id, attempt):
            cx.send(cx.source_of(item_id), Ask(item_id))

        def on_message(self, cx, parcel):
            if parcel.item:
                cx.deliver(parcel.item, hit, parcel.sender)
            else:
                cx.send(parcel.sender, parcel.message, cx.own_item(parcel.message.item_id))

    first = motecache.run(protocol=AskTheSource, **TINY)
    assert (first.summary["protocol"], first.summary["hits"]["proximity"]) == ("ask_the_source", 9)
    shutil.rmtree("results/saved-protocols")
    options = ["--allow-python", "--engine=in-process", "--json", "--pcap"]
    again = command("run", first.scenario, *options, cwd=first.directory.parent)
    assert json.loads(again.stdout)["digest"] == first.summary["digest"]


def test_the_program_alone_runs_one_with_a_python_that_lacks_the_package():
    alone = shutil.copy(PROGRAM, ".")
    Path("bin").mkdir()
    Path("json.py").write_text("raise SystemExit('not the standard one')")
    arguments = ["run", f"--protocol={EXAMPLE}", "--engine=in-process", "--json", *flags(TINY)]
    without = command(*arguments, program=alone, env={"PATH": "bin"})
    assert without.returncode == 2 and "cannot start python3" in without.stderr
    Path("bin/python3").symlink_to(Path(sys.executable).resolve())
    done = command(*arguments, program=alone, env={"PATH": str(Path("bin").absolute())})
    assert json.loads(done.stdout)["requests"]["completed"] == 9


def test_a_report_does_not_run_the_protocols_file():
    mine = variant("mine", "pass")
    result = motecache.run(protocol=mine, **SMALL)
    (result.directory / "inputs/mine/mine.py").write_text("open('ran', 'w')")
    assert "bound" in result.report.read_text() and not Path("ran").exists()


def test_a_search_tries_the_tunable_values():
    mine = variant("mine", "probability = 0.0\nTUNABLE = {'probability': [0.75]}")
    choice = motecache.recommend("nicoca", protocols=[mine], goal="latency", vary={"cache.bytes": [300]}, **SEARCH)
    tried = (choice.directory / "candidates.csv").read_text()
    assert "protocols.mine.probability" in tried and "0.75" in set(re.findall(r"[\d.]+", tried))


def test_a_verdict_has_the_caveats_whose_events_were_counted():
    body = """
        CAVEATS = {"shortcuts": "it takes shortcuts", "never": "it cheats"}

        def on_start(self, cx):
            cx.count("shortcuts")
    """
    mine = variant("mine", body)
    assert motecache.run(protocol=mine, **TINY).summary["events"]["shortcuts"] == 4
    answer = motecache.compare(protocols=["none", mine], seeds=3, **SMALL).answer
    assert "it takes shortcuts" in answer and "it cheats" not in answer


def test_declarations_are_not_settings():
    mine = variant("mine", "CACHES = False\nTUNABLE = {}")
    saved = tomllib.loads(motecache.run(protocol=mine, **TINY).scenario.read_text())
    assert saved["protocols"]["mine"] == {"probability": 0.3}
