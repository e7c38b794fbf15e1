//! Keeping the tree up, and gathering and normalising CHSI (section III-B, steps 1 to 3).

use motecache_mote::{Context, NodeId, Span};

use super::cluster::{round, until_setup_share};
use super::messages::{Advert, Message, Report, Scale, Timer};
use super::tree::{
    Place, {self},
};
use super::{Chic, equations};

/// Sets `timer` unless it is running, so that changes close together cost one message.
fn set_once(
    cx: &mut Context<'_, Chic>,
    timer: Timer,
    wait: impl FnOnce(&mut Context<'_, Chic>) -> Span,
) {
    if cx.timer_due(&timer).is_none() {
        let wait = wait(cx);
        cx.set_timer(timer, wait);
    }
}

impl Chic {
    /// This node's CHSI, if it is a head with a way to the sink.
    pub(super) fn chsi(&self) -> Option<u32> {
        let depth = self.tree.depth().filter(|_| self.cluster.is_head())?;
        let (heads, members) = (self.heads_in_range.len(), self.cluster.index.members().len());
        Some(equations::chsi(heads as u32, members as u32, depth))
    }

    pub(super) fn start_tree(&mut self, cx: &mut Context<'_, Self>) {
        self.advert.place = Some(Place::root(None));
        cx.broadcast(&Message::Advert(self.advert));
    }

    pub(super) fn hear_advert(&mut self, cx: &mut Context<'_, Self>, from: NodeId, advert: Advert) {
        if self.is_sink {
            return;
        }
        let heads_changed = match advert.claim {
            Some(claim) => {
                self.cluster.hear_beacon(cx, from, claim);
                self.heads_in_range.insert(from)
            }
            None => self.heads_in_range.remove(&from),
        };
        if advert.place.is_some_and(|place| place.parent() != Some(cx.id())) {
            self.relayed.retain(|_, via| *via != from);
        }
        let issued = |scale: Option<Scale>| scale.map(|scale| scale.issued);
        // A scale from the future would outrank every true one for good.
        let rescaled =
            issued(self.scale) < issued(advert.scale) && issued(advert.scale) <= Some(cx.now());
        if rescaled {
            self.scale = advert.scale;
        }
        let parent = self.tree.parent();
        let moved = self.tree.hear(from, advert.place, |node| cx.neighbour(node).is_some());
        if heads_changed || rescaled || moved {
            self.spread_changes(cx, parent);
        }
    }

    pub(super) fn check_neighbours(&mut self, cx: &mut Context<'_, Self>) {
        let (parent, heads) = (self.tree.parent(), self.heads_in_range.len());
        let in_reach = |node| cx.neighbour(node).is_some();
        self.heads_in_range.retain(|&head| in_reach(head));
        if !parent.is_some_and(in_reach) {
            self.tree.choose(in_reach);
        }
        if (parent, heads) != (self.tree.parent(), self.heads_in_range.len()) {
            self.spread_changes(cx, parent);
        }
    }

    /// Acts on a change of office or of members.
    pub(super) fn follow_cluster(&mut self, cx: &mut Context<'_, Self>) {
        if self.cluster.take_change() {
            self.spread_changes(cx, self.tree.parent());
            self.report_soon(cx);
        }
    }

    pub(super) fn report(&self, cx: &mut Context<'_, Self>) {
        if let Some((chsi, parent)) = self.chsi().zip(self.tree.parent()) {
            let members = self.cluster.index.members().collect();
            cx.send(parent, &Message::Report(Report { head: cx.id(), chsi, members, hops: 0 }));
        }
    }

    pub(super) fn hear_report(&mut self, cx: &mut Context<'_, Self>, from: NodeId, report: Report) {
        self.relayed.insert(report.head, from);
        if let Some(parent) = self.parent_after(report.hops) {
            cx.send(parent, &Message::Report(Report { hops: report.hops + 1, ..report }));
        } else if self.is_sink {
            for member in report.members {
                // A head whose members have moved on has died or left office.
                if let Some(former) = self.head_of.insert(member, report.head) {
                    self.reports.remove(&former);
                }
            }
            self.reports.insert(report.head, report.chsi);
            set_once(cx, Timer::Scale, |cx| until_setup_share(cx, 0.9).max(round(cx) * 4));
        }
    }

    pub(super) fn hear_below(
        &mut self,
        cx: &mut Context<'_, Self>,
        from: NodeId,
        heads: Vec<NodeId>,
        hops: u8,
    ) {
        // Above the node where the old path and the new one meet, nothing changes.
        let mut moved = heads;
        moved.retain(|&head| self.relayed.insert(head, from) != Some(from));
        if let Some(parent) = self.parent_after(hops).filter(|_| !moved.is_empty()) {
            cx.send(parent, &Message::Below { heads: moved, hops: hops + 1 });
        }
    }

    pub(super) fn rescale(&mut self, cx: &mut Context<'_, Self>) {
        let greatest_chsi = self.reports.values().copied().max().unwrap_or(0);
        if self.scale.is_none_or(|scale| scale.greatest_chsi != greatest_chsi) {
            let threshold = self.settings.chsi_threshold;
            self.scale = Some(Scale { issued: cx.now(), greatest_chsi, threshold });
            self.advert.scale = self.scale;
            cx.broadcast(&Message::Advert(self.advert));
        }
    }

    /// Tells the neighbours, the new parent and the sink whatever concerns them.
    fn spread_changes(&mut self, cx: &mut Context<'_, Self>, former_parent: Option<NodeId>) {
        if self.is_sink {
            return;
        }
        let (claim, chsi) = (self.cluster.claim(), self.chsi());
        let advert = Advert { claim, place: tree::place(&self.tree, chsi), scale: self.scale };
        let before = std::mem::replace(&mut self.advert, advert);
        // Until the tree arrives, the election's own announcement says enough.
        if advert != before && advert.place.or(before.place).is_some() {
            set_once(cx, Timer::Advertise, |cx| round(cx).scaled(cx.random().between(0.1, 1.0)));
        }
        if advert.place != before.place {
            self.report_soon(cx);
        }
        if let Some(parent) = self.tree.parent().filter(|&parent| Some(parent) != former_parent) {
            self.relayed.retain(|_, via| *via != parent);
            // A head's first report enters it in the tables above.
            let own = claim.and(before.place).map(|_| cx.id());
            let heads: Vec<NodeId> = self.relayed.keys().copied().chain(own).collect();
            if !heads.is_empty() {
                cx.send(parent, &Message::Below { heads, hops: 0 });
            }
        }
    }

    /// The first reports all converge on the sink, so they are spread over the time to spare.
    fn report_soon(&self, cx: &mut Context<'_, Self>) {
        if self.chsi().is_some() {
            set_once(cx, Timer::Report, |cx| {
                let spread = until_setup_share(cx, 0.85).max(round(cx));
                round(cx) + cx.random().span_below(spread)
            });
        }
    }
}
