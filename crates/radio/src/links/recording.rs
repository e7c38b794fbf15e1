//! Measured links, over time and channels.

use std::ops::Range;

use motecache_mote::{NodeId, Time};

use super::SnrMode;
use super::list::{LinkParams, sensitivity};
use crate::channel::log_distance::receiver::DeliveryCurve;
use crate::channel::log_distance::settings::ratio_of;
use crate::{ChannelKind, RadioSettings};

/// Without signal strengths every link interferes fully, so a link derived from a strength must
/// deliver at least this.
const MIN_DELIVERY: f64 = 0.001;

/// The state of one directed link, until its next measurement.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Measurement {
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// When it takes effect.
    pub at: Time,
    /// The 802.15.4 channel that it applies to, or `None` for all.
    pub channel: Option<u8>,
    /// The share of full frames that arrive. If unset, it follows from the strength.
    pub delivery: Option<f64>,
    /// The signal's strength above the receiver's noise.
    pub snr_db: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
struct Step {
    at: Time,
    /// None while there is no link.
    params: Option<LinkParams>,
}

/// The steps of one link on one channel, or on all.
#[derive(Debug, Clone)]
struct Series {
    channel: Option<u8>,
    steps: Range<usize>,
}

#[derive(Debug, Clone)]
struct Link {
    from: NodeId,
    to: NodeId,
    /// In channel order, so the series for all channels comes first.
    series: Range<usize>,
}

/// All measurements of a network, as one radio sees them.
#[derive(Debug, Clone)]
pub struct Recording {
    /// By sender, then receiver.
    links: Vec<Link>,
    series: Vec<Series>,
    steps: Vec<Step>,
    /// The channels that were measured for every link.
    measured_channels: Vec<u8>,
    /// The channel of each of the radio's frequencies, or none if it is no 802.15.4 radio.
    tuned: Vec<Option<u8>>,
    /// The times after the start at which something changes.
    changes: Vec<Time>,
    pub(super) snr_mode: SnrMode,
}

impl Recording {
    /// On the `measured_channels`, a link without a measurement does not exist. On any other
    /// channel a link is the mean of its measured ones. Of two measurements for one time, the later
    /// wins.
    pub fn new(
        mut rows: Vec<Measurement>,
        measured_channels: &[u8],
        radio: &RadioSettings,
    ) -> Self {
        rows.retain(|row| row.from != row.to);
        rows.sort_by_key(|row| (row.from, row.to, row.channel, row.at));
        let snr_mode = match () {
            _ if radio.channel != ChannelKind::LogDistance => SnrMode::Absent,
            _ if rows.iter().all(|row| row.snr_db.is_none()) => SnrMode::Absent,
            _ if rows.iter().all(|row| row.delivery.is_some()) => SnrMode::InterferenceOnly,
            _ => SnrMode::DecidesDelivery,
        };
        let (mut links, mut series, mut next) = (Vec::new(), Vec::new(), 0);
        for link in rows.chunk_by(|a, b| (a.from, a.to) == (b.from, b.to)) {
            let first = series.len();
            for steps in link.chunk_by(|a, b| a.channel == b.channel) {
                series.push(Series { channel: steps[0].channel, steps: next..next + steps.len() });
                next += steps.len();
            }
            links.push(Link { from: link[0].from, to: link[0].to, series: first..series.len() });
        }
        let curve = DeliveryCurve::new(radio);
        let step =
            |row: &Measurement| Step { at: row.at, params: params(row, snr_mode, radio, &curve) };
        let mut changes: Vec<_> = rows.iter().map(|row| row.at).collect();
        changes.retain(|&at| at > Time::ZERO);
        changes.sort_unstable();
        changes.dedup();
        Self {
            links,
            series,
            steps: rows.iter().map(step).collect(),
            measured_channels: measured_channels.to_vec(),
            tuned: radio.channels(),
            changes,
            snr_mode,
        }
    }

    /// When the last change happens; zero if there is none.
    pub(super) fn last_change(&self) -> Time {
        self.changes.last().copied().unwrap_or_default()
    }

    pub(super) fn next_change(&self, after: Time) -> Time {
        let next = self.changes.partition_point(|&at| at <= after);
        self.changes.get(next).copied().unwrap_or(Time::NEVER)
    }

    /// Whether two signals over one link may fare differently.
    pub(super) fn varies(&self) -> bool {
        let hops = self.tuned.len() > 1 && self.series.iter().any(|one| one.channel.is_some());
        hops || !self.changes.is_empty()
    }

    /// The links of `from` at `time`, on one of the radio's frequencies.
    pub(super) fn outgoing(
        &self,
        from: NodeId,
        frequency: u8,
        time: Time,
    ) -> impl Iterator<Item = (NodeId, LinkParams)> {
        let first = self.links.partition_point(|link| link.from < from);
        let own = self.links[first..].iter().take_while(move |link| link.from == from);
        let channel = self.tuned[usize::from(frequency)];
        own.filter_map(move |link| Some((link.to, self.params(link, channel, time)?)))
    }

    /// Each link at `time`, as a mean over the radio's frequencies.
    pub(super) fn at(&self, time: Time) -> impl Iterator<Item = (NodeId, NodeId, LinkParams)> {
        let links = self.links.iter();
        links.filter_map(move |link| Some((link.from, link.to, self.over_frequencies(link, time)?)))
    }

    /// Each link as a mean over time too. The last measurements are weighted by the time until the
    /// first change, which in a trace of rounds is one round.
    pub(super) fn means(&self) -> impl Iterator<Item = (NodeId, NodeId, LinkParams)> {
        let round = self.changes.first().copied().unwrap_or(Time::from_nanos(1)) - Time::ZERO;
        let end = self.last_change() + round;
        self.links.iter().filter_map(move |link| {
            let steps = self.series[link.series.clone()].iter().flat_map(|one| one.steps.clone());
            let mut times: Vec<Time> =
                steps.map(|step| self.steps[step].at).chain([Time::ZERO, end]).collect();
            times.sort_unstable();
            times.dedup();
            let intervals = times.windows(2).map(|interval| {
                let weight = (interval[1] - interval[0]).as_secs_f64();
                (self.over_frequencies(link, interval[0]), weight)
            });
            Some((link.from, link.to, mean(intervals)?))
        })
    }

    fn over_frequencies(&self, link: &Link, time: Time) -> Option<LinkParams> {
        mean(self.tuned.iter().map(|&channel| (self.params(link, channel, time), 1.0)))
    }

    fn params(&self, link: &Link, channel: Option<u8>, time: Time) -> Option<LinkParams> {
        let series = &self.series[link.series.clone()];
        let latest = |channel: Option<u8>| {
            let index = series.binary_search_by_key(&channel, |one| one.channel).ok()?;
            let steps = &self.steps[series[index].steps.clone()];
            steps[..steps.partition_point(|step| step.at <= time)].last()
        };
        let on =
            |channel| [latest(None), latest(channel)].into_iter().flatten().max_by_key(|s| s.at);
        let params_on = |channel| on(channel).and_then(|step| step.params);
        let everywhere = &self.measured_channels;
        let is_measured = channel.is_some_and(|channel| {
            everywhere.contains(&channel) || series.iter().any(|one| one.channel == Some(channel))
        });
        match () {
            _ if is_measured => params_on(channel),
            _ if everywhere.is_empty() => mean(series.iter().map(|s| (params_on(s.channel), 1.0))),
            _ => mean(everywhere.iter().map(|&channel| (params_on(Some(channel)), 1.0))),
        }
    }
}

fn params(
    row: &Measurement,
    snr_mode: SnrMode,
    radio: &RadioSettings,
    curve: &DeliveryCurve,
) -> Option<LinkParams> {
    let snr = row.snr_db.map(ratio_of);
    let delivery = row.delivery.or(snr.map(|snr| curve.at(snr)))?;
    match snr_mode {
        SnrMode::Absent if row.delivery.is_none() && delivery < MIN_DELIVERY => None,
        SnrMode::Absent => (delivery > 0.0).then_some(LinkParams { delivery, snr: None }),
        // A link that delivered frames is at least at the receiver's sensitivity.
        SnrMode::InterferenceOnly => (delivery > 0.0).then(|| LinkParams {
            delivery,
            snr: Some((snr.unwrap_or(0.0) as f32).max(sensitivity())),
        }),
        SnrMode::DecidesDelivery => snr
            .filter(|&snr| snr >= ratio_of(-radio.log_distance.cutoff_db))
            .map(|snr| LinkParams { delivery, snr: Some(snr as f32) }),
    }
}

/// The weighted mean of links. A missing link counts as zero delivery and does not affect the
/// strength, which is averaged in decibels.
fn mean(links: impl Iterator<Item = (Option<LinkParams>, f64)>) -> Option<LinkParams> {
    let (mut first, mut all_alike) = (None, true);
    let (mut total, mut delivered, mut linked, mut bels) = (0.0, 0.0, 0.0, 0.0);
    for (params, weight) in links {
        all_alike &= *first.get_or_insert(params) == params;
        total += weight;
        if let Some(LinkParams { delivery, snr }) = params {
            (delivered, linked) = (delivered + delivery * weight, linked + weight);
            bels += snr.map_or(f64::NAN, |snr| libm::log10(snr.into())) * weight;
        }
    }
    // Arithmetic would round a value that is the same throughout.
    if all_alike {
        return first.flatten();
    }
    let snr = (!bels.is_nan()).then(|| libm::exp10(bels / linked) as f32);
    Some(LinkParams { delivery: delivered / total, snr })
}
