//! The waypoints of GPX.

use std::mem::take;

use super::draft::{Draft, Place};
use super::feature::Feature;
use super::{angle, earth, plain_number};
use crate::FileError;
use crate::xml::{self, parent};

pub(super) fn read(text: &str, draft: &mut Draft) -> Result<(), FileError> {
    draft.format = "gpx";
    let (mut feature, mut height) = (Feature::default(), None);
    xml::walk(text, |element, around| {
        let text = element.text.trim();
        match (parent(around), element.name()) {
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
                take(&mut feature).add(&[Place::on_earth(earth, height.take())], draft)?;
            }
            (_, "trk" | "rte") => draft.ignore("tracks and routes, as only waypoints are nodes"),
            _ => {}
        }
        Ok(())
    })
}
