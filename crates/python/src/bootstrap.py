"""The interpreter's first code. It reads the package from the socket, and runs the host."""

import sys

if sys.version_info < (3, 11):
    sys.exit("a protocol in Python needs Python 3.11 or later, and " + sys.executable + " is older")


def main() -> None:
    import fcntl
    import io
    import json
    import os
    import signal
    from importlib import import_module
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any

    # After a hangup, motecache shuts the run down cleanly, and ends this process.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)

    # Nothing is ever written to standard input. When motecache exits and the pipe closes, this
    # process is killed, even in an endless loop: by the kernel on Linux, and elsewhere by a thread.
    pipe = os.dup(0)
    if sys.platform == "linux":
        fcntl.fcntl(pipe, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(pipe, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)
    else:
        from threading import Thread

        Thread(target=lambda: os.read(pipe, 1) or os._exit(1), daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    class Terminal(io.FileIO):
        """Drops what cannot be written, so that printing to a closed terminal does not end the run."""

        def write(self, data: Any, /) -> int:
            try:
                return super().write(data)
            except OSError:
                return memoryview(data).nbytes

    # What a protocol prints goes to standard error, a line at a time.
    socket = os.dup(1)
    os.dup2(2, 1)
    terminal = io.BufferedWriter(Terminal(2, "w", closefd=False))
    sys.stdout = sys.stderr = io.TextIOWrapper(terminal, sys.stderr.encoding, "backslashreplace", line_buffering=True)

    reader, writer = open(socket, "rb"), open(socket, "wb", closefd=False)
    sources = {"motecache." + name: source for name, source in json.loads(reader.readline() or "[]")}
    if not sources:
        return
    sources["motecache"] = sources.pop("motecache.__init__")

    class Importer:
        def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
            if name not in sources:
                return None
            return ModuleSpec(name, self, is_package=name == "motecache")  # type: ignore[arg-type]

        def create_module(self, spec: ModuleSpec) -> None:
            return None

        def exec_module(self, module: ModuleType) -> None:
            exec(compile(sources[module.__name__], "<" + module.__name__ + ">", "exec"), vars(module))

    sys.meta_path.insert(0, Importer())
    import_module("motecache._host").serve(reader, writer)


main()
