"""The context through which a protocol sees and controls its node. `src/calls.rs` is the other end.

Arguments are checked here, so that a mistake is reported with the line that made it.
"""

import enum
import json
import math
import operator
import os
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, BinaryIO, SupportsIndex

if TYPE_CHECKING:
    from ._messages import Codec


class Hit(enum.Enum):
    """Where an answer came from."""

    LOCAL = "local"
    """The requester's own cache."""
    PROXIMITY = "proximity"
    """A cache that the requester found nearby."""
    REMOTE = "remote"
    """A cache on the route to the source."""
    GLOBAL = "global"
    """The source itself."""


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


def _below(limit: int, number: SupportsIndex, what: str) -> int:
    try:
        whole = operator.index(number)
    except TypeError:
        raise TypeError(f"{what} is a whole number, not {number!r}") from None
    if not 0 <= whole < limit:
        raise ValueError(f"{what} is from 0 to {limit - 1}, not {whole}")
    return whole


def _item_id(number: int) -> int:
    return _below(1 << 32, number, "an item's id")


class Cache:
    """A node's cache. It holds up to `cache.bytes`, and evicts by `cache.policy`, where `native` is LRU."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._maybe_held: set[int] = set()

    def get(self, item_id: int) -> Item | None:
        """The valid copy of an item, to answer a request with. The policy counts a hit or a miss."""
        item_id = _item_id(item_id)
        if item_id not in self._maybe_held:
            # A sure miss needs no round trip, but the policy must learn of it.
            self._link.calls.append({"cache_get": item_id})
            return None
        item = self._link.item(self._link.request({"cache_get": item_id}))
        if item is None:
            self._maybe_held.remove(item_id)
        return item

    def put(self, item: Item) -> None:
        """Stores `item`, replacing any other copy, unless it is larger than the cache or the policy rejects it."""
        self._link.calls.append({"cache_put": self._link.handle(item)})
        self._maybe_held.add(item.id)

    def __contains__(self, item_id: int) -> bool:
        """Whether it has a valid copy. This does not count as a use of the copy."""
        item_id = _item_id(item_id)
        return item_id in self._maybe_held and bool(self._link.request({"cache_has": item_id}))


class Context:
    """What a protocol can see and do while it handles one event."""

    def __init__(self, link: Link, codec: "Codec", node: int, nodes: int, sources: range) -> None:
        self._link, self._codec, self._id, self._nodes, self._sources = link, codec, node, nodes, sources
        self._cache = Cache(link)
        self._now = 0.0
        self._draws: list[float] = []
        self._timer_numbers: dict[Hashable, int] = {}
        self._timer_names: dict[int, Hashable] = {}
        self._timers_made = 0

    @property
    def id(self) -> int:
        """This node's address."""
        return self._id

    @property
    def now(self) -> float:
        """Seconds since the run began. All nodes' clocks agree."""
        return self._now

    @property
    def cache(self) -> Cache:
        """This node's cache."""
        return self._cache

    def random(self) -> float:
        """A number from 0 up to, but not including, 1. It depends only on the seed and the node."""
        if not self._draws:
            self._draws = self._link.request({"draw": None})[::-1]
        return self._draws.pop()

    def source_of(self, item_id: int) -> int:
        """The node that an item comes from."""
        return self._sources[_item_id(item_id) % len(self._sources)]

    def own_item(self, item_id: int) -> Item | None:
        """A fresh copy of an item, if this node is its source."""
        if self.source_of(item_id) != self._id:
            return None
        return self._link.item(self._link.request({"own_item": _item_id(item_id)}))

    def send(self, to: int, message: object, item: Item | None = None) -> None:
        """Sends `message`, and any `item`, to a node, over as many hops as it takes. It can be lost."""
        handle = None if item is None else self._link.handle(item)
        packed = self._codec.pack(message, "request" if item is None else "data")
        self._link.calls.append({"send": (self._node(to), packed, handle)})

    def broadcast(self, message: object) -> None:
        """Sends `message` to all neighbours, unacknowledged."""
        self._link.calls.append({"broadcast": self._codec.pack(message, "request")})

    def deliver(self, item: Item, hit: Hit, served_by: int) -> bool:
        """Answers this node's open requests for `item`, and returns whether it did.

        An expired copy answers nothing, unless it is a `Hit.GLOBAL` that expired on its way from the source.
        """
        if not isinstance(hit, Hit):
            raise TypeError(f"a Hit is needed here, not {hit!r}")
        return bool(self._link.request({"deliver": (self._link.handle(item), hit.value, self._node(served_by))}))

    def set_timer(self, timer: Hashable, after_s: float) -> None:
        """Schedules `on_timer` with the name `timer` after `after_s` seconds, replacing any timer of that name."""
        if not 0 <= after_s < math.inf:
            raise ValueError(f"a timer's wait is a finite number of seconds from 0, not {after_s!r}")
        self.cancel_timer(timer)
        self._timers_made += 1
        self._timer_numbers[timer], self._timer_names[self._timers_made] = self._timers_made, timer
        self._link.calls.append({"set_timer": (self._timers_made, float(after_s))})

    def cancel_timer(self, timer: Hashable) -> None:
        """Cancels `timer`, if it is set."""
        if (number := self._timer_numbers.get(timer)) is not None:
            self._take_timer(number)
            self._link.calls.append({"cancel_timer": number})

    def hop_time(self, size: int) -> float:
        """The seconds that a frame of `size` bytes takes over one idle hop. Scale waits by it, to suit any radio."""
        return float(self._link.request({"hop_time": _below(1 << 16, size, "a frame's size")}))

    def count(self, event: str) -> None:
        """Counts an `event`, which appears in the summary's `events` and can trigger one of the `CAVEATS`."""
        if not (isinstance(event, str) and event.isidentifier()):
            raise ValueError(f"an event's name has only letters, digits and _, not {event!r}")
        self._link.calls.append({"count": event})

    def _node(self, number: int) -> int:
        return _below(self._nodes, number, "a node's id")

    def _take_timer(self, number: int) -> Hashable:
        name = self._timer_names.pop(number)
        del self._timer_numbers[name]
        return name
