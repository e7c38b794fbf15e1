//! The waypoints of GPX.

use std::mem::take;

use super::builder::{LayoutBuilder, Location};
use super::feature::Feature;
use super::{angle, earth, plain_number};
use crate::{Result, xml};

pub(super) fn read(text: &str, builder: &mut LayoutBuilder) -> Result<()> {
    builder.layout.format = "gpx";
    let (mut feature, mut height) = (Feature::default(), None);
    xml::walk(text, |element| {
        let text = element.text();
        match (element.parent_name(), element.name()) {
            ("wpt", "name") => feature.name = Some(text.to_owned()),
            ("wpt", "ele") if !text.is_empty() => height = Some(plain_number(text)?),
            ("wpt", name @ ("desc" | "cmt" | "type" | "time")) => {
                feature.set(name, text.to_owned())
            }
            (_, "wpt") => {
                let latitude = angle::parse(element.required("lat")?.trim(), "NS")?;
                let longitude = angle::parse(element.required("lon")?.trim(), "EW")?;
                let earth =
                    earth::checked(feature.label().unwrap_or("unnamed"), latitude, longitude)?;
                take(&mut feature).add(&[Location::on_earth(earth, height.take())], builder)?;
            }
            (_, "trk" | "rte") => builder.ignore("tracks and routes, as only waypoints are nodes"),
            _ => {}
        }
        Ok(())
    })
}
