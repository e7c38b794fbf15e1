//! Tree maintenance, and the collection and normalisation of CHSI (section III-B, steps 1 to 3).

use motecache_mote::{NodeId, Span};

use super::cluster::{contention_window, until_setup};
use super::messages::{Advert, Message, Normalisation, Report, Timer};
use super::tree::{self, TreeAdvert};
use super::{Chic, Cx, equations};

/// Sets `timer` unless it is running, so that changes close together cost one message.
fn set_once(cx: &mut Cx, timer: Timer, wait: impl FnOnce(&mut Cx) -> Span) {
    if cx.timer_due(&timer).is_none() {
        let wait = wait(cx);
        cx.set_timer(timer, wait);
    }
}

impl Chic {
    /// This node's CHSI, if it is a head with a route to the sink.
    pub(super) fn chsi(&self) -> Option<u32> {
        let depth = self.tree.depth().filter(|_| self.cluster.is_head())?;
        let (heads, members) = (self.heads_in_range.len(), self.cluster.index.members().len());
        Some(equations::chsi(heads as u32, members as u32, depth))
    }

    pub(super) fn start_tree(&mut self, cx: &mut Cx) {
        self.advert.tree = Some(TreeAdvert::root(None));
        cx.broadcast(&Message::Advert(self.advert));
    }

    pub(super) fn handle_advert(&mut self, cx: &mut Cx, from: NodeId, advert: Advert) {
        if self.is_sink {
            return;
        }
        let heads_changed = match advert.claim {
            Some(claim) => {
                self.cluster.handle_beacon(cx, from, claim);
                self.heads_in_range.insert(from)
            }
            None => self.heads_in_range.remove(&from),
        };
        if advert.tree.is_some_and(|tree| tree.parent() != Some(cx.id())) {
            self.relay_table.retain(|_, via| *via != from);
        }
        let issued = |norm: Option<Normalisation>| norm.map(|norm| norm.issued);
        // A corrupt time in the future would override all genuine values from then on.
        let renormalised =
            issued(self.norm) < issued(advert.norm) && issued(advert.norm) <= Some(cx.now());
        if renormalised {
            self.norm = advert.norm;
        }
        let parent = self.tree.parent();
        let moved = self.tree.hear(from, advert.tree, |node| cx.neighbour(node).is_some());
        if heads_changed || renormalised || moved {
            self.announce_changes(cx, parent);
        }
    }

    pub(super) fn check_neighbours(&mut self, cx: &mut Cx) {
        let (parent, heads) = (self.tree.parent(), self.heads_in_range.len());
        let in_reach = |node| cx.neighbour(node).is_some();
        self.heads_in_range.retain(|&head| in_reach(head));
        if !parent.is_some_and(in_reach) {
            self.tree.choose(in_reach);
        }
        if (parent, heads) != (self.tree.parent(), self.heads_in_range.len()) {
            self.announce_changes(cx, parent);
        }
    }

    /// Reacts to a change of role or of members.
    pub(super) fn sync_with_cluster(&mut self, cx: &mut Cx) {
        if self.cluster.take_change() {
            self.announce_changes(cx, self.tree.parent());
            self.report_soon(cx);
        }
    }

    pub(super) fn report(&self, cx: &mut Cx) {
        if let Some((chsi, parent)) = self.chsi().zip(self.tree.parent()) {
            let members = self.cluster.index.members().collect();
            cx.send(parent, &Message::Report(Report { head: cx.id(), chsi, members, hops: 0 }));
        }
    }

    pub(super) fn handle_report(&mut self, cx: &mut Cx, from: NodeId, report: Report) {
        self.relay_table.insert(report.head, from);
        if let Some(parent) = self.parent_after(report.hops) {
            cx.send(parent, &Message::Report(Report { hops: report.hops + 1, ..report }));
        } else if self.is_sink {
            for member in report.members {
                // A head whose members have joined another has died or stepped down.
                if let Some(former) = self.head_of.insert(member, report.head) {
                    self.reports.remove(&former);
                }
            }
            self.reports.insert(report.head, report.chsi);
            set_once(cx, Timer::Normalise, |cx| {
                until_setup(cx, 0.9).max(contention_window(cx) * 4)
            });
        }
    }

    pub(super) fn handle_below(&mut self, cx: &mut Cx, from: NodeId, heads: Vec<NodeId>, hops: u8) {
        // Above the node where the old path and the new one meet, nothing changes.
        let mut moved = heads;
        moved.retain(|&head| self.relay_table.insert(head, from) != Some(from));
        if let Some(parent) = self.parent_after(hops).filter(|_| !moved.is_empty()) {
            cx.send(parent, &Message::Below { heads: moved, hops: hops + 1 });
        }
    }

    pub(super) fn normalise(&mut self, cx: &mut Cx) {
        let max_chsi = self.reports.values().copied().max().unwrap_or(0);
        if self.norm.is_none_or(|norm| norm.max_chsi != max_chsi) {
            let threshold = self.settings.chsi_threshold;
            self.norm = Some(Normalisation { issued: cx.now(), max_chsi, threshold });
            self.advert.norm = self.norm;
            cx.broadcast(&Message::Advert(self.advert));
        }
    }

    /// Notifies the neighbours, the new parent and the sink of the changes that concern them.
    fn announce_changes(&mut self, cx: &mut Cx, former_parent: Option<NodeId>) {
        if self.is_sink {
            return;
        }
        let (claim, chsi) = (self.cluster.claim(), self.chsi());
        let advert = Advert { claim, tree: tree::advert(&self.tree, chsi), norm: self.norm };
        let before = std::mem::replace(&mut self.advert, advert);
        // Until the tree reaches this node, the election's own announcement is enough.
        if advert != before && advert.tree.or(before.tree).is_some() {
            set_once(cx, Timer::Advertise, |cx| {
                contention_window(cx).scaled(cx.random().between(0.1, 1.0))
            });
        }
        if advert.tree != before.tree {
            self.report_soon(cx);
        }
        if let Some(parent) = self.tree.parent().filter(|&parent| Some(parent) != former_parent) {
            self.relay_table.retain(|_, via| *via != parent);
            // A head's first report enters it in the tables above.
            let own = claim.and(before.tree).map(|_| cx.id());
            let heads: Vec<NodeId> = self.relay_table.keys().copied().chain(own).collect();
            if !heads.is_empty() {
                cx.send(parent, &Message::Below { heads, hops: 0 });
            }
        }
    }

    /// The first reports all converge on the sink, so they are spread over the rest of the setup.
    fn report_soon(&self, cx: &mut Cx) {
        if self.chsi().is_some() {
            set_once(cx, Timer::Report, |cx| {
                let spread = until_setup(cx, 0.85).max(contention_window(cx));
                contention_window(cx) + cx.random().span_below(spread)
            });
        }
    }
}
