"""An emulator for cooperative caching in wireless sensor networks.

`run`, `compare`, `sweep` and `recommend` run experiments and return pandas tables. Subclass `Protocol` to use a
caching protocol of your own in them.
"""

from typing import TYPE_CHECKING

from ._cache import Cache, CachedItem
from ._context import Context, Hit, Position
from ._link import Item
from ._neighbours import Beacons, Neighbour
from ._protocol import Parcel, Passing, Protocol

if TYPE_CHECKING:
    from ._commands import compare, recommend, run, sweep
    from ._process import Error, InputError
    from ._results import Figure, Recommendation, Run, Study

__all__ = [
    "Beacons",
    "Cache",
    "CachedItem",
    "Context",
    "Error",
    "Figure",
    "Hit",
    "InputError",
    "Item",
    "Neighbour",
    "Parcel",
    "Passing",
    "Position",
    "Protocol",
    "Recommendation",
    "Run",
    "Study",
    "compare",
    "recommend",
    "run",
    "sweep",
]

if not TYPE_CHECKING:

    def __getattr__(name):
        # Every node process imports this package, and does not need the rest of it.
        if name not in __all__:
            raise AttributeError(f"module 'motecache' has no attribute {name!r}")
        from . import _commands, _process, _results

        return next(vars(module)[name] for module in (_commands, _process, _results) if name in vars(module))

    def __dir__():
        return __all__
