//! A named thing on a map, as GeoJSON, KML and GPX have them.

use std::borrow::Cow;

use super::columns::{ID, ROLE, role};
use super::draft::{Draft, Place};
use crate::FileError;
use crate::table::header::{Heading, find};

#[derive(Default)]
pub(super) struct Feature<'a> {
    /// The format's own name for it.
    pub name: Option<String>,
    properties: Vec<Heading>,
    values: Vec<Cow<'a, str>>,
}

impl<'a> Feature<'a> {
    pub fn set(&mut self, property: &str, value: impl Into<Cow<'a, str>>) {
        let value = value.into();
        if !value.is_empty() {
            self.properties.push(Heading::new(property));
            self.values.push(value);
        }
    }

    /// The name, or else the property that is most like an id.
    pub fn label(&self) -> Option<&str> {
        let name = self.name.as_deref().filter(|name| !name.is_empty());
        name.or_else(|| Some(&self.values[find(&self.properties, ID)?]))
    }

    /// Adds a node at each of `places`.
    pub fn add(&self, places: &[Place], draft: &mut Draft) -> Result<(), FileError> {
        let is_named = self.name.as_deref().is_some_and(|name| !name.is_empty());
        let read = [find(&self.properties, ROLE), find(&self.properties, ID).filter(|_| !is_named)];
        for (place, property) in self.properties.iter().enumerate() {
            if !read.contains(&Some(place)) {
                draft.leave_out(&property.name);
            }
        }
        let role = role(read[0].map_or("", |place| &self.values[place]))?;
        // A name in XML may be wrapped over lines.
        let name = self.label().map(|name| name.split_whitespace().collect::<Vec<_>>().join(" "));
        for &place in places {
            let name = name.clone().unwrap_or_else(|| draft.next_number());
            let id = draft.unique_id(&name);
            draft.add(&id, place)?.node.role = role;
        }
        Ok(())
    }

    /// Counts it as skipped for want of a point.
    pub fn skip(&self, draft: &mut Draft) -> Result<(), FileError> {
        draft.add_unplaced(self.label().unwrap_or("unnamed"))
    }
}
