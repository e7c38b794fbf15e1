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

use file::CaptureFile;
use motecache_mote::Time;
use motecache_radio::Event;
use motecache_results::Observer;
use motecache_scenario::{Plan, Registry};
use motecache_sim::Simulation;
use pcap_file::DataLink;
use transmission::{Names, Transmission};

const FILE_NAME: &str = "capture.pcapng";

/// A capture in progress. The simulation owns a clone as its observer, so clones share the file.
#[derive(Clone)]
pub struct Capture {
    names: Names,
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
        let names = Names::new(plan, registry);
        let link_type =
            if names.mac().is_802_15_4() { DataLink::IEEE802_15_4_TAP } else { DataLink::USER0 };
        let file = CaptureFile::create(directory.join(FILE_NAME), link_type)?;
        let capture = Self { names, file: Arc::new(Mutex::new(file)) };
        simulation.observe(Box::new(capture.clone()));
        Ok(capture)
    }

    /// Writes out what is buffered, and reports the first error of the whole capture.
    pub fn finish(self) -> io::Result<()> {
        self.file().finish()
    }

    fn file(&self) -> MutexGuard<'_, CaptureFile> {
        self.file.lock().expect("writing a packet does not panic")
    }
}

impl Observer for Capture {
    fn radio(&mut self, at: Time, event: &Event<'_>) {
        let Some(transmission) = Transmission::of(event) else { return };
        let encode = if self.names.mac().is_802_15_4() { wpan::encode } else { user_link::encode };
        self.file().write(at, &encode(&transmission, &self.names));
    }
}
