//! Which living nodes have no path to the servers.

use motecache_mote::{Role, WorkloadKind};
use serde::Serialize;

use crate::api::{Field, State};

/// Counts of nodes other than the servers: the data centers if items are pulled, else the sink.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Reachability {
    pub living: usize,
    /// Living, with no path to one server or more.
    pub cut_off: usize,
    /// Living, with no path to any.
    pub cut_off_from_all: usize,
}

impl Reachability {
    pub fn of(field: &Field, state: &State) -> Self {
        let has_sink = field.nodes.iter().any(|node| node.role == Role::Sink);
        let pulls = field.workload == WorkloadKind::Pull.name() || !has_sink;
        let parts = field.nodes.iter().zip(&state.nodes).map(|(at, node)| (at.role, node.part));
        Self::among(parts, if pulls { Role::Datacenter } else { Role::Sink })
    }

    /// `nodes` have their connected component, or `None` if they are dead.
    fn among(nodes: impl Iterator<Item = (Role, Option<u32>)>, server: Role) -> Self {
        let (servers, others): (Vec<_>, Vec<_>) = nodes.partition(|&(role, _)| role == server);
        let mut reach = Self::default();
        for &(_, part) in others.iter().filter(|(_, part)| part.is_some()) {
            let reached = servers.iter().filter(|&&(_, theirs)| theirs == part).count();
            reach.living += 1;
            reach.cut_off += usize::from(reached < servers.len());
            reach.cut_off_from_all += usize::from(reached == 0);
        }
        reach
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_that_reaches_one_data_center_of_two_is_cut_off() {
        let reach = |other_server| {
            let sensors =
                [Some(0), Some(0), Some(1), Some(2), None].map(|part| (Role::Sensor, part));
            let servers = [Some(0), other_server].map(|part| (Role::Datacenter, part));
            Reachability::among(sensors.into_iter().chain(servers), Role::Datacenter)
        };
        assert_eq!(reach(Some(0)), Reachability { living: 4, cut_off: 2, cut_off_from_all: 2 });
        assert_eq!(reach(Some(1)), Reachability { living: 4, cut_off: 4, cut_off_from_all: 1 });
        assert_eq!(reach(None), Reachability { living: 4, cut_off: 4, cut_off_from_all: 2 });
    }
}
