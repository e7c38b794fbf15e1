//! Selecting the nodes to kill.

use std::time::SystemTime;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use motecache_mote::{Duty, Rectangle, Stream};
use motecache_terminal::failure::Failure;

use crate::api::{Field, State};

/// By default, one in this many living sensors is killed.
const DEFAULT_ONE_IN: usize = 5;

/// The living sensors and relays that pass every filter. Servers are never chosen.
#[derive(clap::Args)]
pub struct VictimSelection {
    /// Kill this many, at random [default: all that match --among and --area, else a fifth]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    count: Option<u32>,

    /// Only nodes that have this role in the protocol
    #[arg(long, value_name = "ROLE")]
    #[arg(value_parser = PossibleValuesParser::new(["mediators", "heads"])
        .map(|role| if role == "heads" { Duty::Head } else { Duty::Mediator }))]
    among: Option<Duty>,

    /// Only nodes in this rectangle, in metres
    #[arg(long, value_name = "MIN_X,MIN_Y,MAX_X,MAX_Y")]
    #[arg(value_parser = parse_area, allow_hyphen_values = true)]
    area: Option<Rectangle>,

    /// The seed for choosing the victims [default: the current time]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

fn parse_area(text: &str) -> Result<Rectangle, String> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    match numbers.as_deref() {
        Some(&[min_x, min_y, max_x, max_y]) if min_x <= max_x && min_y <= max_y => {
            Ok(Rectangle { min_x, min_y, max_x, max_y })
        }
        _ => Err("give four numbers, the lower corner first, such as 0,0,250,250".to_owned()),
    }
}

impl VictimSelection {
    /// The victims' indexes in the list of nodes, in ascending order.
    pub fn pick(&self, field: &Field, state: &State) -> Result<Vec<usize>, Failure> {
        let fits = |&index: &usize| {
            let (site, node) = (&field.nodes[index], &state.nodes[index]);
            site.role.is_mote()
                && node.alive
                && self.among.is_none_or(|duty| duty == node.duty)
                && self.area.is_none_or(|area| area.contains(site.position))
        };
        let mut victims: Vec<usize> = (0..field.nodes.len()).filter(fits).collect();
        let count = match self.count {
            Some(count) => count as usize,
            None if self.among.is_some() || self.area.is_some() => victims.len(),
            None => victims.len().div_ceil(DEFAULT_ONE_IN),
        };
        if victims.len() < count.max(1) {
            let (found, protocol) = (victims.len(), &field.protocol);
            return Err(Failure::bad_input(format!(
                "{found} living sensors of this {protocol} run match, which is too few; none was killed"
            )));
        }
        let now = || SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64;
        let mut random = Stream::new(self.seed.unwrap_or_else(now), "chaos", 0);
        victims.sort_by_cached_key(|_| random.bits());
        victims.truncate(count);
        victims.sort_unstable();
        Ok(victims)
    }
}
