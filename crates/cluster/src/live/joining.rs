//! Letting nodes join from outside, such as from containers.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use motecache_terminal::console;
use motecache_terminal::failure::Failure;

use crate::launcher::Fleet;

/// How nodes from outside find a run.
pub struct Joining {
    /// The UDP address at which they join.
    pub address: SocketAddr,
    /// Where to write what they need in order to join.
    pub credentials: PathBuf,
    /// The name or IP that they dial, if it is not that of `address`.
    pub advertise: Option<String>,
}

impl Joining {
    /// Writes the credentials, with an address that nodes elsewhere can dial.
    pub(crate) fn publish_credentials(&self, fleet: &Fleet) -> Result<(), Failure> {
        let Self { advertise, credentials: file, .. } = self;
        let mut credentials = fleet.credentials.clone();
        let bound: SocketAddr = credentials.address.parse().map_err(Failure::failed)?;
        if let Some(host) = advertise {
            credentials.address = format!("{host}:{}", bound.port());
        } else if bound.ip().is_unspecified() {
            let own = own_address(bound).map_err(|error| {
                Failure::failed(format!(
                    "cannot find this host's address: {error}; give --advertise"
                ))
            })?;
            credentials.address = own.to_string();
        }
        credentials.save(file).map_err(|error| {
            Failure::bad_input(format!("cannot write credentials to {}: {error}", file.display()))
        })?;
        console::tell(&format!("nodes join at {} with {}", credentials.address, file.display()));
        Ok(())
    }
}

fn own_address(bound: SocketAddr) -> io::Result<SocketAddr> {
    let name = rustix::system::uname().nodename().to_string_lossy().into_owned();
    let found = (name.as_str(), bound.port()).to_socket_addrs()?;
    let best =
        found.filter(|a| a.is_ipv4() == bound.is_ipv4()).min_by_key(|a| a.ip().is_loopback());
    best.ok_or_else(|| io::Error::other(format!("{name} has none of the join address's family")))
}
