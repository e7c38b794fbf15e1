"""What a protocol in Python can see of its cache, and replacement rules of its own."""

from pathlib import Path
from textwrap import dedent, indent

import motecache
import pytest
from support import SMALL, TINY, variant

# Long enough for the policies to differ. Copies also expire.
BUSY = {**SMALL, "topology.nodes": 5, "workload.requests_per_node": 40, "items.ttl_s": 400}

SIMPLE = """
from dataclasses import dataclass

from motecache import Hit, Protocol


@dataclass
class Request:
    item_id: int


@dataclass
class Reply:
    pass


class Simple(Protocol):
    messages = (Request, Reply)

    def on_request(self, cx, item_id, attempt):
        if item := cx.cache.get(item_id):
            cx.deliver(item, Hit.LOCAL, cx.id)
        else:
            cx.send(cx.source_of(item_id), Request(item_id))

    def on_message(self, cx, parcel):
        if not parcel.item:
            cx.send(parcel.sender, Reply(), cx.own_item(parcel.message.item_id))
        elif cx.deliver(parcel.item, Hit.GLOBAL, parcel.sender):
            cx.cache.put(parcel.item)

    def on_cache_full(self, cx, cached, new):
"""

RULES = {
    "lru": "return cached[0]",
    "fifo": "return min(cached, key=lambda item: item.stored_at)",
    "lfu": "return min(cached, key=lambda item: item.hits)",
}


def evicting(rule):
    """Writes the built-in `simple` in Python, with `rule` as the body of its `on_cache_full`."""
    path = Path("evicting.py")
    path.write_text(SIMPLE + indent(dedent(rule), " " * 8) + "\n")
    return path


def figures(protocol, policy):
    summary = motecache.run(protocol=protocol, **BUSY, **{"cache.policy": policy}).summary
    return {figure: summary[figure] for figure in ("hits", "latency_s", "frames", "energy_j", "events")}


def test_rules_in_python_equal_the_built_in_policies():
    built_in = {policy: figures("simple", policy) for policy in RULES}
    assert len({run["hits"]["local"] for run in built_in.values()}) == len(RULES)
    for policy, rule in RULES.items():
        assert figures(evicting(rule), "native") == built_in[policy]


def test_another_policy_replaces_the_rule():
    assert figures(evicting("raise SystemExit"), "fifo") == figures("simple", "fifo")


def test_returning_the_new_item_rejects_it():
    rule = """
        assert (new.hits, new.stored_at) == (0, cx.now) and new.size > cx.cache.free and new.id not in cx.cache
        cx.count("rejections")
        return new
    """
    events = figures(evicting(rule), "native")["events"]
    assert events["rejections"] > 0 and "evictions" not in events


def test_the_listing_agrees_with_a_record_of_every_use():
    body = """
        def on_start(self, cx):
            self.uses = {}

        def on_request(self, cx, item_id, attempt):
            cached = cx.cache.items()
            assert [item.id for item in cached] == [known for known in self.uses if known in cx.cache]
            for item in cached:
                uses = self.uses[item.id]
                assert (item.stored_at, item.used_at, item.hits) == (uses[0], uses[-1], len(uses) - 1)
                assert item.expires > cx.now
            assert cx.cache.capacity == 300 == cx.cache.free + sum(item.size for item in cached)
            if item := cx.cache.get(item_id):
                self.uses[item_id] = [*self.uses.pop(item_id), cx.now]
                cx.deliver(next(listed for listed in cached if listed.id == item_id), Hit.LOCAL, cx.id)
                if len(self.uses[item_id]) == 3:
                    free = cx.cache.free
                    cx.cache.remove(item_id)
                    assert item_id not in cx.cache and cx.cache.free == free + item.size
                    cx.count("removals")
            else:
                cx.send(cx.source_of(item_id), Request(item_id))

        def on_message(self, cx, parcel):
            super().on_message(cx, parcel)
            if parcel.item:
                self.uses.pop(parcel.item.id, None)
                self.uses[parcel.item.id] = [cx.now]

        on_passing, on_passed = Protocol.on_passing, Protocol.on_passed
    """
    summary = motecache.run(protocol=variant("auditor", body), **{**BUSY, "items.ttl_s": 150}).summary
    assert summary["hits"]["local"] > summary["events"]["removals"] > 0 and summary["events"]["evictions"] > 0


@pytest.mark.parametrize(
    ("rule", "fragment"),
    [
        ("pass", "one of the cached items, or the new one, not None"),
        ("return cached[0].id", r"one of the cached items, or the new one, not \d"),
        ("cx.cache.put(new)", "cannot call cx.cache.put"),
        ("return cached[99]", r"(?s)in on_cache_full.*IndexError"),
    ],
)
def test_a_wrong_rule_ends_the_run(rule, fragment):
    with pytest.raises(motecache.Error, match=fragment):
        motecache.run(protocol=evicting(rule), **{**TINY, "workload.requests_per_node": 10})
