"""The socket over which a callback calls motecache, and the items that it gets. `src/calls.rs` is the other end."""

import json
import operator
import os
from typing import Any, BinaryIO, SupportsIndex


class Item:
    """One copy of an item. It can be sent, cached or delivered only in the callback that got it."""

    __slots__ = ("_callback", "_expires", "_handle", "_id", "_size", "_version")

    def __init__(self, callback: int, view: tuple[int, int, int, int, float]) -> None:
        self._callback = callback
        self._handle, self._id, self._version, self._size, self._expires = view

    @property
    def id(self) -> int:
        """Which item this is."""
        return self._id

    @property
    def version(self) -> int:
        """How often the source had changed it when this copy was made."""
        return self._version

    @property
    def size(self) -> int:
        """Its size in bytes."""
        return self._size

    @property
    def expires(self) -> float:
        """When this copy stops being valid, on the clock of `cx.now`."""
        return self._expires

    def __repr__(self) -> str:
        return f"Item(id={self._id}, version={self._version}, size={self._size}, expires={self._expires})"


class Link:
    """The socket to motecache. Calls that need no reply are queued, and sent with the next call that does."""

    def __init__(self, reader: BinaryIO, writer: BinaryIO) -> None:
        self._reader, self._writer = reader, writer
        self._encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
        self._decode = json.JSONDecoder().raw_decode
        self.calls: list[dict[str, object]] = []
        self.callback = 0
        """Counts the callbacks."""

    def receive(self) -> Any:
        if not (line := self._reader.readline()):
            # motecache has exited. An exception would not do, because the protocol could catch it.
            os._exit(0)
        return self._decode(line.decode())[0]

    def reply(self, outcome: str, value: object) -> None:
        self._writer.write(f'{{"{outcome}":{self._encode(value)}}}\n'.encode())
        self._writer.flush()

    def flush(self, last: dict[str, object]) -> None:
        calls, self.calls = self.calls, []
        calls.append(last)
        self.reply("Ok", calls)

    def request(self, call: dict[str, object]) -> Any:
        self.flush(call)
        return self.receive()

    def item(self, view: tuple[int, int, int, int, float] | None) -> Item | None:
        return None if view is None else Item(self.callback, view)

    def handle(self, item: Item) -> int:
        if not isinstance(item, Item):
            raise TypeError(f"an Item is needed here, not {item!r}")
        if item._callback != self.callback:
            raise ValueError(f"item {item.id} is from an earlier callback; a node keeps items only in cx.cache")
        return item._handle


def below(limit: int, number: SupportsIndex, what: str) -> int:
    try:
        whole = operator.index(number)
    except TypeError:
        raise TypeError(f"{what} is a whole number, not {number!r}") from None
    if not 0 <= whole < limit:
        raise ValueError(f"{what} is from 0 to {limit - 1}, not {whole}")
    return whole


def checked_item_id(number: int) -> int:
    return below(1 << 32, number, "an item's id")
