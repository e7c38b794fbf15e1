"""Protocols in Python under reports, reads between sensors, dissemination and failover."""

from pathlib import Path

import motecache
from support import EXAMPLE, SMALL, variant


def chain(kind, **settings):
    """A sink and four sensors in a line, with RPL."""
    rows = [f"{node},{'sensor' if node else 'sink'},{40 * node},0" for node in range(5)]
    Path("chain.csv").write_text("\n".join(["id,role,x,y", *rows]))
    workload = {"kind": kind, "start_s": 60}
    return {"layout": "chain.csv", "radio.range_m": 50, "routing.kind": "rpl", "workload": workload, **settings}


READINGS = {"items.count": 4, "workload.requests_per_node": 20, "reports": {"period_s": 200, "bytes": 20}}


def test_a_node_sees_the_reports_that_pass_it_and_may_serve_their_readings():
    body = """
        on_passed = Protocol.on_passed

        def on_report(self, cx, reading, hops):
            # Sensors have the ids 0 to 3 from the sink outward, and the sink has 4.
            depth = cx.position.x / 40
            assert (cx.gateway, cx.parent) == (4, {4: None, 0: 4}.get(cx.id, cx.id - 1))
            assert hops == cx.source_of(reading.id) + 1 - depth
            cx.count(f"reports_at_{cx.role}")
            cx.cache.put(reading)
    """
    settings = chain("sink-query", **READINGS)
    plain, keeper = (motecache.run(protocol=mine, **settings).summary for mine in (EXAMPLE, variant("keeper", body)))
    assert keeper["events"]["reports_at_sink"] == keeper["reports"]["delivered"] > 0
    assert keeper["events"]["reports_at_sensor"] > 0
    assert keeper["hits"]["global"] < plain["hits"]["global"] and keeper["requests"]["stale"] == 0


def test_sensors_read_each_other():
    summary = motecache.run(protocol=EXAMPLE, **chain("peer-query", **READINGS)).summary
    assert summary["requests"]["completed"] == summary["requests"]["issued"] == 4 * 20
    assert summary["hits"]["global"] > 0 and summary["hits"]["remote"] > 0


def test_a_dissemination_completes_and_is_cheaper_from_the_flash_of_nodes_on_the_way():
    body = """
        def on_passed(self, cx, parcel):
            cx.store_block(parcel.item)

        def on_passing(self, cx, parcel):
            if block := cx.block(parcel.message.item_id):
                cx.send(parcel.sender, Reply(Hit.REMOTE), block)
                return Passing.STOP
    """
    settings = chain("dissemination", **{"dissemination.bytes": 2000})
    protocols = variant("direct", "on_passing = Protocol.on_passing"), variant("flash", body)
    direct, flash = (motecache.run(protocol=mine, **settings).summary for mine in protocols)
    assert direct["dissemination"]["complete_ratio"] == flash["dissemination"]["complete_ratio"] == 1
    assert direct["hits"]["remote"] == 0 < flash["hits"]["remote"]
    assert flash["dissemination"]["energy_j"] < direct["dissemination"]["energy_j"]


def test_requests_fail_over_to_another_data_center_as_in_rust():
    fetcher = variant("fetcher", "on_passing, on_passed = Protocol.on_passing, Protocol.on_passed")
    Path("two.csv").write_text(
        "id,role,x,y\nwest,datacenter,0,0\na,sensor,40,0\nb,sensor,80,0\neast,datacenter,120,0\n"
    )
    settings = {key: value for key, value in SMALL.items() if not key.startswith("topology")}
    settings |= {"layout": "two.csv", "radio.range_m": 50, "workload.requests_per_node": 30}
    faults = [{"kind": "kill", "at_s": 60, "nodes": ["east"]}]
    python, rust = (motecache.run(protocol=name, faults=faults, **settings).summary for name in (fetcher, "simple"))
    assert python["requests"] == rust["requests"] and python["hits"] == rust["hits"]
    # Half of the items come from the dead one.
    assert python["requests"]["failed"] < python["requests"]["issued"] / 10
