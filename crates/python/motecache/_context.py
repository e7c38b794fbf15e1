"""The context through which a protocol sees and controls its node. `src/calls.rs` is the other end.

Arguments are checked here, so that a mistake is reported with the line that made it.
"""

import enum
import math
from collections.abc import Hashable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from ._cache import Cache
from ._link import Item, Link, below, checked_item_id
from ._neighbours import Beacons, Neighbour, declared_beacons, require_beacons

if TYPE_CHECKING:
    from ._messages import Codec
    from ._protocol import Protocol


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


class Position(NamedTuple):
    """A point in metres. `math.dist` gives the distance between two."""

    x: float
    y: float
    z: float


class Context:
    """What a protocol can see and do while it handles one event."""

    def __init__(self, link: Link, codec: "Codec", node: dict[str, Any], protocol: "Protocol") -> None:
        """`node` is `NodeView` of `src/forwarder.rs`."""
        self._link, self._codec = link, codec
        self._id: int = node["id"]
        self._nodes: int = node["nodes"]
        self._sources = range(*node["sources"])
        self._stand_ins: list[tuple[int, int]] = []
        self._role: str = node["role"]
        self._position = Position(**node["position"])
        self._is_on_mains: bool = node["is_on_mains"]
        self._is_sleepy: bool = node["is_sleepy"]
        self._beacons = declared_beacons(type(protocol))
        rule = partial(protocol.on_cache_full, self) if node["chooses_victims"] else None
        self._cache = Cache(link, node["cache_bytes"], rule)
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

    @property
    def role(self) -> str:
        """This node's role, as in a layout: `sensor`, `actuator`, `relay`, `sink` or `datacenter`."""
        return self._role

    @property
    def position(self) -> Position:
        """Where this node was deployed. A node that moves does not learn its new position."""
        return self._position

    @property
    def is_on_mains(self) -> bool:
        """Whether this node has mains power, and so no battery to save."""
        return self._is_on_mains

    @property
    def is_sleepy(self) -> bool:
        """Whether this node is a sleepy end device, which polls its parent and hears no broadcasts."""
        return self._is_sleepy

    @property
    def battery_level(self) -> float:
        """The remaining battery charge, from 0 to 1. Always 1 on mains power."""
        return float(self._link.request({"battery_level": None}))

    @property
    def neighbours(self) -> list[Neighbour]:
        """The neighbours found by beacons, by ascending id. With two-hop beacons, only those that hear this node."""
        require_beacons(self._beacons, Beacons.ONE_HOP, "cx.neighbours")
        return [Neighbour(self._beacons, view) for view in self._link.request({"neighbours": None})]

    def neighbour(self, node: int) -> Neighbour | None:
        """One of `neighbours`, if `node` is among them."""
        require_beacons(self._beacons, Beacons.ONE_HOP, "cx.neighbour")
        view = self._link.request({"neighbour": self._node(node)})
        return None if view is None else Neighbour(self._beacons, view)

    @property
    def gateway(self) -> int:
        """The gateway that this node uses. On a gateway, that is the node itself."""
        return int(self._link.request({"gateway": None}))

    @property
    def parent(self) -> int | None:
        """The next hop toward the gateway, if the router keeps one, as RPL does and Thread does for a child."""
        parent: int | None = self._link.request({"parent": None})
        return parent

    def hops_to(self, node: int) -> int | None:
        """The length of the route to `node`, if the router knows one. Geographic routing can only estimate it."""
        hops: int | None = self._link.request({"hops_to": self._node(node)})
        return hops

    def random(self) -> float:
        """A number from 0 up to, but not including, 1. It depends only on the seed and the node."""
        if not self._draws:
            self._draws = self._link.request({"draw": None})[::-1]
        return self._draws.pop()

    def source_of(self, item_id: int) -> int:
        """The node that an item comes from. Where that is one of several gateways, it can change during a run."""
        usual = self._sources[checked_item_id(item_id) % len(self._sources)]
        return dict(self._stand_ins).get(usual, usual) if self._stand_ins else usual

    def own_item(self, item_id: int) -> Item | None:
        """A fresh copy of an item, if this node is its source."""
        if self.source_of(item_id) != self._id:
            return None
        return self._link.item(self._link.request({"own_item": checked_item_id(item_id)}))

    def block(self, item_id: int) -> Item | None:
        """A block of the disseminated object, if this node has it in flash."""
        return self._link.item(self._link.request({"block": checked_item_id(item_id)}))

    def store_block(self, block: Item) -> None:
        """Writes a block of the disseminated object to flash. `deliver` does this for a requested block."""
        self._link.calls.append({"store_block": self._link.handle(block)})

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
        return float(self._link.request({"hop_time": below(1 << 16, size, "a frame's size")}))

    def count(self, event: str) -> None:
        """Counts an `event`, which appears in the summary's `events` and can trigger one of the `CAVEATS`."""
        if not (isinstance(event, str) and event.isidentifier()):
            raise ValueError(f"an event's name has only letters, digits and _, not {event!r}")
        self._link.calls.append({"count": event})

    def _node(self, number: int) -> int:
        return below(self._nodes, number, "a node's id")

    def _take_timer(self, number: int) -> Hashable:
        name = self._timer_names.pop(number)
        del self._timer_numbers[name]
        return name
