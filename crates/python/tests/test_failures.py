"""Faulty protocols, and Ctrl-C."""

import linecache
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import motecache
import pytest
from support import EXAMPLE, PROGRAM, TIMEOUT_S, TINY, command, flags, living, variant, wait_until

MODES = {
    "in-process": ["run", "--engine=in-process"],
    "processes": ["run"],
    "real clock": ["run", "--clock=real", "--speed=100"],
    "serve": ["serve", "--listen=127.0.0.1:0", "--speed=100"],
}


def at_node_2(statement):
    body = f"""
        def on_request(self, cx, item_id, attempt):
            if cx.id == 2:
                {statement}
            super().on_request(cx, item_id, attempt)
    """
    return variant("broken", body)


@pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
def test_an_error_ends_the_run_with_its_traceback_and_node(mode):
    done = command(*mode, f"--protocol={at_node_2('{}[item_id]')}", *flags(TINY))
    assert (done.returncode, done.stdout, done.stderr.count("Traceback")) == (1, "", 1)
    for part in ("error: at node 2,", "broken.on_request failed", 'broken.py", line', "{}[item_id]", "KeyError"):
        assert part in done.stderr


def test_the_traceback_of_a_class_from_a_cell_shows_its_line(monkeypatch):
    cell = "class Mine(motecache.Protocol):\n    def on_start(self, cx):\n        [1 / 0 for _ in 'a']\n"
    # This is where a notebook keeps its cells.
    monkeypatch.setitem(linecache.cache, "/nowhere/1.py", (0, None, cell.splitlines(keepends=True), "/nowhere/1.py"))
    names = {"motecache": motecache, "__name__": "__main__"}
    exec(compile(cell, "/nowhere/1.py", "exec"), names)
    with pytest.raises(motecache.Error, match=r"line 3, in on_start\n +\[1 / 0 for") as caught:
        motecache.run(protocol=names["Mine"], **TINY)
    assert "nowhere" not in str(caught.value)


@pytest.mark.parametrize("engine", ["in-process", "processes"])
def test_the_death_of_the_interpreter_ends_the_run(engine):
    with pytest.raises(motecache.Error, match=r"(?s)at node 2,.*exit status: 7"):
        motecache.run(protocol=at_node_2("import os; os._exit(7)"), engine=engine, **TINY)


def test_an_error_in_a_study_names_the_run_and_is_not_an_input_error():
    broken = at_node_2("print('error: only a print'); raise SystemExit(0)")
    with pytest.raises(motecache.Error, match=r"(?s)^broken, seed 1: at node 2,.*SystemExit: 0$") as caught:
        motecache.compare(protocols=["none", broken], seeds=1, **TINY)
    assert not isinstance(caught.value, motecache.InputError)


@pytest.mark.parametrize(
    ("statement", "fragment"),
    [
        ("cx.send(99, Request(1))", "0 to 3, not 99"),
        ("cx.send(0, Request(-1))", "Request.item_id cannot be -1"),
        ("cx.broadcast('hello')", "`messages`"),
        ("cx.set_timer('t', float('nan'))", "finite number of seconds"),
        ("cx.count('two words')", "an event's name"),
        ("cx.cache.put(item_id)", "an Item is needed"),
    ],
)
def test_a_wrong_call_is_reported_at_its_line(statement, fragment):
    with pytest.raises(motecache.Error) as caught:
        motecache.run(protocol=at_node_2(statement), **TINY)
    assert fragment in str(caught.value) and statement in str(caught.value)


def test_an_item_cannot_be_kept_outside_the_cache():
    body = """
        def on_message(self, cx, parcel):
            super().on_message(cx, parcel)
            if parcel.item:
                cx.set_timer(parcel.item, 1)

        def on_timer(self, cx, item):
            cx.cache.put(item)
    """
    with pytest.raises(motecache.Error, match="from an earlier callback"):
        motecache.run(protocol=variant("hoarder", body), **TINY)


@pytest.mark.parametrize(
    ("name", "body", "fragment"),
    [
        ("mine", "import nowhere", r'(?s)mine.py", line \d+.*No module named .nowhere'),
        ("mine", "def broken(:", r'(?s)mine.py", line \d+.*SyntaxError'),
        ("mine", "def on_mesage(self): ...", "on_mesage would never be called"),
        ("mine", "def on_neighbours_changed(self, cx): ...", "on_neighbours_changed needs `BEACONS"),
        ("mine", "seen = set()", "seen would be shared by all nodes"),
        ("mine", "messages = (int,)", "not a dataclass"),
        ("mine", "pass\nimport motecache; motecache.run()", "a protocol cannot start runs"),
        ("mine", "TUNABLE = {'chance': [1]}", "'chance', which is not a setting"),
        ("mine", "TUNABLE = {'probability': ['high']}", "TUNABLE.*finite number"),
        ("mine", "TUNABLE = {'probability': 1}", "TUNABLE must be a dict"),
        ("mine", "CAVEATS = ['unfair']", "CAVEATS must be a dict"),
        ("simple", "pass", "built-in"),
    ],
)
def test_a_file_that_cannot_work_is_refused_before_the_run(name, body, fragment):
    with pytest.raises(motecache.InputError, match=fragment):
        motecache.run(protocol=variant(name, body), **TINY)
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("settings", "fragment"),
    [
        ({"chance": 1}, "`protocols.coin_flip.chance`.*probability"),
        ({"probability": "high"}, "`protocols.coin_flip.probability`.*finite number"),
        ({"probability": 2}, "`protocols.coin_flip`.*from 0 to 1"),
    ],
)
def test_wrong_settings_are_refused(settings, fragment):
    with pytest.raises(motecache.InputError, match=fragment):
        motecache.run(protocol=EXAMPLE, protocols={"coin_flip": settings})


def test_two_files_of_one_name_are_refused():
    other = variant("coin_flip", "pass")
    assert "both called coin_flip" in command("compare", f"--protocols={EXAMPLE},{other}").stderr
    with pytest.raises(motecache.InputError, match="both called coin_flip"):
        motecache.compare(protocols=[EXAMPLE, other])


LOOP = "open('looping', 'w').close(); exec('while True: pass')"


@contextmanager
def looping(*arguments):
    """A command whose protocol has begun to loop. Afterwards, none of its processes may be left."""
    process = subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True)
    try:
        wait_until(Path("looping").exists)
        yield process
        wait_until(lambda: not living(process.pid))
    finally:
        for pid in living(process.pid):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        process.wait()


@pytest.mark.parametrize("engine", ["in-process", "processes"])
def test_ctrl_c_stops_a_protocol_that_loops_for_ever(engine):
    with looping(PROGRAM, "run", f"--engine={engine}", f"--protocol={at_node_2(LOOP)}", *flags(TINY)) as process:
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(TIMEOUT_S) == 1
        assert engine == "processes" or b"while True" in process.stderr.read()


def test_ctrl_c_stops_a_file_that_loops_as_it_loads():
    with looping(PROGRAM, "compare", f"--protocols={variant('stuck', LOOP)}") as process:
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(TIMEOUT_S) != 0


def test_a_looping_interpreter_dies_with_a_command_that_is_killed():
    with looping(PROGRAM, "run", "--engine=in-process", f"--protocol={at_node_2(LOOP)}", *flags(TINY)) as process:
        assert len(living(process.pid)) > 1
        process.kill()


@pytest.mark.parametrize("interrupt", [os.killpg, os.kill], ids=["terminal", "Python alone"])
def test_an_interrupt_raises_keyboard_interrupt_and_keeps_saved_runs(interrupt):
    call = f"motecache.compare(protocols=['none', '{at_node_2(LOOP)}'], seeds=1, jobs=1, out='study', **{TINY})"
    # A shell's background jobs start with the signal ignored.
    script = "import motecache, signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
    script += f"try: {call}\nexcept KeyboardInterrupt: print('interrupted')"
    with looping(sys.executable, "-c", script) as process:
        # The command is stuck, so this line can only have been passed on as it came.
        assert b"2 runs to make" in process.stderr.readline()
        interrupt(process.pid, signal.SIGINT)
        assert process.communicate(timeout=TIMEOUT_S)[0] == b"interrupted\n"
    assert [path.name for path in Path("study/runs").iterdir()] == ["point0-seed1.json"]
