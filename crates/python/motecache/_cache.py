"""A node's cache, as its protocol sees it. `src/calls.rs` and `src/cache.rs` are the other end."""

from collections.abc import Callable
from typing import Any

from ._link import Item, Link, checked_item_id


class CachedItem(Item):
    """A copy in the cache, with its use up to the time that it was listed."""

    __slots__ = ("_hits", "_stored_at", "_used_at")

    def __init__(self, callback: int, view: tuple[Any, int, float, float]) -> None:
        item, self._hits, self._stored_at, self._used_at = view
        super().__init__(callback, item)

    @property
    def hits(self) -> int:
        """How often `cx.cache.get` has found it since it was stored."""
        return self._hits

    @property
    def stored_at(self) -> float:
        """When it entered the cache, on the clock of `cx.now`."""
        return self._stored_at

    @property
    def used_at(self) -> float:
        """The time of its last hit, or else `stored_at`."""
        return self._used_at


ReplacementRule = Callable[[list[CachedItem], CachedItem], CachedItem]


class Cache:
    """A node's cache. It evicts by `cache.policy`, where `native` is the protocol's `on_cache_full`, or else LRU."""

    def __init__(self, link: Link, capacity: int, rule: ReplacementRule | None) -> None:
        self._link, self._capacity, self._rule = link, capacity, rule
        self._maybe_held: set[int] = set()
        self._is_choosing_victim = False

    @property
    def capacity(self) -> int:
        """Its size in bytes."""
        return self._capacity

    @property
    def free(self) -> int:
        """The bytes that no valid copy takes."""
        return int(self._link.request({"cache_free": None}))

    def get(self, item_id: int) -> Item | None:
        """The valid copy of an item, to answer a request with. The policy counts a hit or a miss."""
        item_id = checked_item_id(item_id)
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
        if self._rule is None:
            self._link.calls.append({"cache_put": self._link.handle(item)})
        else:
            self._put_by(self._rule, item)
        self._maybe_held.add(item.id)

    def remove(self, item_id: int) -> None:
        """Discards any copy of an item. This does not count as an eviction."""
        item_id = checked_item_id(item_id)
        self._link.calls.append({"cache_remove": item_id})
        self._maybe_held.discard(item_id)

    def items(self) -> list[CachedItem]:
        """The valid copies, the least recently used first. Listing them does not count as a use."""
        return self._listed(self._link.request({"cache_items": None}))

    def __contains__(self, item_id: int) -> bool:
        """Whether it has a valid copy. This does not count as a use of the copy."""
        item_id = checked_item_id(item_id)
        return item_id in self._maybe_held and bool(self._link.request({"cache_has": item_id}))

    def _listed(self, views: list[Any]) -> list[CachedItem]:
        return [CachedItem(self._link.callback, view) for view in views]

    def _put_by(self, rule: ReplacementRule, item: Item) -> None:
        if self._is_choosing_victim:
            raise RuntimeError("on_cache_full cannot call cx.cache.put, which is waiting for its choice")
        while views := self._link.request({"cache_put_if_room": self._link.handle(item)}):
            *cached, new = candidates = self._listed(views)
            self._is_choosing_victim = True
            try:
                victim = rule(cached, new)
            finally:
                self._is_choosing_victim = False
            if not (isinstance(victim, Item) and any(victim.id == candidate.id for candidate in candidates)):
                raise TypeError(f"on_cache_full returns one of the cached items, or the new one, not {victim!r}")
            if victim.id == new.id:
                return
            self._link.calls.append({"cache_evict": victim.id})
            self._maybe_held.discard(victim.id)
