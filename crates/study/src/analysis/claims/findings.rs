//! What a reproduction found, and `claims.json`.

use std::path::{Path, PathBuf};

use motecache_results::{StoreError, write_atomically};
use serde::{Deserialize, Serialize};

use super::evidence::mean_unanswered;
use super::judgement::Judgement;
use super::trial::{Stack, Trial, Way};
use super::{Claim, Effort, Evidence};
use crate::analysis::directory::{damaged, parse};
use crate::analysis::stack_notes::stack_notes;

/// The version of `claims.json`. Format 1 had one stack, other experiments and another rule.
pub(super) const FORMAT: u32 = 2;
const FILE: &str = "claims.json";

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
    pub(super) experiments: Vec<Method>,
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

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Method {
    /// Its folder.
    pub name: String,
    pub preset: String,
    pub vary: String,
    pub settings: Vec<String>,
    pub scaled_down: String,
    /// The largest share of failed requests or missing readings at any point, in percent.
    pub most_failed: f64,
    /// The layers, and what they got for free.
    #[serde(default)]
    pub stack: Vec<String>,
}

impl Method {
    /// `None` for a trial with a change, which is told with its claim.
    fn new(trial: Trial, evidence: &Evidence, effort: Effort) -> Option<Self> {
        let study = evidence.get(&trial.folder())?;
        let failed = (0..study.design().points()).map(|point| mean_unanswered(study.runs(point)));
        Some(Self {
            scaled_down: trial.scaled_down()?.to_owned(),
            name: trial.folder(),
            preset: trial.preset().to_owned(),
            vary: trial.vary(effort).to_owned(),
            settings: trial.settings(effort).map(str::to_owned).collect(),
            most_failed: failed.fold(0.0, f64::max),
            stack: stack_notes(study.runs.iter()),
        })
    }
}

impl Findings {
    /// Judges `claims` on `evidence`, which was gathered in that `way`.
    pub fn new(claims: &[Claim], evidence: &Evidence, way: &Way) -> Self {
        let finding = |claim: &Claim| Finding {
            id: claim.id.to_owned(),
            statement: claim.statement.to_owned(),
            paper: Judgement::new(claim, evidence, Stack::Paper, way),
            motes: Some(Judgement::new(claim, evidence, Stack::Motes, way)),
        };
        let method = |trial| Method::new(trial, evidence, way.effort);
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            quick: way.effort == Effort::Quick,
            seeds: way.seeds,
            overrides: way.overrides.clone(),
            claims: claims.iter().map(finding).collect(),
            experiments: way.trials(claims).into_iter().filter_map(method).collect(),
        }
    }

    /// The findings in `directory`, if they are of an earlier format and so cannot be added to.
    pub fn of_earlier_format(directory: &Path) -> Result<Option<Self>, StoreError> {
        let path = directory.join(FILE);
        let Ok(text) = std::fs::read_to_string(&path) else { return Ok(None) };
        let findings = parse(&text).and_then(|value| match value["format"].as_u64() {
            Some(format) if format == u64::from(FORMAT) => Ok(None),
            Some(format) if format > u64::from(FORMAT) => {
                Err(format!("has format {format}, but this motecache reads up to format {FORMAT}"))
            }
            _ => serde_json::from_value(value).map_err(damaged),
        });
        findings.map_err(|problem| StoreError::new(&path, problem))
    }

    /// Whether these are the findings on `claims`, tested in that `way`.
    pub fn answer(&self, claims: &[Claim], way: &Way) -> bool {
        let ids = self.claims.iter().map(|finding| finding.id.as_str());
        (self.quick, self.seeds) == (way.effort == Effort::Quick, way.seeds)
            && self.overrides == way.overrides
            && ids.eq(claims.iter().map(|claim| claim.id))
    }

    /// The text of `claims.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("findings are plain data")
    }

    /// Writes `claims.json` and the report into `directory`, and each experiment's own into its
    /// folder there. Gives the page's path.
    pub fn save(&self, evidence: &Evidence, directory: &Path) -> Result<PathBuf, StoreError> {
        write_atomically(&directory.join(FILE), (self.to_json() + "\n").as_bytes())?;
        for Method { name, .. } in &self.experiments {
            evidence[name].save(&directory.join(name))?;
        }
        self.page().save(directory)
    }
}
