"""A node with less charge left than most of its neighbours caches every item that it forwards, to forward less."""

from coin_flip import CoinFlip
from motecache import Beacons, CachedItem, Context, Parcel


class BatteryAware(CoinFlip):
    BEACONS = Beacons.ONE_HOP

    def on_passed(self, cx: Context, parcel: Parcel) -> None:
        level, neighbours = cx.battery_level, cx.neighbours
        if parcel.item and sum(neighbour.battery_level > level for neighbour in neighbours) > len(neighbours) / 2:
            cx.count("low_battery_copies")
            cx.cache.put(parcel.item)
        else:
            super().on_passed(cx, parcel)

    def on_cache_full(self, cx: Context, cached: list[CachedItem], new: CachedItem) -> CachedItem:
        """Evicts the copy that is likely to save the fewest hops. On a tie, that is the least recently used."""
        return min([*cached, new], key=lambda item: (item.hits + 1) * (cx.hops_to(cx.source_of(item.id)) or 1))
