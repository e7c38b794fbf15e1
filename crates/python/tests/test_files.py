"""Which files a protocol runs and reads, and what is saved of them."""

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import motecache
import pytest
from support import EXAMPLE, PROGRAM, SMALL, TIMEOUT_S, TINY, command, flags, living, variant, wait_until

WHILE_RUNNING = "def on_start(self, cx):\n    self.probability = float({})"
READERS = {
    "at import": "probability = float(open('data/chance.txt').read())",
    "relative": WHILE_RUNNING.format("open('data/chance.txt').read()"),
    "beside": WHILE_RUNNING.format(
        "__import__('pathlib').Path(__file__).parent.joinpath('data/chance.txt').read_text()"
    ),
}


def set_probability(chance):
    Path("data").mkdir(exist_ok=True)
    Path("data/chance.txt").write_text(chance)


def test_code_that_only_a_scenario_names_needs_the_keyword():
    Path("theirs.toml").write_text(f"protocol = '{EXAMPLE}'")
    with pytest.raises(motecache.InputError, match="allow.python"):
        motecache.run("theirs.toml", **TINY)
    assert motecache.run("theirs.toml", allow_python=True, **TINY).summary["protocol"] == "coin_flip"
    assert len(motecache.compare("theirs.toml", protocols=["coin_flip"], seeds=1, allow_python=True, **TINY).runs) == 1


def test_no_stray_file_passes_for_a_standard_module():
    for name in ("json", "random", "traceback", "sitecustomize"):
        Path(f"{name}.py").write_text("open('ran', 'w')")
    mine = variant("mine", "import random, traceback")
    done = command("run", f"--protocol={mine}", *flags(TINY), env={**os.environ, "PYTHONPATH": ":absent"})
    assert done.returncode == 0 and not Path("ran").exists()


def test_a_node_that_joins_runs_python_only_with_the_flag():
    mine = variant("mine", "import os\nopen(f'ran-under-{os.getppid()}', 'w').close()")
    joining = ["--listen=127.0.0.1:0", "--join-address=127.0.0.1:0", "--credentials=key"]
    with subprocess.Popen([PROGRAM, "serve", f"--protocol={mine}", *joining, *flags(TINY)]) as server:
        try:
            wait_until(Path("key").exists)
            refused = command("node", "--credentials=key")
            assert refused.returncode == 1 and "--allow-python" in refused.stderr
            assert len(list(Path().glob("ran-*"))) == 1
            node = subprocess.Popen([PROGRAM, "node", "--credentials=key", "--allow-python"])
            wait_until(Path(f"ran-under-{node.pid}").exists)
            node.kill()
            node.wait()
        finally:
            server.terminate()


@pytest.mark.parametrize("body", READERS.values(), ids=READERS)
def test_a_study_reuses_runs_only_while_the_data_that_they_read_is_the_same(body, capsys):
    set_probability("0")
    arguments = {"protocols": [variant("mine", body)], "seeds": 1, **SMALL}
    never = motecache.compare(**arguments)
    set_probability("1")
    always = motecache.compare(**arguments)
    assert never.runs["digest"][0] != always.runs["digest"][0]
    with pytest.raises(motecache.InputError, match="chance.txt"):
        motecache.compare(out=never.directory, **arguments)
    assert "chance.txt" in command("sweep", "--merge", never.directory, always.directory, "--out=both").stderr
    set_probability("0")
    capsys.readouterr()
    assert motecache.compare(**arguments).directory == never.directory != always.directory
    assert "0 runs to make" in capsys.readouterr().err


def test_a_search_notices_changed_data_too():
    set_probability("0")
    arguments = {"protocols": [variant("mine", READERS["relative"])], "goal": "latency", "budget_s": 1, **TINY}
    first = motecache.recommend("nicoca", **arguments)
    set_probability("1")
    assert motecache.recommend("nicoca", **arguments).directory != first.directory


@pytest.mark.parametrize(
    ("reading", "file"),
    [("__import__('late')", "late.py"), ("__import__('glob').glob('data/*')", "data/new.txt")],
)
def test_a_late_import_and_a_new_file_in_a_listed_folder_count_as_changes(reading, file):
    set_probability("0")
    Path("late.py").touch()
    arguments = {"protocols": [variant("mine", f"def on_start(self, cx):\n    {reading}")], "seeds": 1, **TINY}
    first = motecache.compare(**arguments)
    assert motecache.compare(**arguments).directory == first.directory
    Path(file).write_text("# edited")
    assert motecache.compare(**arguments).directory != first.directory


def test_a_log_that_a_protocol_writes_is_no_input():
    mine = variant("mine", "def on_start(self, cx):\n    open('log', 'a').write('x')\n    open('log').read()")
    arguments = {"protocols": [mine], "seeds": 2, **TINY}
    assert motecache.compare(**arguments).directory == motecache.compare(**arguments).directory


@pytest.mark.parametrize("engine", ["in-process", "processes"])
@pytest.mark.parametrize("body", READERS.values(), ids=READERS)
def test_a_moved_run_repeats_with_its_code_and_data(body, engine, monkeypatch):
    Path("project").mkdir()
    with monkeypatch.context() as patch:
        patch.chdir("project")
        set_probability("1")
        Path("helper.py").touch()
        first = motecache.run(protocol=variant("mine", f"import helper\n{body}"), engine=engine, **TINY)
        digest = first.summary["digest"]
    first.directory.rename("moved")
    shutil.rmtree("project")
    again = motecache.run("moved/scenario.toml", allow_python=True)
    assert motecache.run(again.scenario, allow_python=True).summary["digest"] == digest
    (copy,) = Path("moved").rglob("chance.txt")
    copy.write_text("0")
    with pytest.raises(motecache.InputError, match="chance.txt has changed"):
        motecache.run("moved/scenario.toml", allow_python=True)


def test_a_rerun_that_reads_an_edited_original_by_its_absolute_path_fails():
    set_probability("1")
    reading = WHILE_RUNNING.format(f"open('{Path('data/chance.txt').absolute()}').read()")
    first = motecache.run(protocol=variant("mine", reading), **TINY)
    set_probability("0")
    with pytest.raises(motecache.Error, match="chance.txt"):
        motecache.run(first.scenario, allow_python=True)


def test_fewer_seeds_give_their_own_tables():
    arguments = {"protocols": ["none"], "vary": {"cache.bytes": [300]}, "out": "study", **TINY}
    motecache.sweep(seeds=3, **arguments)
    assert (len(motecache.sweep(seeds=2, **arguments).runs), len(motecache.Study(Path("study")).runs)) == (2, 3)


@pytest.mark.parametrize("engine", ["in-process", "processes"])
def test_a_closed_terminal_does_not_lose_the_run_of_a_protocol_that_prints(engine):
    body = "def on_request(self, *arguments):\n    print('asking')\n    super().on_request(*arguments)"
    endless = {**TINY, "workload.requests_per_node": 10**6, "energy.initial_j": 10**6}
    arguments = [PROGRAM, "run", f"--protocol={variant('mine', body)}", f"--engine={engine}", "--out=out"]
    ours, terminal = os.openpty()
    run = subprocess.Popen([*arguments, *flags(endless)], stdout=terminal, stderr=terminal, start_new_session=True)
    try:
        os.close(terminal)
        shown = b""
        while b"asking" not in shown:
            shown += os.read(ours, 4096)
        os.close(ours)
        for process in living(run.pid):
            os.kill(process, signal.SIGHUP)
        assert run.wait(TIMEOUT_S) == 1
    finally:
        run.kill()
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["partial"], summary["lost"]) == (True, [])
