"""What a caching protocol implements."""

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from ._cache import CachedItem
from ._context import Context
from ._link import Item
from ._neighbours import Beacons


class Passing(enum.Enum):
    """What happens to a message that a node is about to forward."""

    FORWARD = "forward"
    STOP = "stop"


@dataclass(slots=True)
class Parcel:
    """A message as it arrives."""

    sender: int
    """The node that first sent it."""
    to: int | None
    """The node that it is for; `None` for a broadcast."""
    via: int
    """The neighbour that it arrived from."""
    hops: int
    """How many hops it has travelled."""
    message: Any
    """An instance of one of the protocol's `messages`."""
    item: Item | None
    """The item sent with it."""
    link_quality: float = 1.0
    """The link quality that the radio reported for the last hop, from 0 to 1."""


class Protocol:
    """One node's part in a caching protocol. Every node has an instance, servers included.

    A public class attribute that is a number, a bool or a string is a setting, with that default. Keep a node's
    state on `self`, and take time and randomness only from the context, or runs will not repeat.
    """

    messages: ClassVar[Sequence[type]] = ()
    """The dataclasses that its nodes send to each other, 16 at most."""
    BEACONS: ClassVar[Beacons] = Beacons.OFF
    """What it needs to know of its neighbours. Beacons cost airtime and energy, and more detail makes them larger."""
    TUNABLE: ClassVar[Mapping[str, Sequence[float | str]]] = {}
    """The settings that `recommend` searches, each with the values to try besides the scenario's."""
    CAVEATS: ClassVar[Mapping[str, str]] = {}
    """Why a comparison may be unfair: for each event, the clause that a verdict adds if `cx.count` counted it."""
    CACHES: ClassVar[bool] = True
    """False if the protocol caches nothing, so that `recommend` does not vary its cache."""

    def validate(self) -> None:
        """Raise `ValueError` here to reject the settings before a run starts."""

    def on_start(self, cx: Context) -> None:
        """This node has been switched on. After a restart it is a new instance, with an empty cache."""

    def on_request(self, cx: Context, item_id: int, attempt: int) -> None:
        """This node needs an item; pass it to `cx.deliver`. Until then this is retried, with `attempt` from 0."""

    def on_message(self, cx: Context, parcel: Parcel) -> None:
        """A message for this node, or a neighbour's broadcast, has arrived. It may be a duplicate."""

    def on_passing(self, cx: Context, parcel: Parcel) -> Passing | None:
        """A message of one frame and without an item is about to be forwarded. `None` forwards it."""
        return None

    def on_passed(self, cx: Context, parcel: Parcel) -> None:
        """A message with an item, or of several frames, has been forwarded."""

    def on_report(self, cx: Context, reading: Item, hops: int) -> None:
        """This node has forwarded or received a sensor's report, whose `reading` is an item that nodes may request."""

    def on_timer(self, cx: Context, timer: Any) -> None:
        """The timer with this name has fired."""

    def on_neighbours_changed(self, cx: Context) -> None:
        """A neighbour came or went, or its own neighbours changed. This needs `BEACONS`."""

    def on_cache_full(self, cx: Context, cached: list[CachedItem], new: CachedItem) -> CachedItem:
        """Returns the item to evict so that `new` fits, or `new` itself to reject it.

        `cached` is `cx.cache.items()`. `cx.cache.put` calls this until `new` fits, unless `cache.policy` names a
        policy other than `native`.
        """
        return cached[0]
