"""Beacons, and the neighbour table that they fill."""

import enum


class Beacons(enum.Enum):
    """What a node advertises in its beacons."""

    OFF = 0
    """No beacons are sent, unless the router needs them."""
    ONE_HOP = 1
    """Its presence and its battery level."""
    TWO_HOP = 2
    """Also its neighbour list."""
    TWO_HOP_WITH_ENERGY = 3
    """Also their battery levels."""


def declared_beacons(protocol: type) -> Beacons:
    """A `BEACONS` of another type is an ordinary attribute, such as a setting."""
    declared = getattr(protocol, "BEACONS", None)
    return declared if isinstance(declared, Beacons) else Beacons.OFF


def require_beacons(declared: Beacons, needed: Beacons, user: str) -> None:
    """An empty table would look like a node without neighbours, so asking for what is never sent is an error."""
    if declared.value < needed.value:
        raise RuntimeError(f"{user} needs `BEACONS = motecache.{needed}` in the protocol's class, which has {declared}")


class Neighbour:
    """A node in range, as its beacons had described it when the table was read."""

    __slots__ = ("_battery_level", "_beacons", "_id", "_neighbour_levels", "_neighbours", "_quality_percent")

    def __init__(self, beacons: Beacons, view: tuple[int, float, int, list[int], list[float]]) -> None:
        self._beacons = beacons
        self._id, self._battery_level, self._quality_percent, self._neighbours, self._neighbour_levels = view

    @property
    def id(self) -> int:
        """Its address."""
        return self._id

    @property
    def battery_level(self) -> float:
        """Its remaining battery charge when it sent its latest beacon, from 0 to 1."""
        return self._battery_level

    @property
    def link_quality(self) -> float:
        """The link quality that the radio reported for its latest beacon, from 0 to 1."""
        return self._quality_percent / 100

    @property
    def neighbours(self) -> list[int]:
        """The nodes that it hears, including this one, by ascending id. This needs `Beacons.TWO_HOP`."""
        require_beacons(self._beacons, Beacons.TWO_HOP, "Neighbour.neighbours")
        return self._neighbours

    @property
    def neighbour_levels(self) -> list[float]:
        """Their battery levels, in the same order. This needs `Beacons.TWO_HOP_WITH_ENERGY`."""
        require_beacons(self._beacons, Beacons.TWO_HOP_WITH_ENERGY, "Neighbour.neighbour_levels")
        return self._neighbour_levels

    def __repr__(self) -> str:
        return f"Neighbour(id={self._id}, battery_level={self._battery_level}, link_quality={self.link_quality})"
