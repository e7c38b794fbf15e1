//! Medium access control (MAC): when frames are sent, acknowledged and retried.

mod access;
mod carrier;
mod csma;
mod dcf;
mod exchange;
mod ideal;
mod lpl;
mod polling;
mod queue;
mod tsch;

use std::fmt;

pub use csma::CsmaSettings;
pub use dcf::DcfSettings;
pub use lpl::LplSettings;
use motecache_mote::{Frame, LinkCapabilities, MacCommand, NodeId, Span, Time};
pub use polling::PollingSettings;
use serde::{Deserialize, Serialize};
pub use tsch::{BackoffRule, Schedule, TschSettings};

use crate::channel::Channel;
use crate::channel::disc::Disc;
use crate::channel::log_distance::LogDistance;
use crate::event::Emit;
use crate::framing::{Framing, ieee};
use crate::links::SnrMode;
use crate::radios::Radios;
use crate::{ChannelKind, Links, RadioSettings};

/// A MAC, for all nodes at once. It holds their queues, reaches the channel through a
/// [`Phy`](crate::phy::Phy), and has one timer for each node in [`Radios`].
pub(crate) trait Mac: fmt::Debug + Send {
    /// Queues a frame of a node that is on, or counts it as dropped.
    fn send(&mut self, radios: &mut Radios, now: Time, node: NodeId, frame: Frame);

    /// Carries out an instruction of the router of a node that is on.
    fn configure(&mut self, radios: &mut Radios, now: Time, node: NodeId, command: MacCommand);

    /// Acts on the timer of `node`, and moves or cancels it.
    fn handle_timeout(&mut self, radios: &mut Radios, now: Time, node: NodeId, emit: &mut Emit);

    /// Drops the frames of a node that has switched off, including any on the air. If another call
    /// of this trait emptied its battery, this one follows at once.
    fn switched_off(&mut self, radios: &mut Radios, now: Time, node: NodeId);

    /// Resets the state of `node`.
    fn switched_on(&mut self, radios: &mut Radios, now: Time, node: NodeId);

    /// Assigns each node a side of a partition, or with no `sides` ends it.
    fn set_partition(&mut self, radios: &mut Radios, now: Time, sides: Vec<bool>);
}

/// The values of `radio.mac`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MacKind {
    /// The 802.11 distributed coordination function.
    #[default]
    Dcf,
    /// No contention: a frame waits only in its own node's queue.
    Ideal,
    /// Unslotted 802.15.4 CSMA-CA, with the radio always on.
    Csma,
    /// Low-power listening on 802.15.4, after ContikiMAC.
    Lpl,
    /// 802.15.4 time-slotted channel hopping.
    Tsch,
    /// CSMA-CA with sleepy end devices that poll an always-on parent, as in Thread.
    Polling,
}

/// Writes its name in scenarios and results.
impl fmt::Display for MacKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl MacKind {
    /// Whether its frames are those of IEEE 802.15.4.
    pub const fn is_802_15_4(self) -> bool {
        matches!(self, Self::Csma | Self::Lpl | Self::Tsch | Self::Polling)
    }
}

impl RadioSettings {
    /// The link that the chosen MAC gives the layers above.
    pub fn capabilities(&self) -> LinkCapabilities {
        match self.mac {
            MacKind::Dcf => dcf::capabilities(self),
            MacKind::Ideal => ideal::capabilities(self),
            MacKind::Csma => csma::capabilities(self),
            MacKind::Lpl => lpl::capabilities(self),
            MacKind::Tsch => tsch::capabilities(self),
            MacKind::Polling => polling::capabilities(self),
        }
    }

    /// The rate at which frames are sent.
    pub fn bitrate_in_use_bps(&self) -> u64 {
        self.framing().bitrate_bps
    }

    pub(crate) fn framing(&self) -> Framing {
        let sifs_us = if self.mac == MacKind::Dcf { self.dcf.sifs_us } else { 0 };
        let ieee = match self.mac {
            MacKind::Dcf | MacKind::Ideal => {
                return Framing {
                    bitrate_bps: self.bitrate_bps,
                    preamble: Span::from_micros(self.preamble_us.into()),
                    frame_bytes: self.frame_bytes,
                    header_bytes: self.header_bytes,
                    broadcast_header_bytes: self.header_bytes,
                    min_bytes: 0,
                    ack_bytes: self.ack_bytes,
                    turnaround: Span::from_micros(sifs_us.into()),
                    ack_wait: None,
                    attempts: self.attempts,
                    queue_frames: self.queue_frames,
                };
            }
            MacKind::Csma => csma::framing(self),
            MacKind::Lpl => self.lpl.framing(),
            MacKind::Tsch => self.tsch.framing(self.security),
            MacKind::Polling => polling::framing(self),
        };
        ieee.with_headers(self.long_addresses, self.security_bytes())
    }

    /// The length of `frame` on the air, with its link header, padding and checksum.
    pub fn bytes_on_air(&self, frame: &Frame) -> u64 {
        self.framing().bits_to(frame.to, frame.size()) / 8
    }

    /// What link security adds to an 802.15.4 frame.
    pub fn security_bytes(&self) -> u32 {
        match self.mac {
            _ if !self.security => 0,
            MacKind::Tsch => ieee::TSCH_SECURITY_BYTES,
            _ => ieee::SECURITY_BYTES,
        }
    }

    /// The share of time that an idle radio is on; `None` if it never sleeps.
    pub fn duty_cycle(&self) -> Option<f64> {
        match self.mac {
            MacKind::Dcf | MacKind::Ideal | MacKind::Csma => None,
            MacKind::Lpl => Some(self.lpl.duty_cycle()),
            MacKind::Tsch => Some(self.tsch.duty_cycle()),
            // Polls are frames, and are charged one by one.
            MacKind::Polling => Some(0.0),
        }
    }

    /// How often an idle radio wakes up by its schedule.
    pub fn wake_ups_per_s(&self) -> f64 {
        match self.mac {
            MacKind::Lpl => 1.0 / self.lpl.interval_s,
            MacKind::Tsch => self.tsch.wake_ups_per_s(),
            _ => 0.0,
        }
    }

    /// The 802.15.4 channel of each frequency; none for a radio of another standard.
    pub fn channels(&self) -> Vec<Option<u8>> {
        match self.mac {
            MacKind::Tsch => tsch::CHANNELS.map(Some)[..self.frequencies()].to_vec(),
            mac => vec![mac.is_802_15_4().then_some(ieee::CHANNEL)],
        }
    }

    pub(crate) fn frequencies(&self) -> usize {
        if self.mac == MacKind::Tsch { self.tsch.channels as usize } else { 1 }
    }
}

/// The chosen MAC over the chosen channel. Each pair is monomorphized, so that the loops over a
/// sender's neighbours make no dynamic calls.
pub(crate) fn build(radio: &RadioSettings, links: &Links, seed: u64) -> Box<dyn Mac> {
    let nodes = links.node_count();
    let is_perfect = radio.channel == ChannelKind::Disc && radio.loss == 0.0 && links.are_perfect();
    match links.snr_mode() {
        SnrMode::Absent if is_perfect => {
            over(Disc::<true>::new(radio, nodes, seed), radio, links, seed)
        }
        SnrMode::Absent => over(Disc::<false>::new(radio, nodes, seed), radio, links, seed),
        _ => over(LogDistance::new(radio, links, seed), radio, links, seed),
    }
}

/// The chosen MAC over `channel`.
fn over(channel: impl Channel, radio: &RadioSettings, links: &Links, seed: u64) -> Box<dyn Mac> {
    let nodes = links.node_count();
    match radio.mac {
        MacKind::Dcf => exchange::mac(dcf::Dcf::new(radio, nodes, seed), channel, radio, links),
        MacKind::Ideal => exchange::mac(ideal::Ideal, channel, radio, links),
        MacKind::Csma => exchange::mac(csma::Csma::new(radio, nodes, seed), channel, radio, links),
        MacKind::Lpl => exchange::mac(lpl::Lpl::new(radio, nodes, seed), channel, radio, links),
        MacKind::Tsch => exchange::mac(tsch::Tsch::new(radio, links, seed), channel, radio, links),
        MacKind::Polling => {
            exchange::mac(polling::Polling::new(radio, nodes, seed), channel, radio, links)
        }
    }
}
