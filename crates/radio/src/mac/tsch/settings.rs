use motecache_mote::Invalid;
use serde::{Deserialize, Serialize};

use super::{BackoffRule, Schedule};
use crate::framing::Framing;

/// The `[radio.tsch]` table. See docs/802154.md#tsch.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TschSettings {
    /// The cell schedule.
    pub schedule: Schedule,
    /// The length of the unicast slotframe. If unset, 17, or 7 on the minimal schedule.
    pub slotframe: Option<u32>,
    /// The length of Orchestra's slotframe for broadcasts, which must share no factor with its other
    /// two. If unset, 31.
    pub broadcast_slotframe: Option<u32>,
    /// How many channels it hops over. Contiki-NG's default is 4.
    pub channels: u32,
    /// The longest period of enhanced beacons; 0 sends none.
    pub beacon_s: f64,
    /// Transmissions of one unicast frame.
    pub attempts: u32,
    /// The capacity of a node's queue, for all neighbours together.
    pub queue_frames: u32,
    /// Whether Orchestra's cells follow from random addresses, as chips have, and not from the
    /// nodes' numbers.
    pub factory_addresses: bool,
    /// The cells in which a backoff counts down.
    pub backoff: BackoffRule,
    /// Whether nodes scan for a beacon to join, and send keep-alives to stay synchronised. It needs
    /// `rpl-lite` or `rpl-classic`, which choose the coordinator and the time sources.
    pub joining: bool,
    /// The timeslot template: 10, or 15 as on the TelosB.
    pub slot_ms: u32,
    /// The guard time, for which a receiver waits for a frame.
    pub rx_wait_us: u32,
    /// How long the radio is on before it can receive.
    pub rx_start_up_us: u32,
    /// How long the radio is on before it can transmit.
    pub tx_start_up_us: u32,
    /// How long after the guard time a receiver knows that no frame has begun.
    pub detect_us: u32,
    /// Whether the radio is on from the start of an active slot until its last frame.
    pub radio_on_during_slot: bool,
}

impl Default for TschSettings {
    fn default() -> Self {
        Self {
            schedule: Schedule::default(),
            slotframe: None,
            broadcast_slotframe: None,
            channels: 16,
            beacon_s: 16.0,
            attempts: 8,
            queue_frames: 16,
            factory_addresses: false,
            backoff: BackoffRule::default(),
            joining: false,
            slot_ms: 10,
            rx_wait_us: 2_200,
            rx_start_up_us: 0,
            tx_start_up_us: 0,
            detect_us: 0,
            radio_on_during_slot: false,
        }
    }
}

impl TschSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("slotframe", self.slotframe.unwrap_or(1), 1..=65_535)?;
        self.validate_broadcast_slotframe()?;
        Invalid::unless_within("channels", self.channels, 1..=16)?;
        if self.beacon_s != 0.0 {
            Invalid::unless_within("beacon_s", self.beacon_s, 0.1..=1e6).map_err(|invalid| {
                Invalid { problem: format!("{}, or 0 for none", invalid.problem), ..invalid }
            })?;
        }
        if self.joining && self.beacon_s == 0.0 {
            return Err(Invalid::new("beacon_s", "is 0, but nodes need beacons for `joining`"));
        }
        if ![10, 15].contains(&self.slot_ms) {
            return Err(Invalid::new("slot_ms", format!("is {}; give 10 or 15", self.slot_ms)));
        }
        Invalid::unless_within("rx_wait_us", self.rx_wait_us, 100..=2_600)?;
        Invalid::unless_within("rx_start_up_us", self.rx_start_up_us, 0..=800)?;
        Invalid::unless_within("tx_start_up_us", self.tx_start_up_us, 0..=1_000)?;
        Invalid::unless_within("detect_us", self.detect_us, 0..=1_000)?;
        Framing::validate_limits(self.attempts, self.queue_frames)
    }
}
