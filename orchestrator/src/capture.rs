//! Every transmission of a run as a pcapng file. docs/capture.md gives the layout of a packet.

mod file;
#[cfg(test)]
mod tests;
mod transmission;
mod user_link;
mod wpan;

use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};

use file::{CaptureFile, Packet};
use motecache_mote::Time;
use motecache_radio::Event;
use motecache_results::Observer;
use motecache_scenario::{Plan, Registry};
use motecache_sim::Simulation;
use pcap_file::DataLink;
use transmission::{Names, Transmission};

const FILE_NAME: &str = "capture.pcapng";

/// A capture in progress. The simulation owns the observer, so the two share the file.
pub struct Capture {
    file: Arc<Mutex<CaptureFile>>,
}

impl Capture {
    /// Refuses a run that cannot be captured.
    pub fn check(plan: &Plan) -> io::Result<()> {
        match plan.scenario().radio.mac.is_802_15_4() {
            true => wpan::check_node_count(plan.field().nodes().len()),
            false => Ok(()),
        }
    }

    /// Starts to capture `simulation` into a file in `directory`.
    pub fn start(
        directory: &Path,
        simulation: &mut Simulation,
        registry: &Registry,
    ) -> io::Result<Self> {
        let plan = simulation.plan().clone();
        Self::check(&plan)?;
        let (link_type, encode): (_, Encoder) = if plan.scenario().radio.mac.is_802_15_4() {
            (DataLink::IEEE802_15_4_TAP, wpan::encode)
        } else {
            (DataLink::USER0, user_link::encode)
        };
        let file = CaptureFile::create(directory.join(FILE_NAME), link_type)?;
        let file = Arc::new(Mutex::new(file));
        simulation.observe(Box::new(Recorder {
            names: Names::new(plan, registry),
            encode,
            file: file.clone(),
        }));
        Ok(Self { file })
    }

    /// Writes out what is buffered, and reports the first error of the whole capture.
    pub fn finish(self) -> io::Result<()> {
        lock(&self.file).finish()
    }
}

fn lock(file: &Mutex<CaptureFile>) -> MutexGuard<'_, CaptureFile> {
    file.lock().expect("writing a packet does not panic")
}

type Encoder = fn(&Transmission<'_>, &Names) -> Packet;

struct Recorder {
    names: Names,
    encode: Encoder,
    file: Arc<Mutex<CaptureFile>>,
}

impl Observer for Recorder {
    fn radio(&mut self, at: Time, event: &Event<'_>) {
        if let Some(transmission) = Transmission::of(event) {
            let packet = (self.encode)(&transmission, &self.names);
            lock(&self.file).write(at, &packet);
        }
    }
}
