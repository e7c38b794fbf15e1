//! The positions and the movement in an ns-2 scenario, as `setdest` and BonnMotion write them.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use motecache_mote::Position;

use super::builder::{LayoutBuilder, check_coordinates, check_count};
use super::plain_number;
use super::track::{Track, checked_time};
use crate::error::{counted, quoted};
use crate::{FileError, Result};

const AXES: [&str; 3] = ["X_", "Y_", "Z_"];

pub(super) fn recognises(text: &str) -> bool {
    text.contains('$')
        && text
            .lines()
            .flat_map(commands)
            .any(|command| set_axis(command).is_some() || scheduled(command).is_some())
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
fn set_axis(command: &str) -> Option<(&str, usize, &str)> {
    let (variable, "set", rest) = call(command)? else { return None };
    let (axis, value) = first_word(rest).unwrap_or((rest, ""));
    Some((variable, AXES.iter().position(|name| *name == axis)?, value.trim_matches('"')))
}

/// The time and the script of `$ns_ at 2.0 "..."`.
fn scheduled(command: &str) -> Option<(&str, &str)> {
    let (variable, "at", rest) = call(command)? else { return None };
    let (time, script) = first_word(rest).filter(|_| variable.starts_with("ns"))?;
    Some((time, script.trim_matches(['"', '{', '}', '\\', ' '])))
}

/// The index in the brackets of `node_(3)`, or else the whole name.
fn index_of(variable: &str) -> &str {
    variable.split_once('(').map_or(variable, |(_, index)| index.trim_end_matches(')'))
}

enum Move {
    /// Without a z, the node keeps its height.
    SetDest {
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

struct Node<'a> {
    variable: &'a str,
    line: usize,
    axes: [Option<f64>; 3],
}

#[derive(Default)]
struct Scenario<'a> {
    nodes: IndexMap<&'a str, Node<'a>>,
    moves: BTreeMap<&'a str, Vec<(f64, Move)>>,
    /// The lines of moves that depend on running the script.
    unread_moves: Vec<usize>,
}

pub(super) fn read(text: &str, builder: &mut LayoutBuilder) -> Result<()> {
    builder.layout.format = "ns-2";
    let mut scenario = Scenario::default();
    for (line, words) in (1..).zip(text.lines()) {
        for command in commands(words) {
            let (time, script) = scheduled(command).unwrap_or(("0", command));
            let at_s = plain_number(time).ok();
            let visited =
                commands(script).try_for_each(|one| scenario.visit(line, at_s, one, builder));
            visited.map_err(|error| error.at_line(line))?;
        }
    }
    scenario.finish(builder)
}

impl<'a> Scenario<'a> {
    fn visit(
        &mut self,
        line: usize,
        at_s: Option<f64>,
        command: &'a str,
        builder: &mut LayoutBuilder,
    ) -> Result<()> {
        let step = match (set_axis(command), call(command)) {
            (Some((variable, axis, value)), _) if at_s == Some(0.0) => {
                let value = plain_number(value)?;
                let node = Node { variable, line, axes: [None; 3] };
                let earlier = self.nodes.entry(variable).or_insert(node).axes[axis].replace(value);
                if earlier.is_some_and(|earlier| earlier != value) {
                    builder.ignore("positions that a later line replaces");
                }
                return check_count(self.nodes.len());
            }
            (Some((variable, axis, value)), _) => {
                plain_number(value).ok().map(|to| (variable, Move::Jump { axis, to }))
            }
            (_, Some((variable, "setdest" | "setdest3d", arguments))) => {
                parse_setdest(arguments)?.map(|step| (variable, step))
            }
            _ if command.contains("setdest") => None,
            _ => {
                builder.ignore(match command.contains("set-dist") {
                    true => "hop counts given to $god_",
                    false => "other Tcl commands",
                });
                return Ok(());
            }
        };
        match at_s.zip(step).filter(|(_, (variable, _))| !variable.contains('$')) {
            Some((at_s, (variable, step))) => {
                self.moves.entry(variable).or_default().push((checked_time(at_s)?, step));
            }
            None => self.unread_moves.push(line),
        }
        Ok(())
    }

    fn finish(mut self, builder: &mut LayoutBuilder) -> Result<()> {
        // `W(0)` and `node_(0)` are different nodes.
        let distinct: BTreeSet<_> = self.nodes.keys().copied().map(index_of).collect();
        for node in self.nodes.values() {
            let is_unique = distinct.len() == self.nodes.len();
            let id = if is_unique { index_of(node.variable) } else { node.variable };
            let moves = self.moves.remove(node.variable).unwrap_or_default();
            let added =
                node.track(id, moves).and_then(|track| builder.add_moving(id, track, false));
            added.map_err(|error| error.at_line(node.line))?;
        }
        self.moves.keys().try_for_each(|variable| builder.add_unplaced(variable))?;
        if let Some(line) = self.unread_moves.first() {
            let count = counted(self.unread_moves.len(), "move");
            builder.assume(format!(
                "left out {count} whose values depend on running the script, from line {line}"
            ));
        }
        Ok(())
    }
}

/// The move in the arguments of `setdest`, unless they are Tcl expressions.
fn parse_setdest(arguments: &str) -> Result<Option<Move>> {
    if arguments.contains(['$', '[']) {
        return Ok(None);
    }
    let numbers = arguments.split_whitespace().map(plain_number).collect::<Result<Vec<_>>>()?;
    match numbers[..] {
        [x, y, speed] if speed >= 0.0 => Ok(Some(Move::SetDest { x, y, z: None, speed })),
        [x, y, z, speed] if speed >= 0.0 => Ok(Some(Move::SetDest { x, y, z: Some(z), speed })),
        _ => Err(FileError::new(
            format!("setdest cannot take {}", quoted(arguments)),
            "give x, y and a speed that is not negative",
        )),
    }
}

impl Node<'_> {
    fn track(&self, id: &str, mut moves: Vec<(f64, Move)>) -> Result<Track> {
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
        let mut track = Track::new(check_coordinates(id, Position { x, y, z: z.unwrap_or(0.0) })?);
        moves.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (at_s, step) in moves {
            let mut here = track.stop(at_s);
            match step {
                Move::SetDest { x, y, z, speed } => {
                    let goal = check_coordinates(id, Position { x, y, z: z.unwrap_or(here.z) })?;
                    let arrival_s = at_s + here.distance(goal) / speed;
                    // At no speed the node stays, and never arrives.
                    if arrival_s.is_finite() {
                        track.arrive(arrival_s, goal);
                    }
                }
                Move::Jump { axis, to } => {
                    *[&mut here.x, &mut here.y, &mut here.z][axis] = to;
                    track.arrive(at_s, check_coordinates(id, here)?);
                }
            }
        }
        Ok(track)
    }
}
