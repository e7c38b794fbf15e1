//! What one frame costs under each MAC, in radio time and delay. docs/802154.md has the rules.

use motecache_radio::{EnergyKind, EnergySettings, MacKind, RadioSettings, Schedule};

/// A typical frame above the link layer, with its network headers.
const FRAME_BYTES: u64 = 60;
/// Turnarounds and the acknowledgement.
const ACK_S: f64 = 0.001;
/// ContikiMAC's six CCAs before a train, and its guard time under phase lock.
const CCAS_S: f64 = 0.0037;
const GUARD_S: f64 = 0.016;
/// How long a TSCH radio is on in a slot before the frame begins.
const TX_OFFSET_S: f64 = 0.002;
/// A data request and its acknowledgement.
const POLL_S: f64 = 0.00165;

/// Times that end in `_s` are those for which the radio is on, unless they say otherwise.
pub(super) struct Hop {
    pub idle_mw: f64,
    pub radio_on_mw: f64,
    pub send_s: f64,
    pub receive_s: f64,
    pub broadcast_s: f64,
    /// For a neighbour's broadcast, and for its frame to another node.
    pub hear_s: f64,
    pub overhear_s: f64,
    /// The transmissions in one attempt.
    pub copies: f64,
    pub broadcast_copies: f64,
    /// The mean delay of one attempt.
    pub delay_s: f64,
    pub poll_period_s: f64,
    /// For how long an attempt takes the channel, or the receiver's cell, from others.
    pub occupancy_s: f64,
    pub broadcast_occupancy_s: f64,
    pub has_cell_per_receiver: bool,
    /// The occupied share of the time from which collisions begin to unsettle routing. It is a
    /// rough figure from runs of `mote` and the vineyard.
    pub safe_load: f64,
}

impl Hop {
    pub fn new(radio: &RadioSettings, energy: &EnergySettings) -> Self {
        let link = radio.capabilities();
        let air_s = (link.empty_airtime + link.per_byte * FRAME_BYTES).as_secs_f64();
        let (wait_s, duty) = (link.wake_wait.as_secs_f64(), radio.duty_cycle().unwrap_or(1.0));
        let states = &energy.states;
        let (mut idle_mw, radio_on_mw) = match energy.model {
            EnergyKind::States => {
                let waking = radio.wake_ups_per_s() * states.wake_up_us / 1e6;
                let on_ma = states.listen_ma + states.processor_ma;
                let idle_ma = duty * on_ma + waking * states.processor_ma + states.sleep_ua / 1e3;
                (states.supply_v * idle_ma, states.supply_v * on_ma)
            }
            EnergyKind::FirstOrder => {
                let bits_per_s = radio.bitrate_in_use_bps() as f64;
                let first_order = &energy.first_order;
                (first_order.idle_mw, first_order.electronics_nj_per_bit * bits_per_s / 1e6)
            }
        };
        idle_mw += states.supply_v * energy.sensing_ua / 1e3;
        let always_on = Self {
            idle_mw,
            radio_on_mw,
            send_s: air_s + ACK_S,
            receive_s: air_s + ACK_S,
            broadcast_s: air_s,
            hear_s: air_s,
            overhear_s: 0.0,
            copies: 1.0,
            broadcast_copies: 1.0,
            delay_s: link.per_frame.as_secs_f64() / 2.0 + air_s,
            poll_period_s: 0.0,
            occupancy_s: air_s + ACK_S,
            broadcast_occupancy_s: air_s,
            has_cell_per_receiver: false,
            safe_load: 0.5,
        };
        match radio.mac {
            MacKind::Dcf | MacKind::Ideal | MacKind::Csma => always_on,
            MacKind::Polling => Self {
                idle_mw: idle_mw + radio_on_mw * POLL_S / radio.polling.period_s,
                hear_s: 0.0,
                poll_period_s: radio.polling.period_s,
                ..always_on
            },
            MacKind::Lpl => {
                let interval_s = radio.lpl.interval_s;
                let strobe_s = if radio.lpl.phase_lock { GUARD_S } else { interval_s / 2.0 };
                let copy_s = air_s + f64::from(radio.lpl.strobe_gap_us) / 1e6;
                Self {
                    send_s: CCAS_S + strobe_s + air_s,
                    receive_s: 1.5 * copy_s + ACK_S,
                    broadcast_s: interval_s,
                    hear_s: 1.5 * copy_s,
                    overhear_s: 1.5 * copy_s * strobe_s / interval_s,
                    copies: strobe_s / copy_s + 1.0,
                    broadcast_copies: interval_s / copy_s,
                    delay_s: CCAS_S + interval_s / 2.0 + 1.5 * copy_s,
                    occupancy_s: strobe_s + air_s,
                    broadcast_occupancy_s: interval_s,
                    safe_load: 0.4,
                    ..always_on
                }
            }
            MacKind::Tsch => {
                let is_orchestra = radio.tsch.schedule == Schedule::Orchestra;
                // A frame that is given up makes the router distrust its link.
                let persistence = libm::pow(f64::from(radio.tsch.attempts) / 8.0, 0.15);
                Self {
                    send_s: TX_OFFSET_S + air_s + 2.0 * ACK_S,
                    broadcast_s: TX_OFFSET_S + air_s,
                    // With one shared cell, a frame that has just arrived waits a whole slotframe.
                    delay_s: if is_orchestra { wait_s / 2.0 } else { wait_s } + air_s,
                    overhear_s: if is_orchestra { 0.0 } else { air_s },
                    occupancy_s: wait_s,
                    broadcast_occupancy_s: wait_s,
                    has_cell_per_receiver: is_orchestra,
                    safe_load: if is_orchestra { 0.22 } else { 0.08 } * persistence,
                    ..always_on
                }
            }
        }
    }
}
