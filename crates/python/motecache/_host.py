"""The process that runs a user's protocol for motecache. `src/forwarder.rs` and `src/module.rs` are the other end."""

import os
import signal
import sys
from typing import Any, BinaryIO

from . import _loading
from ._context import Context
from ._link import Link
from ._messages import Codec
from ._protocol import Parcel, Passing, Protocol
from ._reads import ReadLog


class Host:
    """One protocol, with an instance for each node that has started."""

    def __init__(self, link: Link, path: str, working_directory: str | None, log: str) -> None:
        if working_directory:
            os.chdir(working_directory)
        reads = ReadLog(log, path)
        sys.addaudithook(reads.audit)
        known = {*sys.modules, _loading.MODULE}
        self._link = link
        self._protocol = _loading.load(path)
        self._codec = Codec(self._protocol.messages)
        self._nodes: dict[int, tuple[Protocol, Context]] = {}
        imports = _loading.imports(known)
        # An extension module is loaded without being opened.
        for file in imports:
            reads.record(file)
        callbacks = _loading.callbacks(self._protocol)
        link.reply("Ok", {"callbacks": callbacks, "imports": imports, **_loading.declarations(self._protocol)})

    def handle(self, request: list[Any]) -> None:
        if request[0] != "settings":
            return self._link.flush({"return": self._call(*request)})
        try:
            self._link.reply("Ok", {"Ok": _loading.complete_settings(self._protocol, request[1])})
        except _loading.SettingError as error:
            self._link.reply("Ok", {"Err": error.args})

    def _call(self, callback: str, node: int, now: float, stand_ins: list[Any], arguments: list[Any]) -> bool:
        """Runs one callback, and returns whether it stopped a passing message."""
        self._link.callback += 1
        if callback == "on_start":
            view, settings = arguments
            protocol = _loading.instance(self._protocol, settings)
            self._nodes[node], arguments = (protocol, Context(self._link, self._codec, view, protocol)), []
        protocol, cx = self._nodes[node]
        cx._now, cx._stand_ins = now, stand_ins
        if callback == "on_timer":
            arguments = [cx._take_timer(arguments[0])]
        elif callback == "on_report":
            arguments[0] = self._link.item(arguments[0])
        elif callback in ("on_message", "on_passing", "on_passed"):
            sender, to, via, hops, kind, fields, item, quality_percent = arguments
            message = self._codec.unpack(kind, fields)
            arguments = [Parcel(sender, to, via, hops, message, self._link.item(item), quality_percent / 100)]
        result = getattr(protocol, callback)(cx, *arguments)
        if result is not None and callback == "on_passing" and not isinstance(result, Passing):
            raise TypeError(f"on_passing returns Passing.STOP, Passing.FORWARD or None, not {result!r}")
        return result is Passing.STOP


def _described(error: BaseException) -> str:
    """The traceback, with only the user's frames."""
    import traceback

    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith("<motecache")]
    return "".join(report.format()).rstrip().encode(errors="replace").decode()


def serve(reader: BinaryIO, writer: BinaryIO) -> None:
    """Loads the file that motecache names, and handles requests until motecache exits."""
    # motecache interrupts a protocol that keeps it waiting after Ctrl-C, to learn where it is.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    link, host = Link(reader, writer), None
    while True:
        try:
            request = link.receive()
            if host is None:
                host = Host(link, *request)
            else:
                host.handle(request)
        except BaseException as error:
            link.reply("Err", _described(error))
