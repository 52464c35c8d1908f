//! Why a column is not ticked as a covariate unasked.

use base::arm::{Arm, ByArm};
use base::error::Result;
use base::job::Job;
use base::parallel;
use engine::cohort::{Arms, Membership};
use engine::numeric::summary::{range, sorted};
use engine::shape::Structure;
use engine::spec::Spec;
use table::{Case, Column};

use super::names;
use crate::tui::dataset::Dataset;

/// The values of about this many rows are looked at.
const ROWS: usize = 20_000;
/// With fewer rows in a group, a pattern in the values may be chance.
const FEWEST: usize = 20;
/// A category with more levels than this is seldom meant as a covariate.
const MOST_LEVELS: usize = 20;
/// A rank correlation past this makes a column the outcome on another scale.
const RESTATES: f64 = 0.99;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Doubt {
    Imputation,
    Identifier,
    Period,
    SurveyDesign,
    RestatesOutcome,
    RestatesTreatment,
    Later,
    OtherOutcome,
    Blanks,
    ManyLevels,
}

impl Doubt {
    /// Whether it could bias the estimate, and does not only cost rows or precision.
    pub fn is_grave(self) -> bool {
        !matches!(self, Self::Blanks | Self::ManyLevels)
    }

    /// In a few words, to stand beside the column.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Imputation => "numbers the imputations",
            Self::Identifier => "is a name or a number",
            Self::Period => "is each row's period",
            Self::SurveyDesign => "may be of the survey's design",
            Self::RestatesOutcome => "restates the outcome",
            Self::RestatesTreatment => "follows from the treatment",
            Self::Later => "may come after the treatment",
            Self::OtherOutcome => "may be an outcome",
            Self::Blanks => "has blanks",
            Self::ManyLevels => "has many levels",
        }
    }

    /// The reason in full, with what to do.
    pub fn sentence(self, name: &str) -> String {
        let advice = match self {
            Self::Imputation => "In set-up, press I on it to pool them.",
            Self::Identifier => "If it names groups of rows, it may be the cluster.",
            Self::Period => "Press B for before and after.",
            Self::SurveyDesign => "In set-up, W makes it the weight, and c the cluster.",
            Self::RestatesOutcome | Self::RestatesTreatment => "To match on it would hide the effect.",
            Self::Later | Self::OtherOutcome => "Use it only if it was fixed before the treatment.",
            Self::Blanks => "They cost their rows, unless they are filled.",
            Self::ManyLevels => "Each needs rows in both arms.",
        };
        format!("{name} {}. {advice}", self.reason())
    }
}

/// What each column is held against.
struct Evidence<'a> {
    data: &'a Dataset,
    structure: &'a Structure,
    rows: Vec<usize>,
    outcome: Option<(&'a str, Vec<f64>)>,
    /// For each of `rows`.
    arms: Vec<Option<Arm>>,
}

/// One for each column of the table.
pub fn find(data: &Dataset, spec: &Spec, job: &Job) -> Result<Vec<Option<Doubt>>> {
    let table = &data.table;
    let rows: Vec<usize> = (0..table.rows()).step_by(table.rows().div_ceil(ROWS) | 1).collect();
    let named = |name: &Option<String>| table.column(name.as_ref()?, "").ok();

    let arms = named(&spec.columns.treatment)
        .and_then(|own| Arms::read(table, own, &spec.columns, &spec.input, &mut Vec::new()).ok());
    let arm_of = |row: usize| match arms.as_ref()?.of_row[row] {
        Membership::In(arm) => Some(arm),
        _ => None,
    };
    // Until the user says which arm is which, either way round will do.
    let unnamed = named(&spec.columns.treatment).filter(|_| arms.is_none()).map(|own| values(own, &rows));
    let arms = match unnamed {
        Some(values) => sides(&values).unwrap_or_default(),
        None => rows.iter().map(|&row| arm_of(row)).collect(),
    };

    let outcome = named(&spec.columns.outcome).map(|own| (own.name.as_str(), values(own, &rows)));
    let evidence = Evidence { data, structure: data.shaped.samples[0].structure(), rows, outcome, arms };
    parallel::try_map(0..table.columns.len(), |column| job.check().map(|()| evidence.doubt(column)))
}

impl Evidence<'_> {
    fn doubt(&self, position: usize) -> Option<Doubt> {
        let column = &self.data.table.columns[position];
        let profile = &self.data.profiles[position];
        let name = &column.name;
        let values = values(column, &self.rows);
        let repeats = || self.structure.repeats.iter();
        let outcome = self.outcome.as_ref().map_or("", |(name, _)| name);

        let doubts = [
            (self.structure.stack.as_ref().is_some_and(|stack| stack.column == *name), Doubt::Imputation),
            (
                column.is_named_like_id() || repeats().any(|own| own.unit == *name && own.index.is_some()),
                Doubt::Identifier,
            ),
            (repeats().any(|own| own.is_over_time && own.index.as_ref() == Some(name)), Doubt::Period),
            (names::is_of_survey_design(name), Doubt::SurveyDesign),
            (self.outcome.as_ref().is_some_and(|(_, outcome)| restates(&values, outcome)), Doubt::RestatesOutcome),
            (follows_from(&values, &self.arms), Doubt::RestatesTreatment),
            (names::is_later(name, outcome), Doubt::Later),
            (names::is_like_an_outcome(name) || names::is_akin(name, outcome), Doubt::OtherOutcome),
            (profile.blanks > 0, Doubt::Blanks),
            (!column.is_quantity() && profile.distinct > MOST_LEVELS, Doubt::ManyLevels),
        ];
        doubts.into_iter().find(|(holds, _)| *holds).map(|(_, doubt)| doubt)
    }
}

/// Its numbers, or its levels' codes, with NaN for a blank.
fn values(column: &Column, rows: &[usize]) -> Vec<f64> {
    let codes = (!column.is_quantity()).then(|| column.categories(Case::Fold).codes);
    let value = |row: usize| match &codes {
        Some(codes) if !column.is_blank(row) => f64::from(codes[row]),
        _ => column.number(row),
    };
    rows.iter().copied().map(value).collect()
}

/// Which of its two values each row has; `None` unless there are two.
fn sides(values: &[f64]) -> Option<Vec<Option<Arm>>> {
    let (low, high) = range(values.iter().copied());
    let is_binary = low < high && values.iter().all(|&value| value == low || value == high || value.is_nan());
    is_binary.then(|| values.iter().map(|&value| (!value.is_nan()).then(|| Arm::from(value == high))).collect())
}

fn by_side(values: &[f64], sides: &[Option<Arm>]) -> Option<ByArm<Vec<f64>>> {
    let mut parts = ByArm::<Vec<f64>>::default();
    for (&value, side) in values.iter().zip(sides) {
        if let Some(side) = *side {
            parts[side].push(value);
        }
    }
    let are_large = parts.values().all(|part| part.len() >= FEWEST);
    are_large.then_some(parts)
}

fn separates(values: &[f64], sides: &[Option<Arm>]) -> bool {
    let ranges = by_side(values, sides).map(|parts| parts.map(range));
    ranges.is_some_and(|ByArm { control, treated }| control.1 < treated.0 || treated.1 < control.0)
}

/// It separates the arms, is blank in one, or has one value in an arm that most of the other lacks.
fn follows_from(values: &[f64], arms: &[Option<Arm>]) -> bool {
    let Some(parts) = by_side(values, arms) else { return false };
    let is_fixed_in = |arm: Arm| {
        let (low, high) = range(parts[arm].iter().copied());
        let other = &parts[arm.other()];
        low == high && 2 * other.iter().filter(|&&value| !value.is_nan() && value != low).count() > other.len()
    };
    values.iter().any(|value| !value.is_nan()) && (separates(values, arms) || Arm::BOTH.into_iter().any(is_fixed_in))
}

/// One is a cut of the other, or they rise and fall together.
fn restates(values: &[f64], outcome: &[f64]) -> bool {
    let (own, other): (Vec<f64>, Vec<f64>) =
        values.iter().zip(outcome).filter(|(a, b)| !a.is_nan() && !b.is_nan()).unzip();
    let is_cut_of = |binary: &[f64], measure: &[f64]| sides(binary).is_some_and(|sides| separates(measure, &sides));
    own.len() >= FEWEST
        && (is_cut_of(&own, &other) || is_cut_of(&other, &own) || rank_correlation(&own, &other).abs() > RESTATES)
}

fn rank_correlation(first: &[f64], second: &[f64]) -> f64 {
    let [first, second] = [first, second].map(centred_ranks);
    let dot = engine::numeric::dot;
    dot(&first, &second) / (dot(&first, &first) * dot(&second, &second)).sqrt()
}

fn centred_ranks(values: &[f64]) -> Vec<f64> {
    let order = sorted(values.to_vec());
    let rank = |value: f64| order.partition_point(|&own| own < value) + order.partition_point(|&own| own <= value);
    values.iter().map(|&value| rank(value) as f64 - values.len() as f64).collect()
}
