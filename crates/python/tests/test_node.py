"""What a protocol in Python knows of its node and its neighbours."""

import json
import math
from pathlib import Path
from statistics import mean

import motecache
import pytest
from support import EXAMPLE, TINY, variant

BATTERY_AWARE = EXAMPLE.with_name("battery_aware.py")
RANGE_M = 50
# A chain from the data center, whose last link forks.
PLACES = {"gate": (0, 0, 2), "a": (40, 0, 0), "b": (80, 0, 0), "c": (110, 15, 0), "d": (110, -15, 0)}
HOPS = {"gate": 0, "a": 1, "b": 2, "c": 3, "d": 3}


def site(role_of_b="sensor", **settings):
    roles = {"gate": "datacenter", "b": role_of_b}
    rows = [f"{name},{roles.get(name, 'sensor')},{x},{y},{z}" for name, (x, y, z) in PLACES.items()]
    Path("site.csv").write_text("\n".join(["id,role,x,y,z", *rows]))
    items = {key: value for key, value in TINY.items() if not key.startswith("topology")}
    return {"layout": "site.csv", "radio.range_m": RANGE_M, "energy.initial_j": 100, **items, **settings}


def in_range(name):
    return sorted(other for other in PLACES if other != name and math.dist(PLACES[name], PLACES[other]) <= RANGE_M)


def drain(name, joules):
    return {"kind": "drain", "at_s": 1, "nodes": [name], "energy_j": joules}


def observed(capsys, beacons, expression, **settings):
    """The value of `expression` at each node after 40 s, by the node's name, and the names by id."""
    body = f"""
        from motecache import Beacons

        BEACONS = Beacons.{beacons}

        def on_start(self, cx):
            cx.set_timer("look", 40)

        def on_timer(self, cx, timer):
            import json
            print("seen", json.dumps([cx.id, cx.position, {expression}]))
    """
    motecache.run(protocol=variant("observer", body), **site(**settings))
    lines = [json.loads(line[5:]) for line in capsys.readouterr().err.splitlines() if line.startswith("seen ")]
    name_at = {place: name for name, place in PLACES.items()}
    names = {node: name_at[tuple(position)] for node, position, _ in lines}
    assert len(names) == len(PLACES)
    return {names[node]: value for node, _, value in lines}, names


def test_a_node_knows_its_role_power_and_distance_from_the_source(capsys):
    expression = "[cx.role, cx.is_on_mains, cx.battery_level, cx.hops_to(cx.source_of(0))]"
    seen, _ = observed(capsys, "OFF", expression, faults=[drain("b", 75)], routing={"kind": "static"})
    assert seen.pop("gate") == ["datacenter", True, 1, 0]
    for name, values in seen.items():
        assert values == ["sensor", False, pytest.approx(0.25 if name == "b" else 1, abs=0.001), HOPS[name]]


def test_a_node_does_not_know_a_route_that_it_has_not_discovered(capsys):
    seen, _ = observed(capsys, "OFF", "cx.hops_to(cx.source_of(0))", workload={"start_s": 60})
    assert seen == {"gate": 0, "a": None, "b": None, "c": None, "d": None}


def test_neighbour_tables_match_the_layout_and_the_batteries(capsys):
    expression = "[[n.id, n.battery_level, n.neighbours, n.neighbour_levels] for n in cx.neighbours]"
    seen, names = observed(capsys, "TWO_HOP_WITH_ENERGY", expression, faults=[drain("b", 75), drain("c", 50)])

    def level(node):
        return pytest.approx({"b": 0.25, "c": 0.5}.get(names[node], 1), abs=0.005)

    for name, table in seen.items():
        assert sorted(names[node] for node, *_ in table) == in_range(name)
        for node, battery_level, neighbours, levels in table:
            assert sorted(names[other] for other in neighbours) == in_range(names[node])
            assert [battery_level, *levels] == [level(other) for other in [node, *neighbours]]


def test_link_quality_follows_the_signal_to_noise_ratio(capsys):
    body = """
        from motecache import Beacons

        BEACONS = Beacons.ONE_HOP

        def on_passing(self, cx, parcel):
            if cx.position.x == 40 and (neighbour := cx.neighbour(parcel.via)):
                print("quality", parcel.link_quality, neighbour.link_quality)
    """
    radio = {"channel": "log-distance", "tx_dbm": -2, "path_loss": {"shadowing_db": 0}}
    motecache.run(protocol=variant("meter", body), **site(radio=radio, **{"workload.requests_per_node": 12}))
    lines = [line.split()[1:] for line in capsys.readouterr().err.splitlines() if line.startswith("quality ")]
    # Over the 40 m from `b` to `a`. The indicator goes from 0 to 1 between -2 and 8 dB, with some noise.
    snr_db = -2 - 40.2 - 30 * math.log10(40) + 95.4
    assert len(lines) > 10
    for qualities in zip(*lines, strict=True):
        assert mean(map(float, qualities)) == pytest.approx((snr_db + 2) / 10, abs=0.1)


def test_only_neighbours_learn_of_a_death_and_only_from_the_silence(capsys):
    body = """
        from motecache import Beacons

        BEACONS = Beacons.ONE_HOP

        def on_neighbours_changed(self, cx):
            print("changed", cx.now, cx.position.x, len(cx.neighbours))

        def on_request(self, cx, item_id, attempt):
            pass
    """
    settings = site(faults=[{"kind": "kill", "at_s": 30, "nodes": ["d"]}], beacons={"interval_s": 5})
    motecache.run(protocol=variant("watcher", body), **settings)
    lines = [line.split()[1:] for line in capsys.readouterr().err.splitlines() if line.startswith("changed ")]
    late = [(float(now), float(x), int(count)) for now, x, count in lines if float(now) >= 30]
    assert sorted((x, count) for _, x, count in late) == [(80, 2), (110, 1)]
    assert all(now > 35 for now, _, _ in late)


def test_beacons_cost_energy_and_more_detail_costs_more():
    def energy(scope):
        body = f"from motecache import Beacons\nBEACONS = Beacons.{scope}"
        return motecache.run(protocol=variant("beaconing", body), **site()).summary["energy_j"]["by_kind"]

    costs = [energy(scope.name).get("beacon", 0) for scope in motecache.Beacons]
    assert 0 == costs[0] < costs[1] < costs[2] < costs[3]


def test_the_example_caches_what_it_forwards_only_while_its_battery_is_lower_than_its_neighbours():
    def cached_at_b(*faults):
        # As a relay, `b` caches nothing for requests of its own.
        settings = site(role_of_b="relay", faults=faults, **{"protocols.battery_aware.probability": 0})
        return motecache.run(protocol=BATTERY_AWARE, **settings).nodes.set_index("id")["cache_items"]["b"]

    assert cached_at_b(drain("b", 50)) > 0
    assert cached_at_b(drain("b", 50), drain("c", 60), drain("d", 60)) == 0
    assert cached_at_b(drain("b", 70), drain("c", 60), drain("d", 60)) > 0


def test_the_example_gives_one_digest_and_the_same_counts_on_both_engines():
    settings = site(faults=[drain("b", 75)], **{"workload.requests_per_node": 8})
    here, apart = (
        motecache.run(protocol=BATTERY_AWARE, engine=engine, **settings).summary
        for engine in ("in-process", "processes")
    )
    assert here["events"]["low_battery_copies"] > 0 and here["events"]["evictions"] > 0
    assert (apart["processes"], apart["digest"], apart["events"]) == (5, here["digest"], here["events"])


@pytest.mark.parametrize(
    ("beacons", "expression", "fragment"),
    [
        ("OFF", "cx.neighbours", "cx.neighbours needs `BEACONS = motecache.Beacons.ONE_HOP`"),
        ("ONE_HOP", "cx.neighbours[0].neighbours", "Beacons.TWO_HOP`"),
        ("TWO_HOP", "cx.neighbours[0].neighbour_levels", "Beacons.TWO_HOP_WITH_ENERGY`"),
        ("OFF", "cx.hops_to(5)", "0 to 4, not 5"),
    ],
)
def test_asking_for_what_a_node_cannot_know_is_an_error(capsys, beacons, expression, fragment):
    with pytest.raises(motecache.Error) as caught:
        observed(capsys, beacons, expression)
    assert fragment in str(caught.value) and expression in str(caught.value)


def test_under_thread_the_nodes_on_batteries_are_sleepy():
    body = """
        def on_start(self, cx):
            assert cx.is_sleepy != cx.is_on_mains
            cx.count("sleepy" if cx.is_sleepy else "awake")
    """
    settings = {"firmware": "openthread", "topology.nodes": 6, "topology.side_m": 60, "workload.duration_s": 60}
    summary = motecache.run("mote", protocol=variant("dozer", body), **settings).summary
    assert summary["events"]["sleepy"] == 6 - summary["sensors_on_mains"] > 0
