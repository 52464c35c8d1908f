//! Whether a finding survives other analyses. Each row is what `run` gives under one other spec.

mod left_out;
mod question;
mod variations;

use serde::Serialize;

use crate::diagnostics::balance::THRESHOLD;
use crate::inference::Estimate;
use crate::shape::Shaped;
use crate::study::{Analysis, Cache, Extras};
use crate::warning::Severity;
use base::error::Result;
use base::job::{Job, Stage};
use base::parallel;
use question::{Scale, Target};
pub use variations::Combining;
use variations::Variation;

/// A row has lost balance if its worst SMD is past the threshold, and this much worse than the main analysis's.
const WORSE: f64 = 0.05;

/// The main analysis, and then the others in the order in which they were listed.
#[derive(Debug, Clone, Default)]
pub struct Robustness {
    pub rows: Vec<RobustRow>,
    /// How many there will be when it is done.
    pub planned: usize,
    /// Whether the spec's `[vary]` chose them.
    pub are_listed: bool,
    pub combining: Combining,
}

#[derive(Debug, Clone)]
pub struct RobustRow {
    /// Its place in the list.
    pub number: usize,
    /// Each in a few words.
    pub changes: Vec<String>,
    /// What to give `--set`, in turn, to run it by itself.
    pub set: Vec<String>,
    /// What it found, or the reason that it could not run.
    pub found: Result<Found>,
}

#[derive(Debug, Clone)]
pub struct Found {
    pub estimate: Estimate,
    pub worst_imbalance: f64,
    /// The same among the main analysis's covariates too.
    pub worst_of_all: f64,
    /// Of its verdict.
    pub severity: Severity,
    /// Whether it averages over the main analysis's rows, with the same weights.
    pub same_target: bool,
    pub standing: Standing,
}

/// How a row can be set beside the main analysis. If several hold it has the last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Standing {
    Comparable,
    /// It has a serious warning, and the main analysis has none.
    Warned,
    LostBalance,
    OtherTarget,
    /// It has another outcome, arms or scale, and so shares no axis with the rest.
    OtherScale,
}

/// The analysis that the others are set against.
struct Main<'a> {
    analysis: &'a Analysis,
    data: &'a Shaped,
    scale: Scale,
    target: Target,
}

impl Main<'_> {
    fn judge(&self, other: &Analysis, job: &Job) -> Result<Found> {
        let main = self.analysis;
        let [worst_imbalance, usual] = [other, main].map(|own| own.matched.worst_imbalance(own.estimand()));
        let worst_of_all = worst_imbalance.max(left_out::imbalance(main, other, job)?);
        let severity = other.verdict().severity;
        let same_target = Target::of(other) == self.target && !left_out::derives_other_rows(main, other);

        let standing = if Scale::of(other) != self.scale {
            Standing::OtherScale
        } else if !same_target {
            Standing::OtherTarget
        } else if worst_of_all > THRESHOLD.max(usual + WORSE) {
            Standing::LostBalance
        } else if severity == Severity::Serious && main.verdict().severity != Severity::Serious {
            Standing::Warned
        } else {
            Standing::Comparable
        };
        let estimate = other.asked().without_influence();
        Ok(Found { estimate, worst_imbalance, worst_of_all, severity, same_target, standing })
    }

    /// It takes over every step of the main analysis that its changes leave alone.
    fn run(&self, variation: &Variation, job: &Job) -> Result<Analysis> {
        let spec = variation.applied_to(&self.analysis.spec)?;
        let is_shaped_alike = spec.shaping() == self.analysis.spec.shaping();
        let data = if is_shaped_alike { self.data.clone() } else { spec.shape(&self.data.file)? };
        let mut cache = Cache::of(self.analysis).with(Extras::None);
        Analysis::run_cached(&data, &spec, &mut cache, job, &|_, _| ())
    }
}

/// A row that has just been finished.
pub struct Arrival<'a> {
    pub row: &'a RobustRow,
    /// What it was taken from, if it could run.
    pub analysis: Option<&'a Analysis>,
    pub planned: usize,
}

impl Robustness {
    /// `on_row` is told of each row as it is finished.
    pub fn run(
        analysis: &Analysis,
        data: &Shaped,
        combining: Combining,
        job: &Job,
        on_row: &(dyn Fn(Arrival) + Sync),
    ) -> Result<Self> {
        let variations = variations::list(analysis, combining)?;
        let planned = 1 + variations.len();
        job.begin(Stage::Repeating, variations.len())?;

        let main = Main { analysis, data, scale: Scale::of(analysis), target: Target::of(analysis) };
        let changes = vec!["as reported".to_owned()];
        let first = RobustRow { number: 0, changes, set: Vec::new(), found: main.judge(analysis, &job.part()) };
        on_row(Arrival { row: &first, analysis: Some(analysis), planned });

        let others = parallel::try_map(variations.into_iter().zip(1..), |(variation, number)| {
            let other = main.run(&variation, &job.part());
            let found = other.as_ref().map_err(Clone::clone).and_then(|other| main.judge(other, &job.part()));
            // A row that was cancelled did not fail, and is not told of.
            job.check()?;
            let row = RobustRow { number, changes: variation.changes, set: variation.set, found };
            on_row(Arrival { row: &row, analysis: other.as_ref().ok(), planned });
            job.advance(1).map(|()| row)
        })?;
        Ok(Self { rows: [vec![first], others].concat(), planned, are_listed: analysis.spec.vary.is_set(), combining })
    }

    /// The table that an export has unasked, which is that of the spec's `[vary]`.
    pub fn for_export(analysis: &Analysis, data: &Shaped, job: &Job) -> Result<Option<Self>> {
        analysis.spec.vary.is_set().then(|| Self::run(analysis, data, Combining::OneAtATime, job, &|_| ())).transpose()
    }

    /// The other analyses that have one of these standings.
    pub fn standing(&self, standings: &[Standing]) -> Vec<&Found> {
        let others = self.rows.iter().filter(|row| row.number > 0).filter_map(|row| row.found.as_ref().ok());
        others.filter(|found| standings.contains(&found.standing)).collect()
    }

    /// As a specification curve has them: by their estimates, and then those that share no axis or did not run.
    pub fn by_estimate(&self) -> Vec<&RobustRow> {
        let place = |row: &RobustRow| match &row.found {
            Ok(found) if found.standing != Standing::OtherScale => found.estimate.estimate,
            Ok(_) => f64::MAX,
            Err(_) => f64::INFINITY,
        };
        let mut rows: Vec<&RobustRow> = self.rows.iter().collect();
        rows.sort_by(|a, b| place(a).total_cmp(&place(b)).then(a.number.cmp(&b.number)));
        rows
    }
}
