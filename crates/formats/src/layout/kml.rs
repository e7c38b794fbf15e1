//! The placemarks of KML that are points.

use std::mem::take;

use super::builder::{LayoutBuilder, Location};
use super::feature::Feature;
use super::{earth, plain_number};
use crate::error::quoted;
use crate::xml::{self, Element};
use crate::{FileError, Result};

#[derive(Default)]
struct Placemark {
    feature: Feature<'static>,
    /// The `coordinates` of each point, and whether its height counts.
    points: Vec<(String, bool)>,
    has_shapes: bool,
    coordinates: String,
    is_off_ground: bool,
    value: String,
}

pub(super) fn read(text: &str, builder: &mut LayoutBuilder) -> Result<()> {
    builder.layout.format = "kml";
    let mut placemark = Placemark::default();
    xml::walk(text, |element| {
        match element.name() {
            "Placemark" => take(&mut placemark).add(builder)?,
            "NetworkLink" => builder.ignore("links to other files"),
            "GroundOverlay" => builder.ignore("overlays"),
            _ if element.is_inside("Placemark") => placemark.visit(element)?,
            _ => {}
        }
        Ok(())
    })
}

impl Placemark {
    fn visit(&mut self, element: &Element) -> Result<()> {
        let text = element.text();
        match (element.parent_name(), element.name()) {
            ("Placemark", "name") => self.feature.name = Some(text.to_owned()),
            ("Placemark", "description") => self.feature.set("description", text.to_owned()),
            ("Data", "value") => text.clone_into(&mut self.value),
            (_, "Data" | "SimpleData") => {
                let value = take(&mut self.value) + text;
                self.feature.set(&element.attribute("name")?.unwrap_or_default(), value);
            }
            ("Point", "coordinates") => text.clone_into(&mut self.coordinates),
            ("Point", "altitudeMode") => self.is_off_ground = !text.starts_with("clamp"),
            (_, "Point") => {
                self.points.push((take(&mut self.coordinates), take(&mut self.is_off_ground)))
            }
            (_, "LineString" | "LinearRing" | "Track" | "Model") => self.has_shapes = true,
            _ => {}
        }
        Ok(())
    }

    fn add(mut self, builder: &mut LayoutBuilder) -> Result<()> {
        self.points.retain(|(coordinates, _)| !coordinates.is_empty());
        if self.has_shapes {
            builder.ignore("lines, areas and tracks");
        } else if self.points.is_empty() {
            return self.feature.skip(builder);
        }
        let label = self.feature.label().unwrap_or("unnamed");
        let mut locations = Vec::new();
        for (coordinates, is_off_ground) in &self.points {
            let axes: Result<Vec<_>> = coordinates.split(',').map(plain_number).collect();
            let axes = axes.ok().filter(|axes| matches!(axes.len(), 2 | 3)).ok_or_else(|| {
                let cause = format!("{} of {} is not a point", quoted(coordinates), quoted(label));
                FileError::new(cause, "write longitude,latitude, as in 8.52,47.25")
            })?;
            let (longitude, latitude, height) = (axes[0], axes[1], *axes.get(2).unwrap_or(&0.0));
            if height != 0.0 && !is_off_ground {
                builder.ignore("the heights of points that are clamped to the ground");
            }
            let earth = earth::checked(label, latitude, longitude)?;
            locations.push(Location::on_earth(earth, is_off_ground.then_some(height)));
        }
        self.feature.add(&locations, builder)
    }
}
