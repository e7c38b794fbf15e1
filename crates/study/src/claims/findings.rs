//! What a reproduction found: the contents of `claims.json`.

use std::path::Path;

use motecache_results::StoreError;
use serde::{Deserialize, Serialize};

use super::catalogue::Stack;
use super::judgement::Judgement;
use super::measures::mean_unanswered;
use super::samples::Studies;
use super::sweeps::{ClaimOptions, ClaimSweep, PaperClaim};
use crate::report::stack_notes;
use crate::store::{damaged, parse_json};

/// The version of `claims.json`. Format 1 had one stack, other experiments and another rule.
pub(super) const CLAIMS_FORMAT: u32 = 2;
pub(super) const CLAIMS_FILE: &str = "claims.json";

/// What a reproduction found.
#[derive(Debug, Serialize, Deserialize)]
pub struct Findings {
    pub(super) format: u32,
    version: String,
    pub(super) quick: bool,
    pub(super) seeds: usize,
    /// What the user changed in every experiment.
    pub(super) overrides: Vec<String>,
    pub(super) claims: Vec<Finding>,
    pub(super) experiments: Vec<ExperimentRecord>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Finding {
    pub id: String,
    pub statement: String,
    /// On the stack that the paper assumed.
    #[serde(flatten)]
    pub paper: Judgement,
    pub motes: Option<Judgement>,
}

/// How an unchanged experiment was run.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct ExperimentRecord {
    /// Its folder.
    pub name: String,
    pub preset: String,
    pub vary: String,
    pub settings: Vec<String>,
    pub scaled_down: String,
    /// The largest percentage of failed requests or missing readings at any point.
    pub most_failed: f64,
    /// The layers, and the costs that they ignore.
    #[serde(default)]
    pub stack: Vec<String>,
}

impl Findings {
    pub(super) fn new(claims: &[PaperClaim], studies: &Studies, options: &ClaimOptions) -> Self {
        let finding = |&subject: &PaperClaim| Finding {
            id: subject.1.id.clone(),
            statement: subject.1.statement.clone(),
            paper: Judgement::of(subject, studies, Stack::Paper, options),
            motes: Some(Judgement::of(subject, studies, Stack::Motes, options)),
        };
        let record = |sweep: ClaimSweep| {
            let study = &studies[&sweep.folder()];
            let failed = (0..study.design.points()).map(|point| mean_unanswered(study.runs(point)));
            ExperimentRecord {
                name: sweep.folder(),
                preset: sweep.base().preset.clone(),
                vary: sweep.vary(options.quick).to_owned(),
                settings: sweep.settings(options.quick).cloned().collect(),
                scaled_down: sweep.scaled_down().to_owned(),
                most_failed: failed.fold(0.0, f64::max),
                stack: stack_notes(&study.runs),
            }
        };
        let unchanged = options.sweeps(claims).into_iter().filter(|s| s.condition.change.is_none());
        Self {
            format: CLAIMS_FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            quick: options.quick,
            seeds: options.seeds,
            overrides: options.overrides.clone(),
            claims: claims.iter().map(finding).collect(),
            experiments: unchanged.map(record).collect(),
        }
    }

    /// The findings in `directory`, if they have an earlier format and so cannot be resumed.
    pub(super) fn of_earlier_format(directory: &Path) -> Result<Option<Self>, StoreError> {
        let path = directory.join(CLAIMS_FILE);
        let Ok(text) = std::fs::read_to_string(&path) else { return Ok(None) };
        let findings = parse_json(&text).and_then(|value| match value["format"].as_u64() {
            Some(format) if format == u64::from(CLAIMS_FORMAT) => Ok(None),
            Some(format) if format > u64::from(CLAIMS_FORMAT) => Err(format!(
                "has format {format}, but this motecache reads up to format {CLAIMS_FORMAT}"
            )),
            _ => serde_json::from_value(value).map_err(damaged),
        });
        findings.map_err(|problem| StoreError::new(&path, problem))
    }

    /// Whether these are the findings on `claims`, tested with `options`.
    pub(super) fn matches(&self, claims: &[PaperClaim], options: &ClaimOptions) -> bool {
        (self.quick, self.seeds, &self.overrides)
            == (options.quick, options.seeds, &options.overrides)
            && self.claims.iter().map(|finding| &finding.id).eq(claims.iter().map(|(_, c)| &c.id))
    }

    /// The text of `claims.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("findings are plain data")
    }
}
