//! A channel with signal strength: powers add up, and bits are lost by their ratio to the rest.

pub(crate) mod receiver;
pub(crate) mod settings;

use std::cell::Cell;

use motecache_mote::{NodeId, Span, Stream, Time, mix};
use settings::{MAX_DEVIATIONS, normal, ratio_of, skip_normal};

use super::{Arrival, Channel};
use crate::links::Powers;
use crate::signal::Signal;
use crate::{DropReason, Links, RadioSettings};

/// Powers are whole numbers, so that adding a signal and taking it away leaves nothing behind.
const NOISE: u64 = 1 << 16;
/// A receiver cannot synchronise to a frame below this ratio, −5 dB.
const MIN_SINR: f64 = 0.316;
/// Stronger signals are clipped, so that sums do not overflow.
const MAX_SNR: f64 = 1e10;
/// The deviation of a radio's measurement of one frame's power.
const MEASUREMENT_ERROR_DB: f64 = 1.0;

#[derive(Debug)]
pub(crate) struct LogDistance {
    /// The share of frames that `radio.loss` spares.
    survival: f64,
    bits_per_nanosecond: f64,
    fading_db: f64,
    capture: f64,
    carrier_sense: u64,
    /// Above this signal-to-noise ratio no error of measurement lowers the link quality.
    full_quality: f64,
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

/// Processors convert signed numbers in one step, and none here is large enough to differ.
#[inline]
fn real(number: u64) -> f64 {
    number as i64 as f64
}

/// Of a signal of `power` among others that add up to `total` with it.
#[inline]
fn sinr(power: u64, total: u64) -> f64 {
    real(power) / real(NOISE + total - power)
}

/// Whether `draw` is below eˣ times `factor`. As 1 + x ≤ eˣ ≤ 1 / (1 − x), most need no power.
#[inline(always)]
fn is_below(draw: f64, x: f64, factor: f64) -> bool {
    draw < (1.0 + x) * factor || (draw * (1.0 - x) <= factor && draw < libm::exp(x) * factor)
}

impl Lock {
    /// Its `log_survival` until `now`, if all signals have added up to `total` since it was scored.
    #[inline(always)]
    fn score(&self, total: u64, now: Time, bits_per_nanosecond: f64) -> f64 {
        let bits = real((now - self.scored_until).as_nanos()) * bits_per_nanosecond;
        self.log_survival + bits * receiver::log_survival(sinr(self.power, total))
    }
}

impl Antenna {
    #[inline]
    fn stands_out(&self, power: u64, capture: f64) -> bool {
        real(power) >= capture * real(self.power - power)
    }

    /// Must come before each change of `power`.
    #[inline(always)]
    fn score(&mut self, now: Time, bits_per_nanosecond: f64) {
        if let Some(lock) = &mut self.lock {
            lock.log_survival = lock.score(self.power, now, bits_per_nanosecond);
            lock.scored_until = now;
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
            full_quality: ratio_of(receiver::QUALITY_DB.1 + MAX_DEVIATIONS * MEASUREMENT_ERROR_DB),
            seed,
            last_fade: Cell::new(None),
            full_airtime: is_measured.then(|| radio.framing().full_airtime()),
            nodes,
            antennas: vec![Antenna::default(); nodes * radio.frequencies()],
            loss_streams: super::loss_streams(nodes, seed),
        }
    }

    /// Fading is drawn from the link and the signal's start, so it is the same whenever it is asked.
    #[inline(always)]
    fn power(&self, arrival: Arrival) -> u64 {
        let mut snr = arrival.reach.snr(arrival.link);
        if self.fading_db > 0.0 {
            let link = arrival.reach.first_key + arrival.link as u64;
            snr *= self.fade(mix(link, arrival.signal.start.as_nanos()));
        }
        (snr.min(MAX_SNR) * NOISE as f64) as i64 as u64
    }

    #[cold]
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
    const SYNCHRONISES: bool = true;

    #[inline(always)]
    fn begin(&mut self, arrival: Arrival, now: Time, is_listening: bool) -> bool {
        let power = self.power(arrival);
        let antenna = &mut self.antennas[arrival.antenna(self.nodes)];
        antenna.score(now, self.bits_per_nanosecond);
        let was_quiet = antenna.power < self.carrier_sense;
        antenna.power += power;
        let is_contested = antenna.last_start.replace(now) == Some(now) || antenna.lock.is_some();
        if is_listening
            && sinr(power, antenna.power) >= MIN_SINR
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

    #[inline(always)]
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

    #[inline(always)]
    fn is_audible(&self, arrival: Arrival) -> bool {
        real(self.power(arrival)) >= MIN_SINR * NOISE as f64
    }

    #[inline(always)]
    fn decode(&mut self, arrival: Arrival, interference: bool) -> Result<(), DropReason> {
        let (signal, snr) = (arrival.signal, real(self.power(arrival)) / NOISE as f64);
        let bits = real((signal.end - signal.start).as_nanos()) * self.bits_per_nanosecond;
        let log_alone = || bits * receiver::log_survival(snr);
        let antenna = &mut self.antennas[arrival.antenna(self.nodes)];
        let log_survival = match antenna.lock {
            _ if !interference => log_alone(),
            Some(lock) if lock.owner == signal.owner => {
                lock.score(antenna.power, signal.end, self.bits_per_nanosecond)
            }
            _ => return Err(DropReason::Collision),
        };
        // A measured delivery takes the place of what the noise alone would do.
        let (log_survival, spared) = match self.full_airtime {
            Some(full) => {
                (log_survival - log_alone(), self.survival * arrival.delivery_by_length(full))
            }
            None => (log_survival, self.survival),
        };
        if log_survival == 0.0 && spared == 1.0 {
            return Ok(());
        }
        // One draw for both, so that a collision is a frame that would have got through alone.
        let draw = self.loss_streams[arrival.node.index()].unit();
        if is_below(draw, log_survival, spared) {
            Ok(())
        } else if is_below(draw, self.full_airtime.map_or_else(log_alone, |_| 0.0), spared) {
            Err(DropReason::Collision)
        } else {
            Err(DropReason::Loss)
        }
    }

    fn quality(&mut self, arrival: Arrival) -> u8 {
        if self.full_airtime.is_some() {
            return arrival.estimated_quality(&mut self.loss_streams[arrival.node.index()]);
        }
        let snr = real(self.power(arrival)) / NOISE as f64;
        let stream = &mut self.loss_streams[arrival.node.index()];
        if snr > self.full_quality {
            skip_normal(stream);
            return 100;
        }
        let (snr_db, error_db) = (10.0 * libm::log10(snr), MEASUREMENT_ERROR_DB * normal(stream));
        (receiver::quality(snr_db + error_db) * 100.0).round() as u8
    }
}
