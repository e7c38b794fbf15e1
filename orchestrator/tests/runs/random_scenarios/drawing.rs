//! A small scenario that depends on its seed alone.

use std::collections::BTreeMap;

use motecache_mote::Stream;

use crate::support::{TestDir, pairings};

const SIDE_M: f64 = 120.0;
const POLICIES: &str = "native native native lru fifo lfu random slru gdsf tinylfu s3-fifo sieve";
/// Each line has a key and values at or near the ends of its range. A key in the table of an
/// implementation is drawn only if the scenario uses that implementation.
const EDGES: &str = "\
    beacons.allowed_loss 1 50
    beacons.interval_s 2 100000
    energy.initial_j 0.002 0.1 2
    energy.first-order.idle_mw 50
    energy.first-order.overhearing true
    items.size_only true
    items.ttl_s 0.001 0.2 15
    protocols.c3s.cell_m 1 10000
    protocols.chic.cell_m 1 10000
    protocols.hash-routing.radius_hops 1 6
    protocols.larder.hop_by_hop false
    protocols.larder.state_bytes 0 100
    protocols.pcc.rotation_s 5
    radio.csma.attempts 1 8
    radio.csma.queue_frames 1
    radio.dcf.cw_min 0 1023
    radio.log-distance.fading_db 4 15
    radio.loss 0.1 0.5 0.9
    radio.lpl.interval_s 0.02 0.5
    radio.lpl.phase_lock false
    radio.polling.period_s 0.05 30
    radio.queue_wait_s 0.001 60
    radio.tsch.channels 1 2
    radio.tsch.queue_frames 1
    radio.tsch.schedule 'minimal'
    radio.tsch.slotframe 1 2 31 397
    routing.aodv.route_timeout_s 1
    routing.link_retries 0 10
    routing.min_link_quality 0 1
    routing.neighbours 2
    routing.node_traversal_s 0.001 2
    routing.rpl.redundancy 0 1
    routing.rpl.route_lifetime_s 5
    run.processing_delay_us 1 50000
    run.stop_when 'first-death' 'half-dead'
    run.warmup_s 70
    transport.pacing_hops 0 16
    reports.bytes 1 400
    reports.period_s 7 60
    workload.attempts 1 10
    workload.timeout_s 0.01 1 100
    workload.zipf 0 5";

struct Drawing {
    random: Stream,
    /// Each value as TOML.
    settings: BTreeMap<&'static str, String>,
}

impl Drawing {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.below(choices.len() as u64) as usize]
    }

    fn set(&mut self, key: &'static str, value: impl ToString) {
        self.settings.insert(key, value.to_string());
    }

    fn draw<T: Copy + ToString>(&mut self, key: &'static str, choices: &[T]) -> T {
        let value = self.pick(choices);
        self.set(key, value);
        value
    }

    fn draw_name(&mut self, key: &'static str, names: &'static str) -> &'static str {
        let name = self.pick(&Vec::from_iter(names.split(' ')));
        self.set(key, format!("'{name}'"));
        name
    }

    fn draw_items(&mut self, is_regional: bool) {
        let bytes = self.draw("items.max_bytes", &[1, 60, 400]);
        self.draw("items.min_bytes", &[1, bytes]);
        self.draw("items.count", &[1, 4, 40]);
        self.draw("cache.bytes", &[0, bytes, 4 * bytes, 100_000]);
        if is_regional {
            self.draw("region.slots", &[1, 4]);
            self.draw("region.slot_s", &[2, 20]);
        } else {
            if self.random.chance(0.5) {
                self.draw("items.update_interval_s", &[0.05, 10.0]);
            }
            self.draw_name("cache.policy", POLICIES);
            self.draw("cache.renew", &[false, true]);
            self.draw_name("workload.arrivals", "poisson periodic closed-loop");
            self.draw("workload.interval_s", &[0.5, 3.0, 10.0]);
            self.draw("workload.requests_per_node", &[1, 6, 16]);
        }
    }

    /// Nodes that stand still, or of which one jumps about. Returns how many sensors there are.
    fn draw_field(&mut self, dir: &TestDir) -> u64 {
        let sensors = self.draw("topology.nodes", &[1, 2, 4, 8, 14]);
        self.set("topology.side_m", SIDE_M);
        // So few sensors often cannot link servers in opposite corners.
        self.set("topology.connect", sensors > 2);
        self.draw("topology.degree", &[3, 6].map(|degree| degree.min(sensors - 1).max(1)));
        if self.random.chance(0.2) {
            let mut moves = "node,time,x,y\n".to_owned();
            for time_s in (0..200).step_by(25) {
                let [x, y] = [(); 2].map(|()| self.random.between(0.0, SIDE_M));
                moves += &format!("0,{time_s},{x:.1},{y:.1}\n");
            }
            self.set("topology.movement", format!("'{}'", dir.write("moves.csv", moves)));
        }
        sensors
    }

    fn draw_edges(&mut self, implementations: &[&str]) {
        let share = self.pick(&[0.0, 0.05, 0.15]);
        for line in EDGES.lines() {
            let words = Vec::from_iter(line.split_whitespace());
            let chance = match Vec::from_iter(words[0].split('.'))[..] {
                [_, table, _] if implementations.contains(&table) => 0.25,
                [_, _, _] => 0.0,
                _ => share,
            };
            if self.random.chance(chance) {
                self.draw(words[0], &words[1..]);
            }
        }
    }

    fn fault(&mut self, sensors: u64, server: &str) -> String {
        let kind = self.pick(&["kill", "jam", "partition", "drain"]);
        let at_s = self.pick(&[0, 60, 65, 80]);
        let mut fault = format!("[[faults]]\nkind = '{kind}'\nat_s = {at_s}\n");
        if kind != "drain" && self.random.chance(0.7) {
            fault += &format!("duration_s = {}\n", self.pick(&[0.001, 4.0, 30.0]));
        }
        let victims = match self.random.below(3) {
            0 if kind != "drain" => format!("nodes = ['{server}']"),
            1 => format!("area = [0, 0, {}, {SIDE_M}]", SIDE_M / 2.0),
            _ => format!("count = {}", 1 + self.random.below(sensors)),
        };
        format!("{fault}{victims}\n")
    }
}

/// The text of a scenario. The files that it names are written to `dir`.
pub fn scenario(seed: u64, dir: &TestDir) -> String {
    let random = Stream::new(seed, "random scenario", 0);
    let mut drawing = Drawing { random, settings: BTreeMap::new() };
    let (protocol, workload) = drawing.pick(&pairings());
    drawing.set("seed", seed);
    drawing.set("workload.start_s", 60);
    drawing.set("workload.timeout_s", 20);
    drawing.set("run.warmup_s", 0);
    drawing.draw_name("workload.kind", workload);
    let mut implementations = vec![
        drawing.draw_name("protocol", protocol),
        drawing.draw_name("radio.channel", "disc log-distance"),
    ];
    let has_firmware = drawing.random.chance(0.3);
    if has_firmware {
        drawing.draw_name("firmware", "contiki-ng contiki-3 openthread");
        drawing.draw("radio.security", &[false, true]);
        drawing.draw("workload.start_s", &[60, 400]);
    }
    // A firmware also runs with layers that it does not offer.
    if !has_firmware || drawing.random.chance(0.3) {
        implementations.extend([
            drawing.draw_name("radio.mac", "dcf ideal csma lpl tsch polling"),
            drawing.draw_name("routing.kind", "aodv static geographic rpl thread"),
            drawing.draw_name("energy.model", "first-order states"),
        ]);
    } else {
        implementations.extend(["lpl", "tsch", "polling", "rpl"]);
    }
    drawing.draw_items(workload == "region-query");
    let sensors = drawing.draw_field(dir);
    drawing.draw_edges(&implementations);
    let settings = drawing.settings.iter().map(|(key, value)| format!("{key} = {value}\n"));
    let mut text: String = settings.collect();
    for _ in 0..drawing.pick(&[0, 0, 1, 3]) {
        text += &drawing.fault(sensors, if workload == "pull" { "datacenter-1" } else { "sink" });
    }
    text
}
