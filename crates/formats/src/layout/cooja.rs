//! Cooja simulations (`.csc`). Their commands and scripts are never run.

use std::mem::take;

use motecache_mote::Position;

use super::{Edge, LayoutBuilder, Medium, plain_number, probability};
use crate::FileError;
use crate::error::quoted;
use crate::table::id::plain_id;
use crate::xml::{self, Element, is_inside, parent};

const SAVE_AGAIN: &str = "save the simulation from Cooja again";
const AXES: [&str; 3] = ["x", "y", "z"];

pub(super) fn read(text: &str, builder: &mut LayoutBuilder) -> Result<(), FileError> {
    builder.format = "cooja";
    let mut simulation =
        Simulation { builder, mote: Mote::default(), motes: 0, radio: Radio::default() };
    xml::walk(text, |element, ancestors| simulation.visit(element, ancestors))
}

/// Cooja names a Java class in an element's text. Its package changed over the years.
fn class<'e>(element: &'e Element) -> &'e str {
    element.text.trim().rsplit('.').next().unwrap_or_default()
}

#[derive(Default)]
struct Mote {
    id: Option<String>,
    axes: [Option<f64>; 3],
}

struct Simulation<'a> {
    builder: &'a mut LayoutBuilder,
    mote: Mote,
    motes: usize,
    radio: Radio,
}

impl Simulation<'_> {
    fn visit(&mut self, element: &Element, ancestors: &[Element]) -> Result<(), FileError> {
        let configures = |class_end: &str| {
            matches!(ancestors, [.., mote, interface]
                if mote.name() == "mote" && class(interface).ends_with(class_end))
        };
        let axis = AXES.iter().position(|axis| *axis == element.name());
        match (parent(ancestors), element.name(), axis) {
            // Plugins refer to motes with the same tag.
            _ if is_inside(ancestors, "plugin") => {}
            (_, "plugin", _) => self.builder.ignore(match class(element) {
                "ScriptRunner" => "scripts",
                class if class.contains("Mobility") => {
                    "movement (give its file as `topology.movement`)"
                }
                _ => "plugins",
            }),
            (_, "motetype", _) => self.builder.ignore("mote types and firmware"),
            (_, "radiomedium", _) => take(&mut self.radio).finish(class(element), self.builder),
            _ if is_inside(ancestors, "radiomedium") => {
                self.radio.visit(element, ancestors, self.builder)?
            }
            ("simulation" | "motetype", "mote", _) => self.end_mote()?,
            (_, "id", _) if configures("ID") => self.mote.id = Some(element.text.trim().to_owned()),
            (_, "pos", _) if configures("Position") => {
                for (axis, value) in AXES.iter().zip(&mut self.mote.axes) {
                    *value =
                        element.attribute(axis)?.map(|text| plain_number(&text)).transpose()?;
                }
            }
            (_, _, Some(axis)) if configures("Position") => {
                self.mote.axes[axis] = Some(plain_number(&element.text)?);
            }
            _ => {}
        }
        Ok(())
    }

    fn end_mote(&mut self) -> Result<(), FileError> {
        let Mote { id, axes } = take(&mut self.mote);
        self.motes += 1;
        let id = id.unwrap_or_else(|| format!("mote-{}", self.motes));
        match axes {
            [Some(x), Some(y), z] => {
                self.builder.add(&id, Position { x, y, z: z.unwrap_or(0.0) }).map(drop)
            }
            [None, None, _] => self.builder.add_unplaced(&id),
            _ => Err(FileError::new(format!("mote {} lacks x or y", quoted(&id)), SAVE_AGAIN)),
        }
    }
}

/// The settings of the radio medium.
#[derive(Default)]
struct Radio {
    interference_range_m: Option<f64>,
    success_tx: Option<f64>,
    success_rx: Option<f64>,
    edges: Vec<Edge>,
    edge: Option<Edge>,
}

impl Radio {
    fn visit(
        &mut self,
        setting: &Element,
        ancestors: &[Element],
        builder: &mut LayoutBuilder,
    ) -> Result<(), FileError> {
        let text = setting.text.trim();
        match setting.name() {
            _ if is_inside(ancestors, "edge") => self.visit_edge_setting(setting, builder)?,
            "edge" => {
                let edge =
                    self.edge.take().filter(|edge| !edge.from.is_empty() && !edge.to.is_empty());
                self.edges
                    .push(edge.ok_or_else(|| FileError::new("an edge lacks an end", SAVE_AGAIN))?);
            }
            "transmitting_range" => match plain_number(text)? {
                range if range > 0.0 => builder.range_m = Some(range),
                range => builder.ignore(format!("a transmitting range of {range}")),
            },
            "interference_range" => self.interference_range_m = Some(plain_number(text)?.max(0.0)),
            "success_ratio" | "success_ratio_tx" => self.success_tx = Some(probability(text)?),
            "success_ratio_rx" => self.success_rx = Some(probability(text)?),
            _ => {}
        }
        Ok(())
    }

    fn visit_edge_setting(
        &mut self,
        setting: &Element,
        builder: &mut LayoutBuilder,
    ) -> Result<(), FileError> {
        let edge = self.edge.get_or_insert_with(|| Edge {
            from: String::new(),
            to: String::new(),
            delivery: 1.0,
            rssi_dbm: None,
            channel: None,
        });
        let text = setting.text.trim();
        // The oldest files describe a mote, as in `Sky 3`.
        let mote = || plain_id(text.rsplit([' ', '=']).next().unwrap_or_default()).into_owned();
        match setting.name() {
            "source" | "src" => edge.from = mote(),
            "radio" => edge.to = mote(),
            "dest" if edge.to.is_empty() => edge.to = mote(),
            "ratio" => edge.delivery = probability(text)?,
            "signal" => edge.rssi_dbm = Some(plain_number(text)?),
            "channel" if plain_number(text)? >= 0.0 => {
                let error = || {
                    FileError::new(
                        format!("there is no channel {}", quoted(text)),
                        "give 0 to 255, or -1 for all",
                    )
                };
                edge.channel = Some(text.parse().map_err(|_| error())?);
            }
            "delay" if plain_number(text) != Ok(0.0) => builder.ignore("the delays of edges"),
            _ => {}
        }
        Ok(())
    }

    fn finish(self, class: &str, builder: &mut LayoutBuilder) {
        let (tx, rx) = (self.success_tx.unwrap_or(1.0), self.success_rx.unwrap_or(1.0));
        let interference_range_m = self.interference_range_m;
        let disc =
            |success_tx, success_rx| Medium::Disc { interference_range_m, success_tx, success_rx };
        builder.medium = match class {
            "DirectedGraphMedium" => Some(Medium::Edges(self.edges)),
            "UDGM" if builder.range_m.is_some() => Some(disc(tx, rx)),
            // This medium loses the same share of frames at any distance within its range.
            "UDGMConstantLoss" if builder.range_m.is_some() => Some(disc(tx * rx, 1.0)),
            _ => {
                return builder
                    .ignore(format!("the radio medium {} and its settings", quoted(class)));
            }
        };
    }
}
