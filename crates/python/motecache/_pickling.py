"""Saving a class, such as one from a notebook's cell, as a file that motecache can load.

The file's contents go into a study's fingerprint. So they change with the class and, as far as possible, with
nothing else: a study then resumes after the notebook has been restarted.
"""

import base64
import hashlib
import io
import linecache
import marshal
import os
import re
import sys
import tempfile
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from ._loading import is_installed
from ._protocol import Protocol

_FILE = '''"""The class {name}, as the motecache package saved it."""

import base64, linecache, pickle, sys

if sys.version_info[:2] != {version}:
    raise ImportError("this protocol was saved by Python {version[0]}.{version[1]}, and runs in no other")

# Where its imports were found.
sys.path[:0] = {folders!r}

# Its source, for tracebacks. Editing this changes nothing.
for name, lines in {sources!r}.items():
    linecache.cache[name] = (0, None, lines, name)

protocol = pickle.loads(base64.b64decode({pickled!r}))
'''


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Omits what differs from one Python process to the next."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.sources: dict[str, list[str]] = {}

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, CodeType):
            # cloudpickle would drop the file's name. Marshal's later versions depend on reference counts.
            return marshal.loads, (marshal.dumps(self._relocated(value), 2),)
        reduced = super().reducer_override(value)
        if isinstance(value, type) and isinstance(reduced, tuple):
            # cloudpickle gives each class a random id, so that one process can load it twice.
            arguments = (None if isinstance(a, str) and re.fullmatch("[0-9a-f]{32}", a) else a for a in reduced[1])
            return reduced[0], tuple(arguments), *reduced[2:]
        return reduced

    def _relocated(self, code: CodeType) -> CodeType:
        inner = tuple(self._relocated(part) if isinstance(part, CodeType) else part for part in code.co_consts)
        return code.replace(co_filename=self._renamed(code.co_filename), co_consts=inner)

    def _renamed(self, file: str) -> str:
        """A cell's file name contains the kernel's process id."""
        lines = linecache.getlines(file)
        if os.path.isfile(file) or not lines:
            return file
        name = f"cell {hashlib.sha256(''.join(lines).encode()).hexdigest()[:8]}"
        self.sources[name] = lines
        return name


def name_of(protocol: type[Protocol]) -> str:
    """`coin_flip` for `CoinFlip`."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", protocol.__name__).lower()


def save(protocol: type[Protocol], folder: Path) -> Path:
    """Writes `protocol` to a file below `folder`, at a path that is named after its contents."""
    text, name = _as_source(protocol), name_of(protocol)
    path = folder / f"{name}-{hashlib.sha256(text.encode()).hexdigest()[:12]}.py"
    folder.mkdir(parents=True, exist_ok=True)
    # Another process may be running it.
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        partial = Path(scratch, path.name)
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    return path


def _as_source(protocol: type[Protocol]) -> str:
    # By value, so that what runs is this class object, even if its file has been edited since.
    module = sys.modules.get(protocol.__module__)
    must_register = module and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    if must_register:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickler.dump(protocol)
    except Exception as error:
        raise TypeError(
            f"{protocol.__name__} uses something that cannot be sent to another process: {error}"
        ) from error
    finally:
        if must_register:
            cloudpickle.unregister_pickle_by_value(module)
    folders = [folder for folder in map(os.path.abspath, sys.path) if os.path.isdir(folder)]
    return _FILE.format(
        name=protocol.__name__,
        version=tuple(sys.version_info[:2]),
        folders=[folder for folder in dict.fromkeys(folders) if not is_installed(folder)],
        sources=pickler.sources,
        pickled=base64.b64encode(buffer.getvalue()).decode(),
    )
