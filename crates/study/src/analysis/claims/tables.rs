//! The findings for people.

use super::bounds::{Bounds, seeds_used};
use super::findings::{FORMAT, Finding, Findings, Method};
use super::judgement::{Judgement, Part, Ruling, Variant};
use super::rule::{RULE, Verdict};
use crate::analysis::{Page, Table};

const TITLE: &str = "The papers' claims";
const STACKS: [&str; 2] = ["on its paper's stack", "on motes"];
/// Failures are shown beside a verdict from this percentage on.
const FAILURES_SHOWN: f64 = 1.0;
const MARKS: &str = "! The figures back the paper without the mechanism that it credits too. \
    ~ The verdict turns on a value that the paper leaves out.";

impl Findings {
    /// Each claim's verdicts, figures, control and turning points.
    pub fn table(&self) -> Table {
        Table {
            title: format!("{TITLE}, on {} seeds", self.seeds),
            header: row(["", "claim", "paper"], STACKS),
            rows: self.claims.iter().flat_map(Finding::rows).collect(),
            notes: self.notes(),
        }
    }

    fn notes(&self) -> Vec<String> {
        if self.format < FORMAT {
            let note = "These are the stored verdicts of an earlier release, with plain 95% \
                intervals. Its rule let noise pass for agreement, and it had no controls. \
                For today's verdicts, give --out a new directory.";
            return vec![note.to_owned()];
        }
        let mut notes = vec![MARKS.to_owned(), RULE.to_owned()];
        notes.push(match seeds_used(self.seeds) {
            0 => "A verdict takes at least 3 seeds.".to_owned(),
            used => format!(
                "Intervals are taken at 3, 5, 10, 20 and so on seeds, here up to {used}, and are \
                 wide enough for all of them to hold at once with 95%."
            ),
        });
        notes.extend(self.quick.then(|| {
            "This is the quick version: fields are small and runs short, so trust the full one."
                .to_owned()
        }));
        if !self.overrides.is_empty() {
            let overrides = self.overrides.join(" ");
            notes.push(format!("These are not the papers' experiments: all ran with {overrides}."));
        }
        notes
    }

    pub(super) fn page(&self) -> Page {
        let mut page = Page::new(TITLE);
        page.table(&self.table());
        page.table(&Table {
            title: "Every value that was varied".to_owned(),
            header: row(["", "stack", "change", "settings"], ["verdict", "figures"]),
            rows: self.claims.iter().flat_map(Finding::choice_rows).collect(),
            notes: vec![
                "KEY*N is N times the experiment's value. The runs are in the folder `changed`."
                    .to_owned(),
            ],
        });
        page.table(&Table {
            title: "The experiments".to_owned(),
            header: row(
                ["name", "swept", "preset and settings", "stack"],
                ["scaled down", "failed or missing, at worst"],
            ),
            rows: self.experiments.iter().map(Method::row).collect(),
            notes: vec![
                "The folder of each name, beside this page, has its plots and tables.".to_owned(),
            ],
        });
        page
    }
}

impl Finding {
    fn judgements(&self) -> impl Iterator<Item = &Judgement> {
        [&self.paper].into_iter().chain(&self.motes)
    }

    fn rows(&self) -> Vec<Vec<String>> {
        let mut rows = Vec::new();
        let mut add = |start: [&str; 3], cell: &dyn Fn(&Judgement) -> Option<String>| {
            let cells: Vec<Option<String>> = self.judgements().map(cell).collect();
            if cells.iter().any(Option::is_some) {
                rows.push(row(start, cells.into_iter().map(Option::unwrap_or_default)));
            }
        };
        add([&self.id, &self.statement, ""], &|on| Some(on.marked_verdict()));
        for (place, part) in self.paper.ruling.parts.iter().enumerate() {
            let name = format!("- {}", part.measured);
            add(["", &name, &part.paper], &|on| on.ruling.parts.get(place).map(Part::text));
        }
        add(["", "- failed or missing, at worst", ""], &|on| {
            let failed = on.ruling.most_failed;
            (failed >= FAILURES_SHOWN).then(|| format!("{failed:.1}%"))
        });
        if let Some(control) = &self.paper.control {
            let name = format!("control: {}", control.change);
            add(["", &name, ""], &|on| on.control.as_ref().map(|c| c.ruling.brief()));
        }
        let mut changes: Vec<&String> = Vec::new();
        for change in self.judgements().flat_map(|on| on.turns_on.iter().chain(&on.may_turn_on)) {
            if !changes.contains(&change) {
                changes.push(change);
                add(["", &format!("with {change}"), ""], &|on| on.turn(change));
            }
        }
        rows
    }

    fn choice_rows(&self) -> Vec<Vec<String>> {
        let of_stack = |(stack, on): (&str, &Judgement)| {
            let of_choice = |Variant { change, settings, ruling }: &Variant| {
                let figures: Vec<String> = ruling.parts.iter().map(Part::text).collect();
                let start = [&self.id, stack, change, &settings.join(" ")];
                row(start, [ruling.verdict.name(), &figures.join("; ")])
            };
            on.choices.iter().map(of_choice).collect::<Vec<_>>()
        };
        STACKS.into_iter().zip(self.judgements()).flat_map(of_stack).collect()
    }
}

impl Judgement {
    fn marked_verdict(&self) -> String {
        let control = if self.survives_control { " !" } else { "" };
        let turns = if self.turns_on.is_empty() { "" } else { " ~" };
        let outlook = match self.ruling.outlook.map(|open| (open.worst, open.best)) {
            Some((Verdict::DirectionOnly, Verdict::Holds)) => " (right direction)",
            Some((Verdict::Fails, Verdict::DirectionOnly)) => " (wrong size)",
            _ => "",
        };
        format!("{}{outlook}{control}{turns}", self.ruling.verdict.name())
    }

    /// The verdict under `change`, if that turns this one or may do so.
    fn turn(&self, change: &String) -> Option<String> {
        let turns = self.turns_on.contains(change) || self.may_turn_on.contains(change);
        let choice = self.choices.iter().find(|choice| turns && choice.change == *change)?;
        Some(choice.ruling.brief())
    }
}

impl Ruling {
    fn brief(&self) -> String {
        let mean = |part: &Part| match part.ours {
            Some(ours) => part.show(ours.mean) + "%",
            None => "undefined".to_owned(),
        };
        let means: Vec<String> = self.parts.iter().map(mean).collect();
        format!("{}: {}", self.verdict.name(), means.join(", "))
    }
}

impl Part {
    /// A difference has a sign, and a rate has none, like the paper's figure.
    fn show(&self, figure: f64) -> String {
        let is_rate = self.paper.starts_with(|first: char| first.is_ascii_digit());
        if is_rate { format!("{figure:.1}") } else { format!("{figure:+.1}") }
    }

    fn text(&self) -> String {
        let Some(ours) = self.ours else { return "undefined for some seed".to_owned() };
        let plain = || Some(Bounds { low: ours.low?, high: ours.high? });
        let interval = self
            .bounds
            .or_else(plain)
            .map(|Bounds { low, high }| format!(" ({} to {})", self.show(low), self.show(high)));
        format!("{}%{}", self.show(ours.mean), interval.unwrap_or_default())
    }
}

impl Method {
    fn row(&self) -> Vec<String> {
        let setup = format!("{} {}", self.preset, self.settings.join(" "));
        let failed = format!("{:.1}%", self.most_failed);
        row([&self.name, &self.vary, &setup, &self.stack.join(" ")], [&self.scaled_down, &failed])
    }
}

fn row<const N: usize>(
    start: [&str; N],
    rest: impl IntoIterator<Item = impl Into<String>>,
) -> Vec<String> {
    start.into_iter().map(str::to_owned).chain(rest.into_iter().map(Into::into)).collect()
}
