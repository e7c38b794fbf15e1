//! Captures of whole runs. checks/capture/check.py has tshark read them.

use std::collections::HashSet;
use std::fs::File;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use motecache_scenario::{Plan, ScenarioBuilder};
use pcap_file::pcapng::{Block, PcapNgReader};

use super::*;

const MOTES: [&str; 5] = [
    "routing.kind=rpl",
    "items.min_bytes=20",
    "items.max_bytes=300",
    "items.size_only=true",
    "workload.interval_s=5",
];

/// Captures a small run into `directory`, and returns how many frames its summary counts.
fn capture_into(directory: &Path, settings: &[&str]) -> (io::Result<()>, u64) {
    let registry = Registry::default();
    let mut builder = ScenarioBuilder::open(Path::new("nicoca")).unwrap();
    let small = ["topology.nodes=12", "topology.degree=4", "workload.requests_per_node=2"];
    for setting in small.iter().chain(settings) {
        builder.set(setting).unwrap();
    }
    let plan = Plan::new(builder.scenario(&registry).unwrap()).unwrap();
    let mut simulation = Simulation::new(Arc::new(plan));
    let capture = Capture::start(directory, &mut simulation, &registry).unwrap();
    let stop = AtomicBool::new(false);
    let outcome = motecache_sim::run_in_process(simulation, &registry, &stop, &mut |_| {});
    (capture.finish(), outcome.unwrap().summary.frames.sent)
}

/// The time and bytes of each packet of a run, which must be as many as its transmissions.
fn packets(settings: &[&str]) -> Vec<(Duration, Vec<u8>)> {
    let directory = tempfile::tempdir().unwrap();
    let (finished, sent) = capture_into(directory.path(), settings);
    finished.unwrap();

    let file = File::open(directory.path().join(FILE_NAME)).unwrap();
    let mut reader = PcapNgReader::new(file).unwrap();
    let mut packets = Vec::new();
    while let Some(block) = reader.next_block() {
        if let (Block::EnhancedPacket(packet), _) = block.unwrap() {
            packets.push((packet.timestamp, packet.data.into_owned()));
        }
    }
    assert!(sent > 100);
    assert_eq!(packets.len() as u64, sent);
    packets
}

#[test]
fn every_transmission_is_one_packet_in_the_order_of_time() {
    assert!(packets(&[]).is_sorted_by_key(|(time, _)| *time));
}

/// The radio starts an acknowledgement a fixed time after its frame ends, which reveals the
/// length that it charged for.
#[test]
fn an_802_15_4_frame_has_its_length_on_the_air() {
    for (mac, turnaround_us) in [("csma", 192), ("lpl", 192), ("tsch", 1000)] {
        let choice = format!("radio.mac={mac}");
        let packets = packets(&[&MOTES[..], &[choice.as_str()]].concat());
        let mut due = HashSet::new();
        let (mut acks, mut longest) = (0, 0);
        for (time, packet) in &packets {
            let frame = &packet[wpan::TAP_BYTES.into()..];
            longest = longest.max(frame.len());
            if frame[0] & 7 == 2 {
                assert!(due.contains(time), "{mac}: the ack at {time:?}");
                acks += 1;
            } else {
                let wait_us = 32 * (frame.len() as u64 + 6) + turnaround_us;
                due.insert(*time + Duration::from_micros(wait_us));
            }
        }
        assert!(acks > 20 && (100..=127).contains(&longest), "{mac}: {acks}, {longest}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_reported_and_the_run_goes_on() {
    let directory = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink("/dev/full", directory.path().join(FILE_NAME)).unwrap();
    let (finished, sent) = capture_into(directory.path(), &[]);
    let error = finished.unwrap_err().to_string();
    assert!(error.contains(FILE_NAME) && error.contains("No space left"), "{error}");
    assert!(sent > 100);
}
