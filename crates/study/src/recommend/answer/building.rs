//! The sentences on what to install and to build.

use motecache_formats::counted;
use motecache_scenario::Firmware;

use crate::recommend::recommendation::Recommendation;
use crate::report::{list, row};
use crate::site::AddedNode;

impl Recommendation {
    /// The added nodes, if the user allowed any.
    pub(super) fn additions(&self) -> Option<String> {
        let (allowed, added) = (self.survey.allowed, &self.survey.added);
        let place = |node: &AddedNode| {
            let AddedNode { role, x, y, .. } = node;
            let power = if node.power.is_some() { " on mains" } else { "" };
            let degrees = node.latitude.zip(node.longitude);
            let degrees =
                degrees.map(|(north, east)| format!(" (latitude {north}, longitude {east})"));
            format!("a {role}{power} at x = {x} m, y = {y} m{}", degrees.unwrap_or_default())
        };
        let places = list(added.iter().map(place));
        let placed = (!added.is_empty()).then(|| match self.is_advice() {
            true => format!("add {places}. All figures are for the layout with these additions"),
            false => format!("all figures are for the layout with {places}"),
        });
        let kinds = [("gateway", allowed.gateways), ("relay", allowed.relays)];
        let unused = list(kinds.into_iter().filter_map(|(role, most)| {
            let left = most as usize - added.iter().filter(|node| node.role == role).count();
            (left > 0).then(|| counted(left, role))
        }));
        let unused = (!unused.is_empty())
            .then(|| format!("Left out: {unused} that would not improve the routes enough"));
        Some(row!(placed, unused).join(". ")).filter(|text| !text.is_empty())
    }

    /// The firmware, the files that configure it, and what they cannot set.
    pub(super) fn firmware(&self) -> Option<String> {
        let scenario = self.plan.scenario();
        let Some(config) = self.plan.firmware_config() else {
            let name = &scenario.firmware;
            return (*name != Firmware::Ideal).then(|| {
                format!(
                    "no configuration file is written, as the build options of {name} are unknown"
                )
            });
        };
        let (target, files) = (&config.target, list(config.files.iter().map(|(name, _)| name)));
        let mut text = match self.is_advice() {
            true => format!("build {target} with {files}, which you find beside the report"),
            false => format!("these figures are for {target}, as configured by {files}"),
        };
        if !config.gaps.is_empty() {
            text += &format!(". That build differs from what was run: {}", config.gaps.join("; "));
        }
        let protocol = &self.choice.protocol;
        let own_code = row!(
            (protocol != "none").then(|| format!("the {protocol} protocol")),
            (self.choice.caches() && !self.criteria.disseminates).then_some("the TTL"),
            scenario.reports.are_on().then_some("the reports"),
        );
        if !own_code.is_empty() {
            text += &format!(
                ". No build option gives you {}: that is application code, which you must supply \
                 with the settings in the file's opening comment",
                list(own_code)
            );
        }
        Some(text)
    }
}
