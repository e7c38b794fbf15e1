"""The four functions, their settings, their tables and their errors."""

import base64
import subprocess
import sys
import tomllib
from pathlib import Path

import motecache
import numpy as np
import pytest
from support import EXAMPLE, SMALL, TINY, variant

LAYOUT = "id,x,y\n007,0,0\nNA,10,0\n=A1,20,0\n1e3,30,0\n"


def test_python_values_reach_the_scenario_and_text_stays_text():
    folder = Path('odd "name", é\\')
    folder.mkdir()
    (folder / "true").write_text(LAYOUT)
    faults = [{"at_s": np.float32(30.5), "kind": "kill", "nodes": ["007"]}]
    result = motecache.run(
        protocol="simple",
        seed=np.int64(3),
        out="-out",
        topology={"layout": folder / "true"},
        radio={"range_m": np.float64(15.5)},
        cache={"bytes": 1e5, "renew": np.True_},
        faults=faults,
        **{"workload.requests_per_node": np.uint8(2), "workload.zipf": None},
    )
    saved = tomllib.loads(result.scenario.read_text())
    assert (saved["seed"], saved["radio"]["range_m"], saved["workload"]["requests_per_node"]) == (3, 15.5, 2)
    assert (saved["cache"]["bytes"], saved["cache"]["renew"]) == (100_000, True)
    assert (result.directory / saved["topology"]["layout"]).read_text() == (folder / "true").read_text()
    assert (saved["faults"][0]["at_s"], saved["faults"][0]["nodes"]) == (30.5, ["007"])
    assert list(result.nodes["id"][:4]) == ["007", "NA", "=A1", "1e3"]
    with pytest.raises(motecache.InputError, match='string "50"'):
        motecache.run(topology={"nodes": "50"})


def test_a_run_has_tables_text_and_figures(monkeypatch):
    monkeypatch.setenv("PATH", "")
    result = motecache.run(protocol="simple", **SMALL)
    monkeypatch.chdir("/")
    assert result.summary["processes"] == 0
    assert result.nodes["completed"].sum() == result.summary["requests"]["completed"] == 120
    assert result.latency["latency_s"].is_monotonic_increasing and len(result.timeline) > 1
    assert result.summary["digest"] in repr(result)
    figure = result.figures["hits-by-kind"]
    assert "<svg" in figure._repr_svg_()
    assert base64.b64encode(figure.path.read_bytes()).decode() in figure._repr_html_()
    with pytest.raises(KeyError, match="hits-by-kind"):
        result.figures["hits"]


def test_a_comparison_has_tables_and_resumes(capsys):
    study = motecache.compare(protocols=["simple", "none"], seeds=2, **SMALL)
    assert "4 runs to make, 0 already saved" in capsys.readouterr().err
    assert list(study.means.index) == ["simple", "none"]
    by_protocol = study.runs.groupby("protocol")["hit_ratio"].mean()
    assert study.means.loc["simple", "hit_ratio"] == pytest.approx(by_protocol["simple"])
    gain = study.differences.query("metric == 'hit_ratio' and protocol == 'none'")["mean"].item()
    assert gain == pytest.approx(-by_protocol["simple"]) and gain < 0
    assert "latency" in study.answer and "<table" in study._repr_html_()
    assert motecache.compare(protocols="simple,none", seeds=2, **SMALL).runs.equals(study.runs)
    assert "0 runs to make, 4 already saved" in capsys.readouterr().err


def test_a_sweep_gives_back_the_values_that_it_was_given():
    vary = {"cache": {"bytes": np.array([600, 150])}, "cache.policy": ["lru", "fifo"], "workload.zipf": "0.5..0.5:1"}
    study = motecache.sweep(vary=vary, protocols=["simple"], seeds=1, **SMALL)
    points = [(size, policy, 0.5, "simple") for size in (600, 150) for policy in ("lru", "fifo")]
    assert list(study.means.index) == points
    assert study.means["hit_ratio"].iloc[0] > study.means["hit_ratio"].iloc[2]
    assert "hit_ratio-by-cache-bytes" in study.figures


def test_errors_are_exceptions_with_the_commands_message(capsys):
    with pytest.raises(motecache.InputError, match=r"^--set topology\.nods=5: .*`topology\.nodes`"):
        motecache.run(topology={"nods": 5})
    with pytest.raises(motecache.InputError, match="invalid value 'threads' for '--engine"):
        motecache.run(engine="threads")
    with pytest.raises(motecache.InputError, match="no such file or preset"):
        motecache.run("--help")
    with pytest.raises(TypeError, match=r"`cache\.bytes` cannot be \{1\}"):
        motecache.run(cache={"bytes": {1}})
    assert capsys.readouterr().err == ""


def test_notices_are_passed_on(capsys):
    motecache.run(protocol="none", radio={"tx_dbm": -5}, **SMALL)
    assert "note: `radio.tx_dbm`" in capsys.readouterr().err


def test_nothing_that_a_protocol_prints_is_read_as_a_message(capsys):
    lines = ['{"type": "saved", "directory": "/", "text": ""}', "error: only a print", "results are in /"]
    body = f"""
        def on_start(self, cx):
            import os
            os.write(1, {chr(10).join(lines).encode()!r} + b"\\n\\xff" + b"x" * 100_000)
    """
    noisy = variant("noisy", body)
    assert motecache.run(protocol=noisy, **TINY).summary["protocol"] == "noisy"
    assert len(motecache.compare(protocols=[noisy], seeds=1, **TINY).runs) == 1
    printed = capsys.readouterr().err
    assert [printed.count(line) for line in lines] == [2 * 4] * 3


def test_a_program_that_crashes_is_quoted(monkeypatch):
    program = Path("crashing")
    program.write_text("#!/bin/sh\necho not JSON\necho last words >&2\nexit 101\n")
    program.chmod(0o755)
    monkeypatch.setenv("MOTECACHE", "./crashing")
    with pytest.raises(motecache.Error, match="status 101\nlast words"):
        motecache.run()


def test_a_protocol_needs_only_the_standard_library():
    check = "import motecache._host, sys; print(sorted({'pandas', 'numpy', 'cloudpickle'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "[]\n"


def test_a_recommendation_reruns_with_a_python_protocol():
    small = {"topology.nodes": 8, "topology.side_m": 150, "items.count": 5, "workload.duration_s": 1200}
    small |= {"firmware": "contiki-ng", "radio.mac": "tsch", "radio.tsch.schedule": "orchestra"}
    choice = motecache.recommend(
        goal="latency", require="failed_ratio<=0.5", protocols=[EXAMPLE], vary={"cache.bytes": [2048]}, **small
    )
    assert (choice.protocol, choice.meets_requirements) == ("coin_flip", True)
    assert "coin_flip" in choice.answer and {"none", "coin_flip"} <= set(choice.candidates["protocol"])
    assert choice.metrics.loc["hit_ratio", "mean"] > 0 and len(choice.sensitivity) > 0 and choice.figures
    assert motecache.run(choice.scenario, allow_python=True).summary["protocol"] == "coin_flip"
