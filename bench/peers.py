#!/usr/bin/env python3
"""Compares the on-path baselines with Icarus, and the eviction policies with libCacheSim: peers.py MOTECACHE.

It needs `pip install libcachesim==0.3.5`.
"""

import json
import random
import re
import subprocess
import sys
import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import libcachesim  # type: ignore[import-untyped,import-not-found,unused-ignore]
from page import Row, write_table

# Hit ratios of Icarus 0.8.1 on a path and a tree: 1,000 equal items, Zipf 0.8, 20 items in each cache, means of
# three seeds. docs/benchmarks.md describes the runs.
ICARUS = {
    "bernoulli protocols.bernoulli.probability=1": (0.1478, 0.2058),
    "bernoulli": (0.2976, 0.2773),
    "lcd": (0.3537, 0.3266),
    "prob-cache": (0.3682, 0.3282),
    "betweenness": (0.2988, 0.3266),
    "hash-routing protocols.hash-routing.radius_hops=8": (0.3377, 0.6054),
}
ICARUS_TOLERANCE = 0.02
WARM_UP, MEASURED = 50_000, 100_000

POLICIES = {
    "lru": "LRU",
    "fifo": "FIFO",
    "slru": "SLRU",
    "gdsf": "GDSF",
    "tinylfu": "WTinyLFU",
    "s3-fifo": "S3FIFO",
    "sieve": "Sieve",
}
LIBCACHESIM_TOLERANCE = 0.005
TRACE_ITEMS, TRACE_REQUESTS, CACHE_BYTES = 5_000, 50_000, 300_000

PLAIN = ["radio.mac=ideal", "routing.kind=static", "items.size_only=true", "items.ttl_s=1e7"]

# Our hit ratio, once its run ends, and the peer's.
Pair = tuple[Future[float], float]


def hit_ratio(binary: str, folder: Path, protocol: str, settings: list[str]) -> float:
    command = [binary, "run", "--engine=in-process", "--json", f"--protocol={protocol}"]
    with tempfile.TemporaryDirectory() as out:
        command += [f"--out={out}", *(f"--set={setting}" for setting in PLAIN + settings)]
        done = subprocess.run(command, cwd=folder, check=False, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)}: {done.stderr}")
    hits = json.loads(done.stdout)["hits"]
    return float(1 - hits["global"] / sum(hits.values()))


def write_tree(folder: Path, name: str, parents: list[int]) -> tuple[list[str], int]:
    """Node 0 is the source, the leaves make requests, and the others cache. Returns settings and the leaf count."""
    roles = ["datacenter"] + ["relay" if node in parents else "sensor" for node in range(1, len(parents) + 1)]
    nodes = "".join(f"n{node},{role},{node},0\n" for node, role in enumerate(roles))
    links = "".join(f"n{a},n{b},1\nn{b},n{a},1\n" for a, b in enumerate(parents, start=1))
    (folder / f"{name}.csv").write_text("id,role,x,y\n" + nodes)
    (folder / f"{name}-links.csv").write_text("from,to,delivery\n" + links)
    return [f"topology.layout={name}.csv", f"radio.links={name}-links.csv"], roles.count("sensor")


def against_icarus(binary: str, folder: Path, pool: ThreadPoolExecutor) -> dict[str, list[Pair]]:
    pairs: dict[str, list[Pair]] = {contender: [] for contender in ICARUS}
    for column, (name, parents) in enumerate([("path", [0, 1, 2, 3, 4]), ("tree", [n // 2 for n in range(30)])]):
        settings, requesters = write_tree(folder, name, parents)
        # A hundred requests a second in all, which seldom overlap on the ideal radio.
        settings += [
            "items.min_bytes=10",
            "items.max_bytes=10",
            "cache.bytes=0",
            "cache.relay_bytes=200",
            "workload.ranking_square_m=0",
            "workload.arrivals=poisson",
            f"workload.interval_s={requesters / 100}",
            "workload.requests_per_node=1000000",
            "workload.start_s=400",
            f"workload.duration_s={(WARM_UP + MEASURED) / 100}",
            f"run.warmup_s={400 + WARM_UP / 100}",
        ]
        for contender, figures in ICARUS.items():
            protocol, *own = contender.split()
            ours = pool.submit(hit_ratio, binary, folder, protocol, settings + own)
            pairs[contender].append((ours, figures[column]))
    return pairs


def against_libcachesim(binary: str, folder: Path, pool: ThreadPoolExecutor) -> dict[str, Pair]:
    rng = random.Random(1)
    sizes = [rng.randint(100, 1400) for _ in range(TRACE_ITEMS)]
    trace = rng.choices(range(TRACE_ITEMS), [(rank + 1) ** -0.8 for rank in range(TRACE_ITEMS)], k=TRACE_REQUESTS)
    lines = "".join(f"{second},n1,{item},{sizes[item]}\n" for second, item in enumerate(trace))
    (folder / "trace.csv").write_text("time,node,item,size\n" + lines)
    settings = write_tree(folder, "pair", [0])[0] + ["workload.trace=trace.csv", f"cache.bytes={CACHE_BYTES}"]
    pairs = {}
    for policy, name in POLICIES.items():
        cache = getattr(libcachesim, name)(CACHE_BYTES, hashpower=16)
        hits = sum(cache.get(libcachesim.Request(obj_id=item + 1, obj_size=sizes[item])) for item in trace)
        ours = pool.submit(hit_ratio, binary, folder, "simple", [*settings, f"cache.policy={policy}"])
        pairs[policy] = ours, hits / len(trace)
    return pairs


def main() -> None:
    binary, misses = str(Path(sys.argv[1]).resolve()), []

    def cell(label: str, pair: Pair, tolerance: float, decimals: int) -> str:
        ours, theirs = pair[0].result(), pair[1]
        if abs(ours - theirs) > tolerance:
            misses.append(label)
        return f"{ours:.{decimals}f} ({theirs:.{decimals}f})"

    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(2) as pool:
        icarus, eviction = against_icarus(binary, Path(name), pool), against_libcachesim(binary, Path(name), pool)
        rows: list[Row] = [
            [
                f"`{re.sub(r'protocols[.].*[.]', '', contender)}`",
                *(cell(contender, p, ICARUS_TOLERANCE, 3) for p in pairs),
            ]
            for contender, pairs in icarus.items()
        ]
        write_table("icarus", ["protocol", "path", "tree"], rows)
        cells = [cell(policy, pair, LIBCACHESIM_TOLERANCE, 4) for policy, pair in eviction.items()]
        write_table("libcachesim", [f"`{policy}`" for policy in eviction], [cells])
    if misses:
        sys.exit(f"too far from the peer: {', '.join(misses)}")


if __name__ == "__main__":
    main()
