#!/usr/bin/env python3
"""Checks that tshark, with the dissector, decodes the captures of `motecache run --pcap`.

Usage: checks/capture/check.py PATH/TO/motecache
"""

import json
import shutil
import subprocess
import sys
import tempfile
import unittest
from collections import Counter
from pathlib import Path
from typing import Any, ClassVar

ROOT = Path(__file__).resolve().parents[2]
DISSECTOR = ROOT / "deploy/wireshark/motecache.lua"
RELEASED = ROOT / "orchestrator/tests/runs/stored/format-1/capture.pcapng"
FIELDS = [
    "src",
    "dst",
    "src_name",
    "attempt",
    "traffic",
    "message",
    "header",
    "part",
    "origin",
    "target",
    "hops",
    "ttl",
    "lifetime_ms",
    "unreachable",
    "transfer",
    "fragment",
    "fragments",
    "missing",
    "item",
    "padding",
    "content",
    "mode",
]
BROADCAST = str(0xFFFFFFFF)
SENSORS = 8
ITEMS = 1000
# Loss breaks links and transfers, so that every kind of header occurs.
SETTINGS = [
    f"topology.nodes={SENSORS}",
    "topology.degree=3",
    "radio.loss=0.3",
    "routing.link_retries=0",
    f"items.count={ITEMS}",
    "items.size_only=true",
    "workload.requests_per_node=2",
    "workload.interval_s=5",
]

Packet = dict[str, str]


def tshark(capture: Path, *arguments: str) -> str:
    command = ["tshark", "-n", "-X", f"lua_script:{DISSECTOR}", "-r", str(capture), *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def decode(capture: Path) -> list[Packet]:
    columns = {name: f"motecache.{name}" for name in FIELDS}
    columns |= {"time": "frame.time_epoch", "complaint": "_ws.expert.message"}
    table = tshark(capture, "-Tfields", *(f"-e{field}" for field in columns.values()))
    return [dict(zip(columns, line.split("\t"), strict=True)) for line in table.splitlines()]


class Decoding(unittest.TestCase):
    motecache: ClassVar[str]
    capture: ClassVar[Path]
    summary: ClassVar[dict[str, Any]]
    packets: ClassVar[list[Packet]]

    @classmethod
    def setUpClass(cls) -> None:
        cls.summary, cls.capture = cls.record("aodv")
        cls.packets = decode(cls.capture)

    @classmethod
    def record(cls, router: str) -> tuple[dict[str, Any], Path]:
        folder = Path(tempfile.mkdtemp())
        cls.addClassCleanup(shutil.rmtree, folder)
        command = [cls.motecache, "run", "--pcap", "--json", "--out", str(folder)]
        command += [f"--set={setting}" for setting in [*SETTINGS, f"routing.kind={router}"]]
        return json.loads(subprocess.check_output(command)), folder / "capture.pcapng"

    def named(self, message: str) -> list[Packet]:
        packets = [packet for packet in self.packets if packet["message"] == message]
        self.assertTrue(packets, f"the capture has no {message}")
        return packets

    def test_every_transmission_is_decoded_without_complaint(self) -> None:
        self.assertEqual(len(self.packets), self.summary["frames"]["sent"])
        self.assertEqual({packet["complaint"] for packet in self.packets}, {""})
        self.assertNotIn("", {packet["message"] for packet in self.packets})
        self.assertLessEqual(float(self.packets[-1]["time"]), self.summary["virtual_s"])

    def test_the_list_of_packets_names_the_messages(self) -> None:
        listing = tshark(self.capture)
        for message in ["Ack", "Beacon", "RouteRequest", "RouteReply", "Search", "Fragment"]:
            self.assertRegex(listing, rf"motecache \d+ {message}\b")

    def test_routing_headers_are_read_to_their_end(self) -> None:
        for header, message in enumerate(["RouteRequest", "RouteReply", "RouteError"], start=3):
            for packet in self.named(message):
                self.assertEqual((packet["header"], packet["content"]), (str(header), ""))

    def test_a_route_request_starts_at_its_origin(self) -> None:
        for packet in self.named("RouteRequest"):
            self.assertEqual(packet["dst"], BROADCAST)
            self.assertEqual(packet["hops"] == "0", packet["origin"] == packet["src"])

    def test_calls_for_fragments_name_fragments_that_exist(self) -> None:
        counts = {
            (packet["origin"], packet["transfer"]): int(packet["fragments"])
            for packet in self.packets
            if packet["fragments"]
        }
        for packet in self.named("Missing"):
            last = max(map(int, packet["missing"].split(",")))
            self.assertLess(last, counts[packet["target"], packet["transfer"]])
            self.assertEqual(packet["content"], "")

    def test_items_come_from_the_data_center_that_has_them(self) -> None:
        served = Counter(
            (int(packet["origin"]) - SENSORS, int(packet["item"]) % 2)
            for packet in self.packets
            if packet["item"] and packet["origin"] and int(packet["origin"]) >= SENSORS
        )
        self.assertEqual(set(served), {(0, 0), (1, 1)})
        items = [int(packet["item"]) for packet in self.packets if packet["item"]]
        self.assertIn(max(items), range(251, ITEMS), "no number of several bytes was read")

    def test_the_packets_of_other_routers_are_read_past_their_labels(self) -> None:
        for router in ["static", "geographic"]:
            summary, capture = self.record(router)
            packets = decode(capture)
            self.assertEqual((len(packets), {p["complaint"] for p in packets}), (summary["frames"]["sent"], {""}))
            requests = [packet for packet in packets if packet["message"] == "Request"]
            self.assertLessEqual({str(SENSORS), str(SENSORS + 1)}, {packet["target"] for packet in requests})
            self.assertEqual({bool(packet["mode"]) for packet in requests}, {router == "geographic"})
            searches = [packet for packet in packets if packet["message"].startswith("Location")]
            self.assertEqual({packet["content"] for packet in searches}, {""} if router == "geographic" else set())

    def test_a_released_capture_still_reads(self) -> None:
        packets = decode(RELEASED)
        self.assertEqual({packet["complaint"] for packet in packets}, {""})
        self.assertIn("RouteRequest", {packet["message"] for packet in packets if packet["ttl"]})

    def test_the_bytes_of_size_only_items_are_counted(self) -> None:
        self.assertTrue(all(packet["padding"] for packet in self.named("Fragment")))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    Decoding.motecache = sys.argv.pop()
    unittest.main(verbosity=2)
