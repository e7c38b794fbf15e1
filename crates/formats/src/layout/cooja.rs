//! Cooja simulations (`.csc`). Their commands and scripts are never run.

use std::mem::take;

use motecache_mote::Position;

use super::{Edge, LayoutBuilder, Medium, plain_number, probability};
use crate::error::quoted;
use crate::table::id::plain_id;
use crate::xml::{self, Element};
use crate::{FileError, Result};

const SAVE_AGAIN: &str = "save the simulation from Cooja again";
const AXES: [&str; 3] = ["x", "y", "z"];

pub(super) fn read(text: &str, builder: &mut LayoutBuilder) -> Result<()> {
    builder.layout.format = "cooja";
    let mut simulation = Simulation::default();
    xml::walk(text, |element| simulation.visit(element, builder))
}

/// Cooja names a Java class in an element's text. Its package changed over the years.
fn class<'e>(element: &'e Element) -> &'e str {
    element.text().rsplit('.').next().unwrap_or_default()
}

#[derive(Default)]
struct Simulation {
    /// The id and the coordinates of the mote being read.
    id: Option<String>,
    axes: [Option<f64>; 3],
    motes: usize,
    radio: Radio,
}

impl Simulation {
    fn visit(&mut self, element: &Element, builder: &mut LayoutBuilder) -> Result<()> {
        let interface = element.parent.as_deref().filter(|parent| parent.parent_name() == "mote");
        let interface = interface.map_or("", class);
        let axis = AXES.iter().position(|axis| *axis == element.name());
        match (element.parent_name(), element.name(), axis) {
            // Plugins refer to motes with the same tag.
            _ if element.is_inside("plugin") => {}
            (_, "plugin", _) => builder.ignore(match class(element) {
                "ScriptRunner" => "scripts",
                class if class.contains("Mobility") => {
                    "movement (give its file as `topology.movement`)"
                }
                _ => "plugins",
            }),
            (_, "motetype", _) => builder.ignore("mote types and firmware"),
            (_, "radiomedium", _) => take(&mut self.radio).finish(class(element), builder),
            _ if element.is_inside("radiomedium") => self.radio.visit(element, builder)?,
            ("simulation" | "motetype", "mote", _) => self.end_mote(builder)?,
            (_, "id", _) if interface.ends_with("ID") => self.id = Some(element.text().to_owned()),
            (_, "pos", _) if interface.ends_with("Position") => {
                for (axis, value) in AXES.iter().zip(&mut self.axes) {
                    *value = element.attribute(axis)?.as_deref().map(plain_number).transpose()?;
                }
            }
            (_, _, Some(axis)) if interface.ends_with("Position") => {
                self.axes[axis] = Some(plain_number(element.text())?);
            }
            _ => {}
        }
        Ok(())
    }

    fn end_mote(&mut self, builder: &mut LayoutBuilder) -> Result<()> {
        self.motes += 1;
        let id = self.id.take().unwrap_or_else(|| format!("mote-{}", self.motes));
        match take(&mut self.axes) {
            [Some(x), Some(y), z] => {
                builder.add(&id, Position { x, y, z: z.unwrap_or(0.0) }).map(drop)
            }
            [None, None, _] => builder.add_unplaced(&id),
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
    /// The edge being read.
    edge: Edge,
}

impl Radio {
    fn visit(&mut self, setting: &Element, builder: &mut LayoutBuilder) -> Result<()> {
        let text = setting.text();
        match setting.name() {
            _ if setting.is_inside("edge") => self.visit_edge_setting(setting, builder)?,
            "edge" if self.edge.from.is_empty() || self.edge.to.is_empty() => {
                return Err(FileError::new("an edge lacks an end", SAVE_AGAIN));
            }
            "edge" => self.edges.push(take(&mut self.edge)),
            "transmitting_range" => match plain_number(text)? {
                range if range > 0.0 => builder.layout.range_m = Some(range),
                range => builder.ignore(format!("a transmitting range of {range}")),
            },
            "interference_range" => self.interference_range_m = Some(plain_number(text)?.max(0.0)),
            "success_ratio" | "success_ratio_tx" => self.success_tx = Some(probability(text)?),
            "success_ratio_rx" => self.success_rx = Some(probability(text)?),
            _ => {}
        }
        Ok(())
    }

    fn visit_edge_setting(&mut self, setting: &Element, builder: &mut LayoutBuilder) -> Result<()> {
        let (edge, text) = (&mut self.edge, setting.text());
        // The oldest files describe a mote, as in `Sky 3`.
        let mote = || plain_id(text.rsplit([' ', '=']).next().unwrap_or_default()).into_owned();
        match setting.name() {
            "source" | "src" => edge.from = mote(),
            "radio" => edge.to = mote(),
            "dest" if edge.to.is_empty() => edge.to = mote(),
            "ratio" => edge.delivery = probability(text)?,
            "signal" => edge.rssi_dbm = Some(plain_number(text)?),
            "channel" if plain_number(text)? >= 0.0 => {
                let cause = || format!("there is no channel {}", quoted(text));
                let error = |_| FileError::new(cause(), "give 0 to 255, or -1 for all");
                edge.channel = Some(text.parse().map_err(error)?);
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
        builder.layout.medium = match class {
            "DirectedGraphMedium" => Some(Medium::Edges(self.edges)),
            "UDGM" if builder.layout.range_m.is_some() => Some(disc(tx, rx)),
            // This medium loses the same share of frames at any distance within its range.
            "UDGMConstantLoss" if builder.layout.range_m.is_some() => Some(disc(tx * rx, 1.0)),
            _ => {
                return builder
                    .ignore(format!("the radio medium {} and its settings", quoted(class)));
            }
        };
    }
}
