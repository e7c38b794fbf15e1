//! The positions and the movement in an ns-2 scenario, as `setdest` and BonnMotion write them.

use std::collections::{BTreeMap, BTreeSet};

use motecache_mote::Position;

use super::draft::{Draft, check_count, check_reach};
use super::plain_number;
use super::track::{Track, checked_time};
use crate::FileError;
use crate::error::{counted, quoted};

const AXES: [&str; 3] = ["X_", "Y_", "Z_"];

pub(super) fn recognises(text: &str) -> bool {
    text.contains('$')
        && text
            .lines()
            .flat_map(commands)
            .any(|command| placement(command).is_some() || timed(command).is_some())
}

/// The Tcl commands in a line, without comments.
fn commands(line: &str) -> impl Iterator<Item = &str> {
    let (mut in_quotes, mut braces) = (false, 0);
    let ends_command = move |c| {
        in_quotes ^= c == '"';
        braces += i64::from(c == '{') - i64::from(c == '}');
        c == ';' && !in_quotes && braces <= 0
    };
    let parts = line.split(ends_command).map(str::trim);
    parts.take_while(|part| !part.starts_with('#')).filter(|command| !command.is_empty())
}

fn first_word(text: &str) -> Option<(&str, &str)> {
    text.split_once(char::is_whitespace).map(|(word, rest)| (word, rest.trim_start()))
}

/// The variable, the method and the arguments of `$node_(3) setdest 1 2 3`.
fn call(command: &str) -> Option<(&str, &str, &str)> {
    let (variable, rest) = first_word(command.trim_start_matches('\\').strip_prefix('$')?)?;
    first_word(rest).map(|(method, arguments)| (variable, method, arguments))
}

/// The variable, the axis and the value of `$node_(3) set X_ 1.5`.
fn placement(command: &str) -> Option<(&str, usize, &str)> {
    let (variable, "set", rest) = call(command)? else { return None };
    let (axis, value) = first_word(rest).unwrap_or((rest, ""));
    Some((variable, AXES.iter().position(|name| *name == axis)?, value.trim_matches('"')))
}

/// The time and the script of `$ns_ at 2.0 "..."`.
fn timed(command: &str) -> Option<(&str, &str)> {
    let (variable, "at", rest) = call(command)? else { return None };
    let (time, script) = first_word(rest).filter(|_| variable.starts_with("ns"))?;
    Some((time, script.trim_matches(['"', '{', '}', '\\', ' '])))
}

/// What stands in the brackets of `node_(3)`, or else the whole name.
fn index_of(variable: &str) -> &str {
    variable.split_once('(').map_or(variable, |(_, index)| index.trim_end_matches(')'))
}

enum Order {
    /// Without a z, the node keeps its height.
    Head {
        x: f64,
        y: f64,
        z: Option<f64>,
        speed: f64,
    },
    Jump {
        axis: usize,
        to: f64,
    },
}

struct Placed<'a> {
    variable: &'a str,
    line: usize,
    axes: [Option<f64>; 3],
}

#[derive(Default)]
struct Scenario<'a> {
    nodes: Vec<Placed<'a>>,
    places: BTreeMap<&'a str, usize>,
    orders: BTreeMap<&'a str, Vec<(f64, Order)>>,
    /// The lines of moves that only running the script would tell.
    unread_moves: Vec<usize>,
}

pub(super) fn read(text: &str, draft: &mut Draft) -> Result<(), FileError> {
    draft.format = "ns-2";
    let mut scenario = Scenario::default();
    for (line, words) in (1..).zip(text.lines()) {
        for command in commands(words) {
            let (time, script) = timed(command).unwrap_or(("0", command));
            let at_s = plain_number(time).ok();
            let taken = commands(script).try_for_each(|one| scenario.take(line, at_s, one, draft));
            taken.map_err(|error| error.at_line(line))?;
        }
    }
    scenario.finish(draft)
}

impl<'a> Scenario<'a> {
    fn take(
        &mut self,
        line: usize,
        at_s: Option<f64>,
        command: &'a str,
        draft: &mut Draft,
    ) -> Result<(), FileError> {
        let order = match (placement(command), call(command)) {
            (Some((variable, axis, value)), _) if at_s == Some(0.0) => {
                return self.place(line, variable, axis, plain_number(value)?, draft);
            }
            (Some((variable, axis, value)), _) => {
                plain_number(value).ok().map(|to| (variable, Order::Jump { axis, to }))
            }
            (_, Some((variable, "setdest" | "setdest3d", arguments))) => {
                heading(arguments)?.map(|order| (variable, order))
            }
            _ if command.contains("setdest") => None,
            _ => {
                let is_hops = command.contains("set-dist");
                draft.ignore(if is_hops {
                    "hop counts given to $god_"
                } else {
                    "other Tcl commands"
                });
                return Ok(());
            }
        };
        match at_s.zip(order).filter(|(_, (variable, _))| !variable.contains('$')) {
            Some((at_s, (variable, order))) => {
                self.orders.entry(variable).or_default().push((checked_time(at_s)?, order));
            }
            None => self.unread_moves.push(line),
        }
        Ok(())
    }

    fn place(
        &mut self,
        line: usize,
        variable: &'a str,
        axis: usize,
        value: f64,
        draft: &mut Draft,
    ) -> Result<(), FileError> {
        let place = *self.places.entry(variable).or_insert(self.nodes.len());
        if place == self.nodes.len() {
            check_count(place + 1)?;
            self.nodes.push(Placed { variable, line, axes: [None; 3] });
        }
        if self.nodes[place].axes[axis].replace(value).is_some_and(|earlier| earlier != value) {
            draft.ignore("positions that a later line replaces");
        }
        Ok(())
    }

    fn finish(mut self, draft: &mut Draft) -> Result<(), FileError> {
        // `W(0)` and `node_(0)` are different nodes.
        let indexes: BTreeSet<_> = self.nodes.iter().map(|node| index_of(node.variable)).collect();
        for node in &self.nodes {
            let is_unique = indexes.len() == self.nodes.len();
            let id = if is_unique { index_of(node.variable) } else { node.variable };
            let orders = self.orders.remove(node.variable).unwrap_or_default();
            let added = node.track(id, orders).and_then(|track| draft.add_moving(id, track));
            added.map_err(|error| error.at_line(node.line))?;
        }
        self.orders.keys().try_for_each(|variable| draft.add_unplaced(variable))?;
        if let Some(line) = self.unread_moves.first() {
            let count = counted(self.unread_moves.len(), "move");
            draft.assume(format!(
                "left out {count} that only running the script would tell, from line {line}"
            ));
        }
        Ok(())
    }
}

/// The order in the arguments of `setdest`, unless they have to be worked out.
fn heading(arguments: &str) -> Result<Option<Order>, FileError> {
    if arguments.contains(['$', '[']) {
        return Ok(None);
    }
    let numbers = arguments.split_whitespace().map(plain_number).collect::<Result<Vec<_>, _>>()?;
    match numbers[..] {
        [x, y, speed] if speed >= 0.0 => Ok(Some(Order::Head { x, y, z: None, speed })),
        [x, y, z, speed] if speed >= 0.0 => Ok(Some(Order::Head { x, y, z: Some(z), speed })),
        _ => Err(FileError::new(
            format!("setdest cannot take {}", quoted(arguments)),
            "give x, y and a speed that is not negative",
        )),
    }
}

impl Placed<'_> {
    fn track(&self, id: &str, mut orders: Vec<(f64, Order)>) -> Result<Track, FileError> {
        if self.variable.contains('$') {
            let cause = format!(
                "{} depends on a variable, and scripts are never run",
                quoted(self.variable)
            );
            return Err(FileError::new(cause, "write out each node's position"));
        }
        let [Some(x), Some(y), z] = self.axes else {
            return Err(FileError::new(format!("node {} lacks X_ or Y_", quoted(id)), "set both"));
        };
        let mut track = Track::new(check_reach(id, Position { x, y, z: z.unwrap_or(0.0) })?);
        orders.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (at_s, order) in orders {
            let mut here = track.stop(at_s);
            match order {
                Order::Head { x, y, z, speed } => {
                    let goal = check_reach(id, Position { x, y, z: z.unwrap_or(here.z) })?;
                    let arrival_s = at_s + here.distance(goal) / speed;
                    // At no speed the node stays, and never arrives.
                    if arrival_s.is_finite() {
                        track.arrive(arrival_s, goal);
                    }
                }
                Order::Jump { axis, to } => {
                    *[&mut here.x, &mut here.y, &mut here.z][axis] = to;
                    track.arrive(at_s, check_reach(id, here)?);
                }
            }
        }
        Ok(track)
    }
}
