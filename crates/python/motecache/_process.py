"""Running the `motecache` program, and reading its messages."""

import codecs
import json
import os
import selectors
import subprocess
import sys
import time
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

_STOP_TIMEOUT_S = 10
"""How long the program may take to save its work after Ctrl-C."""
_STDERR_TAIL = 2000
"""How many characters of standard error are quoted if the program crashes."""
_PREFIXES = {"notice": "note: ", "warning": "warning: "}

Messages = dict[str, dict[str, Any]]
"""The last message of each type that a command printed."""


class Error(Exception):
    """A command failed. The text is its error message."""

    __module__ = "motecache"


class InputError(Error, ValueError):
    """A command rejected its arguments, its settings or a file."""

    __module__ = "motecache"


def program() -> str:
    """The program that was installed with this package, unless `MOTECACHE` names another."""
    if named := os.environ.get("MOTECACHE"):
        return named
    # `pip install --target` moves the program without recording its new path.
    paths = [Path(__file__).parents[1] / "bin" / "motecache"]
    for distribution in metadata.distributions(name="motecache"):
        paths += [Path(file.locate()) for file in distribution.files or () if file.name == "motecache"]
    for path in paths:
        if path.is_file():
            return str(path)
    raise Error("the motecache program was not installed with this package; install the wheel, or set MOTECACHE")


def call(arguments: Sequence[str]) -> Messages:
    """Runs a command to its end, and shows its notices and progress as they arrive."""
    if "motecache._host" in sys.modules:
        raise Error('a protocol cannot start runs; in its file, put them under `if __name__ == "__main__":`')
    command = [program(), "--message-format=json", *arguments]
    environment, pipe = {**os.environ, "MOTECACHE_PYTHON": sys.executable}, subprocess.PIPE
    try:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, env=environment)
    except OSError as error:
        raise Error(f"cannot start {command[0]}: {error.strerror}") from None
    with process, selectors.DefaultSelector() as selector:
        output = _Output(process, selector)
        try:
            output.read()
            status = process.wait()
        except BaseException:
            _stop(process, output)
            raise
    if status == 0:
        return output.messages
    if failure := output.messages.get("error"):
        kind = InputError if failure["bad_input"] else Error
        raise kind(failure["text"].replace("--allow-python", "allow_python=True"))
    ending = f"signal {-status}" if status < 0 else f"status {status}"
    raise Error(f"motecache ended with {ending}\n{output.stderr_tail}".rstrip())


class _Output:
    """Standard output carries only the program's JSON messages. Standard error carries what protocols print."""

    def __init__(self, process: "subprocess.Popen[bytes]", selector: selectors.BaseSelector) -> None:
        assert process.stdout and process.stderr
        selector.register(process.stdout, selectors.EVENT_READ, self._on_stdout)
        selector.register(process.stderr, selectors.EVENT_READ, self._on_stderr)
        self._selector, self._partial_line = selector, b""
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self.messages: Messages = {}
        self.stderr_tail = ""

    def read(self, deadline: float = float("inf")) -> None:
        """Reads both pipes until they close, or until `deadline` on the monotonic clock."""
        while self._selector.get_map() and (left_s := deadline - time.monotonic()) > 0:
            for key, _ in self._selector.select(min(left_s, _STOP_TIMEOUT_S)):
                if chunk := os.read(key.fd, 1 << 16):
                    key.data(chunk)
                else:
                    self._selector.unregister(key.fd)

    def _on_stdout(self, chunk: bytes) -> None:
        *lines, self._partial_line = (self._partial_line + chunk).split(b"\n")
        for line in lines:
            try:
                message = json.loads(line)
                kind, text = message["type"], message["text"]
            except (ValueError, LookupError, TypeError):
                # A protocol in Rust, in a program that `MOTECACHE` names, can print here.
                kind, text = "status", line.decode(errors="replace")
            else:
                self.messages[kind] = message
            if kind not in ("result", "error"):
                _show(f"{_PREFIXES.get(kind, '')}{text}\n")

    def _on_stderr(self, chunk: bytes) -> None:
        text = self._decoder.decode(chunk)
        self.stderr_tail = (self.stderr_tail + text)[-_STDERR_TAIL:]
        _show(text)


def _show(text: str) -> None:
    # A notebook shows `sys.stderr`, but not the descriptor that a child would inherit.
    print(text, end="", file=sys.stderr, flush=True)


def _stop(process: "subprocess.Popen[bytes]", output: _Output) -> None:
    """Lets the command save its work, unless that takes too long or the user interrupts again."""
    try:
        process.terminate()
        output.read(time.monotonic() + _STOP_TIMEOUT_S)
        if failure := output.messages.get("error"):
            _show(failure["text"] + "\n")
    finally:
        # Its nodes and interpreters exit with it.
        process.kill()
        process.wait()
