//! The pcapng file.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use motecache_mote::Time;
use pcap_file::DataLink;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::{PcapNgWriteError, PcapNgWriter};

/// Wireshark refuses a file with a longer packet.
const SNAP_LENGTH: u32 = 262_144;

/// The file while it is open, or the first error in writing it.
type Output = io::Result<PcapNgWriter<BufWriter<File>>>;

pub(crate) struct Packet {
    pub bytes: Vec<u8>,
    /// Further bytes that count toward its length.
    pub omitted_bytes: u32,
    pub comment: Option<String>,
}

pub(crate) struct CaptureFile {
    path: PathBuf,
    output: Output,
}

impl CaptureFile {
    pub fn create(path: PathBuf, link_type: DataLink) -> io::Result<Self> {
        let writer = open(&path, link_type).map_err(|error| {
            io::Error::other(format!("cannot write {}: {error}", path.display()))
        })?;
        Ok(Self { path, output: Ok(writer) })
    }

    /// An error ends the capture but not the run, so it is kept for [`CaptureFile::finish`].
    pub fn write(&mut self, at: Time, packet: &Packet) {
        let Ok(writer) = &mut self.output else { return };
        let carried = packet.bytes.len() as u32;
        let comment = packet.comment.as_deref().map(|text| CommonOption::Comment(text.into()));
        let block = EnhancedPacketBlock {
            interface_id: 0,
            timestamp: Duration::from_nanos(at.as_nanos()),
            original_len: carried.saturating_add(packet.omitted_bytes),
            data: Cow::Borrowed(&packet.bytes[..carried.min(SNAP_LENGTH) as usize]),
            options: comment.into_iter().map(EnhancedPacketOption::Common).collect(),
        };
        if let Err(error) = writer.write_pcapng_block(block) {
            let error = cause(error);
            tracing::warn!("the capture ends at {:.3} s: {error}", at.as_secs_f64());
            self.output = Err(error);
        }
    }

    pub fn finish(&mut self) -> io::Result<()> {
        let path = self.path.display();
        let incomplete = |error: &io::Error| {
            io::Error::other(format!("the capture {path} is incomplete: {error}"))
        };
        match &mut self.output {
            Ok(writer) => writer.get_mut().flush().map_err(|error| incomplete(&error)),
            Err(error) => Err(incomplete(error)),
        }
    }
}

fn open(path: &Path, linktype: DataLink) -> Output {
    let mut writer = PcapNgWriter::new(BufWriter::new(File::create(path)?)).map_err(cause)?;
    let options = vec![
        InterfaceDescriptionOption::IfName("motecache".into()),
        InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO),
    ];
    let radio = InterfaceDescriptionBlock { linktype, snaplen: SNAP_LENGTH, options };
    writer.write_pcapng_block(radio).map_err(cause)?;
    Ok(writer)
}

fn cause(error: PcapNgWriteError) -> io::Error {
    match error {
        PcapNgWriteError::Io(error) => error,
        other => io::Error::other(other),
    }
}
