"""Running the `motecache` program."""

import codecs
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

_STOP_TIME_S = 10
"""How long the program may take to save its work after Ctrl-C."""
_EXIT_TIME_S = 0.5
"""How soon the program ends after it has told of an error."""
_KEPT_CHARACTERS = 1 << 20
_ERROR = re.compile(r"^error: ", re.MULTILINE)


class Error(Exception):
    """A command failed. The text is its own message."""

    __module__ = "motecache"


class InputError(Error, ValueError):
    """A command refused its arguments, its settings or a file."""

    __module__ = "motecache"


@dataclass
class Output:
    """What a command printed."""

    result: str
    log: str

    def last(self, pattern: str) -> str:
        """The group of the last line in the log that fits `pattern`."""
        return str(re.findall(f"^{pattern}$", self.log, re.MULTILINE)[-1])


def program() -> str:
    """The program that was installed with this package, unless `MOTECACHE` names another."""
    if named := os.environ.get("MOTECACHE"):
        return named
    # `pip install --target` moves the program without noting it.
    places = [Path(__file__).parents[1] / "bin" / "motecache"]
    for distribution in metadata.distributions(name="motecache"):
        places += [Path(file.locate()) for file in distribution.files or () if file.name == "motecache"]
    for place in places:
        if place.is_file():
            return str(place)
    raise Error("the motecache program was not installed with this package; install the wheel, or set MOTECACHE")


def call(arguments: Sequence[str]) -> Output:
    """Runs a command to its end, and passes on its notices and progress as they come."""
    if "motecache._host" in sys.modules:
        raise Error('a protocol cannot start runs; in its file, put them under `if __name__ == "__main__":`')
    command, environment = [program(), *arguments], {**os.environ, "MOTECACHE_PYTHON": sys.executable}
    with tempfile.TemporaryFile() as result:
        try:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=result, stderr=subprocess.PIPE, env=environment
            )
        except OSError as error:
            raise Error(f"cannot start {command[0]}: {error.strerror}") from None
        with process:
            try:
                log = _relay(process)
            except BaseException:
                _stop(process)
                raise
        if process.returncode != 0:
            raise _failure(process.returncode, log)
        result.seek(0)
        return Output(result.read().decode(), log)


def _relay(process: "subprocess.Popen[bytes]") -> str:
    """Copies the log to `sys.stderr`, which a notebook shows, but for an error that the command ends with."""
    assert process.stderr
    decoder, log = codecs.getincrementaldecoder("utf-8")("replace"), ""
    unfinished, has_failed = "", False
    while chunk := os.read(process.stderr.fileno(), 1 << 16):
        text = decoder.decode(chunk)
        log = (log + text)[-_KEPT_CHARACTERS:]
        if has_failed:
            continue
        # A line may come in pieces.
        lines, end, unfinished = (unfinished + text).rpartition("\n")
        text = lines + end
        # A protocol may print the same word.
        if (errors := list(_ERROR.finditer(text))) and _fails_now(process):
            has_failed, text = True, text[: errors[-1].start()]
        if text:
            print(text, end="", file=sys.stderr, flush=True)
    process.wait()
    return log


def _fails_now(process: "subprocess.Popen[bytes]") -> bool:
    try:
        return process.wait(_EXIT_TIME_S) != 0
    except subprocess.TimeoutExpired:
        return False


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """Lets the command save its work, unless that takes long or the user interrupts again."""
    try:
        process.terminate()
        _, last_words = process.communicate(timeout=_STOP_TIME_S)
        print(_ERROR.sub("", last_words.decode(errors="replace")), end="", file=sys.stderr, flush=True)
    except subprocess.TimeoutExpired:
        pass
    finally:
        # Its nodes and interpreters are tied to its life.
        process.kill()
        process.wait()


def _failure(status: int, log: str) -> Error:
    errors = _ERROR.split(log)[1:]
    if not errors or status not in (1, 2):
        ending = f"signal {-status}" if status < 0 else f"status {status}"
        return Error(f"motecache ended with {ending}\n{log[-2000:]}".rstrip())
    message = errors[-1].removesuffix("For more information, try '--help'.\n").rstrip()
    message = message.replace("give --allow-python", "give allow_python=True")
    return InputError(message) if status == 2 else Error(message)
