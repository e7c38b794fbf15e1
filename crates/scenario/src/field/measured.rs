//! Links that a file gives.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use motecache_formats::{Link, LinkTable, Strength, read_links};
use motecache_mote::{NodeId, Time};
use motecache_radio::{ChannelKind, Links, Measurement, RadioSettings, Recording};

use super::{FieldNode, Placement, positions};
use crate::{Scenario, ScenarioError, hardware};

/// The strength of the link between an added server and the node beside it.
const BESIDE_SNR_DB: f64 = 40.0;

/// A table of links, and the file that it came from.
pub(super) struct Measured {
    pub path: PathBuf,
    pub table: LinkTable,
}

impl Measured {
    pub fn read(path: &Path, notices: &mut Vec<String>) -> Result<Self, ScenarioError> {
        let table = read_links(path)?;
        notices.extend(table.skipped.notice(path));
        Ok(Self { path: path.to_owned(), table })
    }

    /// The mean links among `nodes` alone.
    pub fn among(&self, nodes: &[FieldNode], radio: &RadioSettings) -> Links {
        let rows = self.measurements(&self.nodes_of_ids(nodes), radio);
        Links::recorded(&positions(nodes), 1.0, Recording::new(rows, &self.table.channels, radio))
    }

    pub fn links(
        &self,
        placement: &Placement,
        scenario: &Scenario,
        notices: &mut Vec<String>,
    ) -> Result<Links, ScenarioError> {
        let (nodes, radio) = (self.nodes_of_ids(&placement.nodes), &scenario.radio);
        let mut rows = self.measurements(&nodes, radio);
        if rows.is_empty() {
            let problem =
                "no link joins two nodes of the layout; the two files must use the same ids";
            return Err(ScenarioError::at(self.path.display(), problem));
        }
        let index_of = |name| placement.nodes.iter().position(|node| node.name == name);
        let measured = rows.len();
        for (server, host) in &placement.added_servers {
            let ends = [server, host].map(|name| index_of(&**name).map(|at| NodeId(at as u32)));
            if let [Some(server), Some(host)] = ends {
                rows.extend(links_of_added(server, host, &rows[..measured]));
            }
        }
        let recording = Recording::new(rows, &self.table.channels, radio);
        let links = Links::recorded(&positions(&placement.nodes), placement.range_m, recording);
        let remarks = [
            self.unknown_ids(&nodes),
            self.one_way_links(),
            self.strength_notice(scenario),
            self.channel_notice(radio),
            links.is_dynamic().then(|| {
                format!(
                    "the links change until {} s, and then stay as they are",
                    links.duration_s()
                )
            }),
        ];
        let remarks: Vec<_> = remarks.into_iter().flatten().collect();
        if !remarks.is_empty() {
            notices.push(format!("{}: {}", self.path.display(), remarks.join("; ")));
        }
        Ok(links)
    }

    fn nodes_of_ids(&self, nodes: &[FieldNode]) -> Vec<Option<NodeId>> {
        let by_name: HashMap<&str, NodeId> =
            nodes.iter().map(|node| node.name.as_str()).zip((0..).map(NodeId)).collect();
        self.table.ids.iter().map(|id| by_name.get(id.as_str()).copied()).collect()
    }

    fn measurements(&self, nodes: &[Option<NodeId>], radio: &RadioSettings) -> Vec<Measurement> {
        let measurement = |link: &Link| {
            let noise_dbm = self.table.noise_dbm.get(&link.to).unwrap_or(&radio.noise_dbm);
            let snr_db = link.strength.map(|strength| match strength {
                Strength::RssiDbm(rssi) => rssi - noise_dbm,
                Strength::GainDb(gain) => radio.tx_dbm + gain - noise_dbm,
            });
            let (from, to) = (nodes[link.from as usize]?, nodes[link.to as usize]?);
            let (at, channel, delivery) =
                (Time::from_secs_f64(link.at_s), link.channel, link.delivery);
            (from != to).then_some(Measurement { from, to, at, channel, delivery, snr_db })
        };
        self.table.links.iter().filter_map(measurement).collect()
    }

    fn unknown_ids(&self, nodes: &[Option<NodeId>]) -> Option<String> {
        let lacking = self.table.ids.iter().zip(nodes).filter(|(_, node)| node.is_none());
        let mut ids: Vec<_> = lacking.map(|(id, _)| id).collect();
        ids.sort_unstable();
        let (count, some) = (ids.len(), &ids[..ids.len().min(5)]);
        (count > 0).then(|| {
            format!("left out the links of {count} ids that the layout lacks, such as {some:?}")
        })
    }

    /// A network's own health reports list only the directions that carried its data.
    fn one_way_links(&self) -> Option<String> {
        let listed: HashSet<_> = self.table.links.iter().map(|link| (link.from, link.to)).collect();
        let one_way = listed.iter().filter(|&&(from, to)| !listed.contains(&(to, from))).count();
        (2 * one_way > listed.len()).then(|| {
            format!(
                "{one_way} of its {} links have no row for the reverse direction, so nothing sent \
                 over them is acknowledged",
                listed.len()
            )
        })
    }

    fn strength_notice(&self, scenario: &Scenario) -> Option<String> {
        let (links, radio) = (&self.table.links, &scenario.radio);
        let strength = links.iter().find_map(|link| link.strength);
        let has_deliveries = links.iter().all(|link| link.delivery.is_some());
        let (on_disc, noise_dbm) = (radio.channel == ChannelKind::Disc, radio.noise_dbm);
        let defaults = hardware::defaults(scenario.hardware).radio;
        let is_tuned = (radio.tx_dbm, noise_dbm) != (defaults.tx_dbm, defaults.noise_dbm);
        let own_floors = match self.table.noise_dbm.is_empty() {
            true => "",
            false => ", unless the file gives a node's own",
        };
        Some(match strength {
            None if is_tuned => "it gives no signal strengths, so `radio.tx_dbm` and \
                `radio.noise_dbm` have no effect on the links"
                .to_owned(),
            None => return None,
            Some(_) if has_deliveries && on_disc => {
                "its signal strengths are left out, as `radio.channel` is disc".to_owned()
            }
            Some(_) if has_deliveries => format!(
                "its deliveries hold at any `radio.tx_dbm`, and its signal strengths over a noise \
                 of {noise_dbm} dBm decide carrier sense and interference"
            ),
            Some(Strength::GainDb(_)) => format!(
                "deliveries follow from its gains at {} dBm (`radio.tx_dbm`) and a noise of \
                 {noise_dbm} dBm (`radio.noise_dbm`){own_floors}",
                radio.tx_dbm
            ),
            Some(Strength::RssiDbm(_)) => format!(
                "deliveries follow from its signal strengths and a noise of {noise_dbm} dBm \
                 (`radio.noise_dbm`)"
            ),
        })
    }

    fn channel_notice(&self, radio: &RadioSettings) -> Option<String> {
        let in_file: HashSet<u8> =
            self.table.links.iter().filter_map(|link| link.channel).collect();
        let mut tuned: Vec<u8> = radio.channels().into_iter().flatten().collect();
        tuned.sort_unstable();
        let lacking: Vec<u8> = tuned.iter().copied().filter(|c| !in_file.contains(c)).collect();
        let (mac, mean) = (radio.mac, "the mean of the file's channels");
        match (&tuned[..], &lacking[..]) {
            _ if in_file.is_empty() => None,
            ([], _) => Some(format!("{mac} has no 802.15.4 channel, so it gets {mean}")),
            ([channel], []) => Some(format!("{mac} uses channel {channel} alone")),
            (_, []) => None,
            _ => Some(format!("it lacks the channels {lacking:?}, on which {mac} gets {mean}")),
        }
    }
}

/// An added server was never measured: it gets the links of the node beside it, and a perfect one
/// to that node.
fn links_of_added(server: NodeId, host: NodeId, measured: &[Measurement]) -> Vec<Measurement> {
    if measured.iter().any(|row| row.from == server || row.to == server) {
        return Vec::new();
    }
    let substitute = |node| if node == host { server } else { node };
    let of_host = measured.iter().filter(|row| row.from == host || row.to == host);
    let copies = of_host.map(|row| Measurement {
        from: substitute(row.from),
        to: substitute(row.to),
        ..*row
    });
    let perfect = |(from, to)| Measurement {
        from,
        to,
        at: Time::ZERO,
        channel: None,
        delivery: Some(1.0),
        snr_db: measured.iter().any(|row| row.snr_db.is_some()).then_some(BESIDE_SNR_DB),
    };
    copies.chain([(server, host), (host, server)].map(perfect)).collect()
}
