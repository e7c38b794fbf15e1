//! A channel with signal strength: powers add up, and bits are lost by their ratio to the rest.

pub(crate) mod receiver;
pub(crate) mod settings;

use std::cell::Cell;

use motecache_units::{NodeId, Span, Stream, Time, mix};

use super::{Arrival, Channel};
use crate::links::Powers;
use crate::signal::Signal;
use crate::{DropReason, Links, RadioSettings};
use settings::{normal, ratio_of};

/// Powers are whole numbers, so that adding a signal and taking it away leaves nothing behind.
const NOISE: u64 = 1 << 16;
/// A receiver cannot synchronise to a frame below this ratio, −5 dB.
const LEAST_SINR: f64 = 0.316;
/// Stronger signals are clipped, so that sums do not overflow.
const MOST_SNR: f64 = 1e10;
/// The deviation of a radio's measurement of one frame's power.
const MEASUREMENT_ERROR_DB: f64 = 1.0;

#[derive(Debug)]
pub(super) struct LogDistance {
    /// The share of frames that `radio.loss` spares.
    survival: f64,
    bits_per_nanosecond: f64,
    fading_db: f64,
    capture: f64,
    carrier_sense: u64,
    seed: u64,
    /// The latest draw of fading and what it was for, as the end of a signal asks several times.
    last_fade: Cell<Option<(u64, f64)>>,
    /// Where deliveries were measured, the airtime of the frames that they hold for.
    full_airtime: Option<Span>,
    nodes: usize,
    antennas: Vec<Antenna>,
    loss_streams: Vec<Stream>,
}

/// One node on one frequency.
#[derive(Debug, Clone, Copy, Default)]
struct Antenna {
    /// Of all signals that reach it now.
    power: u64,
    /// When the latest of them began.
    last_start: Option<Time>,
    lock: Option<Lock>,
}

/// The frame that a receiver is synchronised to.
#[derive(Debug, Clone, Copy)]
struct Lock {
    owner: NodeId,
    power: u64,
    start: Time,
    scored_until: Time,
    /// The logarithm of the chance that every bit until then was right.
    log_survival: f64,
}

impl Antenna {
    fn sinr(&self, power: u64) -> f64 {
        power as f64 / (NOISE + self.power - power) as f64
    }

    fn stands_out(&self, power: u64, capture: f64) -> bool {
        power as f64 >= capture * (self.power - power) as f64
    }

    /// Must come before each change of `power`.
    #[inline]
    fn score(&mut self, now: Time, bits_per_nanosecond: f64) {
        if let Some(mut lock) = self.lock {
            let bits = (now - lock.scored_until).as_nanos() as f64 * bits_per_nanosecond;
            lock.log_survival += bits * receiver::log_survival(self.sinr(lock.power));
            self.lock = Some(Lock { scored_until: now, ..lock });
        }
    }
}

impl LogDistance {
    pub fn new(radio: &RadioSettings, links: &Links, seed: u64) -> Self {
        let (settings, nodes) = (&radio.log_distance, links.node_count());
        let is_measured = links.powers() == Powers::BesideDelivery;
        Self {
            survival: 1.0 - radio.loss,
            bits_per_nanosecond: radio.framing().bitrate_bps as f64 / 1e9,
            // A measured delivery has the fading in it.
            fading_db: if is_measured { 0.0 } else { settings.fading_db },
            capture: ratio_of(settings.capture_db),
            carrier_sense: (ratio_of(settings.carrier_sense_db) * NOISE as f64) as u64,
            seed,
            last_fade: Cell::new(None),
            full_airtime: is_measured.then(|| radio.framing().full_airtime()),
            nodes,
            antennas: vec![Antenna::default(); nodes * radio.frequencies()],
            loss_streams: super::loss_streams(nodes, seed),
        }
    }

    /// Fading is drawn from the link and the signal's start, so it is the same whenever it is asked.
    #[inline]
    fn power(&self, arrival: Arrival) -> u64 {
        let mut snr = arrival.reach.snr(arrival.link);
        if self.fading_db > 0.0 {
            let link = arrival.reach.first_key + arrival.link as u64;
            snr *= self.fade(mix(link, arrival.signal.start.as_nanos()));
        }
        (snr.min(MOST_SNR) * NOISE as f64) as u64
    }

    fn fade(&self, frame: u64) -> f64 {
        let gain = match self.last_fade.get() {
            Some((last, gain)) if last == frame => gain,
            _ => ratio_of(self.fading_db * normal(&mut Stream::new(self.seed, "fading", frame))),
        };
        self.last_fade.set(Some((frame, gain)));
        gain
    }
}

impl Channel for LogDistance {
    #[inline]
    fn begin(&mut self, arrival: Arrival, now: Time, is_listening: bool) -> bool {
        let power = self.power(arrival);
        let antenna = &mut self.antennas[arrival.antenna(self.nodes)];
        antenna.score(now, self.bits_per_nanosecond);
        let was_quiet = antenna.power < self.carrier_sense;
        antenna.power += power;
        let is_contested = antenna.last_start.replace(now) == Some(now) || antenna.lock.is_some();
        if is_listening
            && antenna.sinr(power) >= LEAST_SINR
            && (!is_contested || antenna.stands_out(power, self.capture))
        {
            let owner = arrival.signal.owner;
            antenna.lock =
                Some(Lock { owner, power, start: now, scored_until: now, log_survival: 0.0 });
        } else if let Some(lock) = antenna.lock
            && lock.start == now
            && !antenna.stands_out(lock.power, self.capture)
        {
            antenna.lock = None;
        }
        was_quiet && antenna.power >= self.carrier_sense
    }

    #[inline]
    fn end(&mut self, arrival: Arrival, now: Time) -> bool {
        let power = self.power(arrival);
        let antenna = &mut self.antennas[arrival.antenna(self.nodes)];
        antenna.lock.take_if(|lock| lock.owner == arrival.signal.owner);
        antenna.score(now, self.bits_per_nanosecond);
        let was_busy = antenna.power >= self.carrier_sense;
        antenna.power -= power;
        was_busy && antenna.power < self.carrier_sense
    }

    #[inline]
    fn stop_receiving(&mut self, signal: &Signal) {
        self.antennas[super::antenna(signal.from, signal, self.nodes)].lock = None;
    }

    #[inline]
    fn is_audible(&self, arrival: Arrival) -> bool {
        self.power(arrival) as f64 >= LEAST_SINR * NOISE as f64
    }

    fn decode(&mut self, arrival: Arrival, interference: bool) -> Result<(), DropReason> {
        let (signal, snr) = (arrival.signal, self.power(arrival) as f64 / NOISE as f64);
        let bits = (signal.end - signal.start).as_nanos() as f64 * self.bits_per_nanosecond;
        let log_alone = bits * receiver::log_survival(snr);
        let antenna = &mut self.antennas[arrival.antenna(self.nodes)];
        antenna.score(signal.end, self.bits_per_nanosecond);
        let log_survival = match antenna.lock {
            _ if !interference => log_alone,
            Some(lock) if lock.owner == signal.owner => lock.log_survival,
            _ => return Err(DropReason::Collision),
        };
        // A measured delivery takes the place of what the noise alone would do.
        let (log_survival, log_alone, spared) = match self.full_airtime {
            Some(full) => {
                (log_survival - log_alone, 0.0, self.survival * arrival.delivery_by_length(full))
            }
            None => (log_survival, log_alone, self.survival),
        };
        if log_survival == 0.0 && spared == 1.0 {
            return Ok(());
        }
        // One draw for both, so that a collision is a frame that would have got through alone.
        let draw = self.loss_streams[arrival.node.index()].unit();
        if draw < libm::exp(log_survival) * spared {
            Ok(())
        } else if draw < libm::exp(log_alone) * spared {
            Err(DropReason::Collision)
        } else {
            Err(DropReason::Loss)
        }
    }

    fn quality(&mut self, arrival: Arrival) -> u8 {
        if self.full_airtime.is_some() {
            return arrival.estimated_quality(&mut self.loss_streams[arrival.node.index()]);
        }
        let snr_db = 10.0 * libm::log10(self.power(arrival) as f64 / NOISE as f64);
        let error_db = MEASUREMENT_ERROR_DB * normal(&mut self.loss_streams[arrival.node.index()]);
        (receiver::quality(snr_db + error_db) * 100.0).round() as u8
    }
}
