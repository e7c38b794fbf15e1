"""Dataclasses as bytes, by the rules of bincode, so that they cost on the air what a Rust protocol's messages do."""

import dataclasses
import operator
import struct
import sys
import typing
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from ._context import Hit

MAX_KINDS = 16
"""A message's kind has half of its header byte."""
MAX_BYTES = 1 << 16
TRAFFIC_CLASSES = ("request", "data", "index", "election", "handover", "sync")

Write = Callable[[Any, bytearray], None]
Read = Callable[[Iterator[int]], Any]

_HITS = list(Hit)
_WIDTHS = {251: 2, 252: 4, 253: 8}
"""The first byte of a number above 250, and how many follow it."""


def _write_int(value: Any, out: bytearray) -> None:
    number = operator.index(value)
    if not 0 <= number < 1 << 64:
        raise ValueError("an int on the air is from 0 to 2**64 - 1")
    if number < 251:
        return out.append(number)
    marker, width = next((marker, width) for marker, width in _WIDTHS.items() if number < 1 << 8 * width)
    out.append(marker)
    out += number.to_bytes(width, "little")


def _read_int(source: Iterator[int]) -> int:
    first = next(source)
    return first if first < 251 else int.from_bytes(islice(source, _WIDTHS[first]), "little")


def _write_bytes(value: Any, out: bytearray) -> None:
    _write_int(len(value), out)
    out += value


def _write_bool(value: Any, out: bytearray) -> None:
    if value not in (False, True):
        raise TypeError("a bool is needed")
    out.append(bool(value))


def _write_hit(value: Any, out: bytearray) -> None:
    if not isinstance(value, Hit):
        raise TypeError("a Hit is needed")
    out.append(_HITS.index(value))


_PLAIN: dict[object, tuple[Write, Read]] = {
    int: (_write_int, _read_int),
    bool: (_write_bool, lambda source: bool(next(source))),
    float: (
        lambda value, out: out.extend(struct.pack("<d", value)),
        lambda source: struct.unpack("<d", bytes(islice(source, 8)))[0],
    ),
    bytes: (_write_bytes, lambda source: bytes(islice(source, _read_int(source)))),
    Hit: (_write_hit, lambda source: _HITS[next(source)]),
}


def _coding(annotation: object, location: str) -> tuple[Write, Read]:
    if annotation in _PLAIN:
        return _PLAIN[annotation]
    if typing.get_origin(annotation) is not list:
        raise TypeError(f"{location} is {annotation}; a field is an int, float, bool, bytes or Hit, or a list of those")
    write_one, read_one = _coding(typing.get_args(annotation)[0], location)

    def write(values: Any, out: bytearray) -> None:
        _write_int(len(values), out)
        for value in values:
            write_one(value, out)

    return write, lambda source: [read_one(source) for _ in range(_read_int(source))]


class _Kind:
    def __init__(self, number: int, message: type) -> None:
        if not (isinstance(message, type) and dataclasses.is_dataclass(message)):
            raise TypeError(f"`messages` has {message!r}, which is not a dataclass")
        self.number, self.message = number, message
        self.traffic: str | None = getattr(message, "traffic", None)
        if self.traffic is not None and self.traffic not in TRAFFIC_CLASSES:
            raise ValueError(f"{message.__name__}.traffic is {self.traffic!r}; it takes: {', '.join(TRAFFIC_CLASSES)}")
        # A class that was saved from a notebook has lost its module's names.
        hints = typing.get_type_hints(message, localns={"Hit": Hit, "motecache": sys.modules["motecache"]})
        names = [field.name for field in dataclasses.fields(message)]
        self.fields = [(name, *_coding(hints[name], f"{message.__name__}.{name}")) for name in names]


class Codec:
    """Packs and unpacks the messages of one protocol."""

    def __init__(self, messages: Sequence[type]) -> None:
        if not isinstance(messages, list | tuple):
            raise TypeError(f"`messages` is a list of dataclasses, not {messages!r}")
        if len(messages) > MAX_KINDS:
            raise ValueError(f"`messages` has {len(messages)} classes, and may have {MAX_KINDS}")
        self._kinds = [_Kind(number, message) for number, message in enumerate(messages)]
        self._by_class: dict[type, _Kind] = {kind.message: kind for kind in self._kinds}

    def pack(self, message: object, default_traffic: str) -> tuple[int, list[int], str]:
        """The kind of `message`, the bytes of its fields, and its traffic class."""
        kind = self._by_class.get(type(message))
        if kind is None:
            raise TypeError(f"{message!r} is not an instance of a class in the protocol's `messages`")
        out = bytearray()
        for name, write, _ in kind.fields:
            value = getattr(message, name)
            try:
                write(value, out)
            except (TypeError, ValueError, struct.error) as error:
                raise ValueError(f"{kind.message.__name__}.{name} cannot be {value!r}: {error}") from None
        if len(out) > MAX_BYTES:
            raise ValueError(f"this {kind.message.__name__} has {len(out)} bytes, and a message may have {MAX_BYTES}")
        return kind.number, list(out), kind.traffic or default_traffic

    def unpack(self, number: int, fields: Sequence[int]) -> object:
        kind, source = self._kinds[number], iter(fields)
        return kind.message(**{name: read(source) for name, _, read in kind.fields})
