"""Small synthetic versions of the input files that the manual expects the reader to supply."""

import gzip
import json
import math
import subprocess
from collections.abc import Callable, Iterable
from itertools import permutations

# Like the Intel lab: 54 motes in a room of 40 by 30 m.
LAB = {number + 1: (number % 9 * 5.0, number // 9 * 6.0) for number in range(54)}
SITE = {number + 1: (number % 4 * 6.0, number // 4 * 6.0) for number in range(12)}


def lines(*parts: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for part in parts for line in part).encode()


def pairs(nodes: dict[int, tuple[float, float]], range_m: float) -> list[tuple[int, int]]:
    return [(a, b) for a, b in permutations(nodes, 2) if math.dist(nodes[a], nodes[b]) <= range_m]


def table() -> bytes:
    return lines(["id,x,y"], (f"{node},{x},{y}" for node, (x, y) in SITE.items()))


def geojson() -> bytes:
    features = [
        {
            "type": "Feature",
            "properties": {"id": node},
            "geometry": {"type": "Point", "coordinates": [8.52 + x / 75_000, 47.25 + y / 111_000]},
        }
        for node, (x, y) in SITE.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def k7() -> bytes:
    start = "2024-05-01 10:00:00"
    head = json.dumps({"start_date": start, "stop_date": start, "node_count": len(SITE), "channels": [26]})
    rows = (f"{start},{a},{b},26,-70,0.95,100" for a, b in pairs(SITE, 9))
    return gzip.compress(lines([head, "datetime,src,dst,channel,mean_rssi,pdr,tx_count"], rows))


def ns2_movement() -> bytes:
    starts = (f"$node_({n}) set X_ {x * 20}\n$node_({n}) set Y_ {y * 20}" for n, (x, y) in SITE.items())
    return lines(starts, ['$ns_ at 5.0 "$node_(1) setdest 50 50 1"'])


def cooja() -> bytes:
    medium = (
        "<radiomedium>org.contikios.cooja.radiomediums.UDGM<transmitting_range>9</transmitting_range></radiomedium>"
    )
    motes = (
        f'<mote><interface_config>org.contikios.cooja.interfaces.Position<pos x="{x}" y="{y}"/></interface_config>'
        f"<interface_config>org.contikios.cooja.contikimote.interfaces.ContikiMoteID<id>{node}</id></interface_config>"
        "</mote>"
        for node, (x, y) in SITE.items()
    )
    return lines(["<simconf><simulation>", medium], motes, ["</simulation></simconf>"])


def cache_trace() -> bytes:
    """Twitter's format: time, key, key size, value size, client, operation, TTL."""
    rows = lines(f"{second},key-{second % 7},5,{100 + second % 7},{second % 3},get,0" for second in range(30))
    return subprocess.run(["zstd", "-c"], input=rows, capture_output=True, check=True).stdout


def lab_readings() -> bytes:
    return lines(
        f"2004-03-04 00:{minute:02}:00.0 {minute} {mote} {18 + mote / 10 + minute / 5:.2f} 40.0 100.0 2.6"
        for minute in range(6)
        for mote in LAB
    )


FILES: dict[str, Callable[[], bytes]] = {
    "my-nodes.csv": table,
    "field.csv": table,
    "site.csv": table,
    "site.geojson": geojson,
    "grenoble.k7.gz": k7,
    "scen-800x800-30-500-1.0-1": ns2_movement,
    "field.csc": cooja,
    "positions.dat": lambda: lines(["0 0.0 0 0", "0 20.0 3 3", "0 1000.0 3 3"]),
    "cluster52.zst": cache_trace,
    "mote_locs.txt": lambda: lines(f"{mote} {x} {y}" for mote, (x, y) in LAB.items()),
    "connectivity.txt": lambda: lines(f"{a} {b} 0.9" for a, b in pairs(LAB, 8)),
    "data_2004-03-04_00-14h.txt": lab_readings,
}
