"""Logging the files that a protocol opens, which affect its results as its code does. See `src/reads.rs`."""

import importlib.util
import json
import os
import stat
import sys
from typing import Any

from ._loading import is_installed

_NOT_FILES = ("/dev/", "/proc/", "/sys/")
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC


class ReadLog:
    """Appends a line for each of the user's files, the first time that it is opened."""

    def __init__(self, log: str, protocol: str) -> None:
        self._log = os.open(log, os.O_WRONLY | os.O_APPEND)
        self._protocol, self._working = protocol, os.getcwd()
        self._folder = os.path.join(os.path.dirname(os.path.abspath(protocol)), "")
        self._seen: set[tuple[str, bool]] = {(protocol, False)}

    def audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        """A hook for `sys.addaudithook`."""
        if event == "open":
            self.record(arguments[0], is_write=bool(arguments[2] & _WRITING))
        elif event == "sqlite3.connect":
            self.record(arguments[0])
        # Every import lists the folders on the search path.
        elif event in ("os.listdir", "os.scandir") and "importlib" not in sys._getframe(1).f_code.co_filename:
            self.record(arguments[0] or ".")

    def record(self, opened: object, is_write: bool = False) -> None:
        if not isinstance(opened, str | bytes | os.PathLike):
            return
        path = os.fsdecode(opened)
        if not os.path.isabs(path) and os.getcwd() != self._working:
            path = os.path.abspath(path)
        if (path, is_write) in self._seen:
            return
        self._seen.add((path, is_write))
        if path.endswith(".pyc") and os.path.basename(os.path.dirname(path)) == "__pycache__":
            path = importlib.util.source_from_cache(path)
        absolute = os.path.abspath(path)
        if absolute.startswith(_NOT_FILES) or is_installed(absolute):
            return
        try:
            found = os.stat(path)
        except (OSError, ValueError):
            stamp = None
        else:
            if not (stat.S_ISREG(found.st_mode) or stat.S_ISDIR(found.st_mode)):
                return
            stamp = (*divmod(found.st_mtime_ns, 10**9), found.st_size)
        if not os.path.isabs(path):
            base = "working"
        elif os.path.join(absolute, "").startswith(self._folder):
            base, path = "protocol", os.path.relpath(absolute, self._folder)
        else:
            base = "root"
        line = {"protocol": self._protocol, "base": base, "path": path, "is_write": is_write, "stamp": stamp}
        os.write(self._log, json.dumps(line, ensure_ascii=False).encode(errors="replace") + b"\n")
