//! Every distance becomes the straight-line distance between points.

use std::hash::{Hash, Hasher};

use super::flexible;
use super::projection::{Projection, check_size, dependent};
use crate::arm::{Arm, ByArm};
use crate::cohort::{Cohort, Feature, Outcome};
use crate::error::{Result, refuse};
use crate::job::{Job, Stage};
use crate::model::logistic::Propensity;
use crate::model::{Training, fit_outcome};
use crate::numeric::distribution::expit;
use crate::numeric::lists::Lists;
use crate::numeric::summary::{Scale, sd};
use crate::numeric::{number_by_appearance, squared_distance};
use crate::spec::{Distance, Nuisance, Spec};

#[derive(Debug, Clone, Default)]
pub struct Space {
    pub dims: usize,
    /// Row by row, in standardised units.
    pub coordinates: Vec<f64>,
    /// One standardised unit on the distance's own scale.
    pub unit: f64,
    pub propensity: Option<Propensity>,
    /// The widest gap allowed between two logits.
    pub caliper: Option<f64>,
    /// Quantities that the features before them determine.
    pub dependent: Vec<String>,
}

/// The values of the outcome, for an `option` that cannot do without them.
pub fn handed_over<'a>(outcome: Option<&'a Outcome>, option: &str) -> Result<&'a [f64]> {
    match outcome {
        Some(outcome) => Ok(&outcome.values),
        None => refuse!(
            Spec,
            "`{option}` lets the outcome shape the matches, and blind mode hides the outcome. Do without it, or reveal the outcome."
        ),
    }
}

/// The scale of a score whose values are of about this `size`. Scores that differ only by rounding error stay tied.
fn score_scale(values: &[f64], size: f64) -> Scale {
    let scale = Scale::measure(values);
    Scale { sd: scale.sd.max(1e-6 * size).max(f64::MIN_POSITIVE), ..scale }
}

/// Points in three dimensions: the logit, and each arm's predicted outcome at half weight.
fn double_score(training: &Training, logits: &[f64], finite: &[f64]) -> Result<Vec<f64>> {
    let nuisance = if training.spec.has_flexible_double_score() { Nuisance::Auto } else { Nuisance::Spline };
    let predicted = fit_outcome(nuisance, training)?.fits.map(|fit| fit.fitted);
    let scales = ByArm::from_fn(|arm| score_scale(&predicted[arm], sd(training.outcome)));
    let logit_scale = score_scale(finite, 1.0);

    let mut coordinates = Vec::with_capacity(3 * logits.len());
    for (row, &logit) in logits.iter().enumerate() {
        coordinates.push(logit_scale.apply(logit));
        coordinates.extend(Arm::BOTH.map(|arm| 0.5f64.sqrt() * scales[arm].apply(predicted[arm][row])));
    }
    Ok(coordinates)
}

impl Space {
    /// A bootstrap replicate passes the cohort's own score as `near`.
    pub fn fit(
        cohort: &Cohort,
        features: &[Feature],
        outcome: Option<&Outcome>,
        spec: &Spec,
        near: Option<&Propensity>,
        job: &Job,
    ) -> Result<Self> {
        job.begin(Stage::Scoring, 0)?;
        let propensity = spec.uses_score().then(|| Propensity::fit(cohort, features, near, job)).transpose()?;
        let mut space = Self::with_score(cohort, features, outcome, spec, propensity, job)?;

        if near.is_none() && !spec.distance().takes_weights() {
            space.dependent = dependent(cohort, features, job)?;
        }
        Ok(space)
    }

    /// The score must be given if the spec uses one.
    pub fn with_score(
        cohort: &Cohort,
        features: &[Feature],
        outcome: Option<&Outcome>,
        spec: &Spec,
        propensity: Option<Propensity>,
        job: &Job,
    ) -> Result<Self> {
        let logits = propensity.as_ref().map_or(&[][..], |propensity| &propensity.logits);
        let finite = propensity.as_ref().map(Propensity::finite_logits).unwrap_or_default();
        let space = match spec.distance() {
            Distance::Logit => Self::along(logits),
            Distance::Propensity => Self::along(&logits.iter().copied().map(expit).collect::<Vec<_>>()),
            Distance::DoubleScore => {
                let training = Training::new(cohort, features, handed_over(outcome, "double-score")?, spec, job);
                let coordinates = if spec.has_flexible_double_score() {
                    let logits = flexible::logits(cohort, features, job)?;
                    double_score(&training, &logits, &logits)?
                } else {
                    double_score(&training, logits, &finite)?
                };
                Self { dims: 3, coordinates, unit: 1.0, ..Self::default() }
            }
            Distance::Auto => flexible::space(cohort, features, spec, job)?,
            Distance::Mahalanobis | Distance::Standardized | Distance::Euclidean => {
                Self::projected(cohort, features, spec, job)?
            }
        };

        let caliper = spec.matching.caliper.map(|caliper| caliper * sd(&finite).max(0.0) + 1e-12);
        Ok(Self { propensity, caliper, ..space })
    }

    /// Rows at their covariates, after the distance's linear map.
    pub(super) fn projected(cohort: &Cohort, features: &[Feature], spec: &Spec, job: &Job) -> Result<Self> {
        let projection = Projection::fit(cohort, features, spec, job)?;
        check_size(cohort.len(), projection.dims)?;
        let coordinates = projection.apply(cohort, job)?;
        let Projection { dims, unit, dependent, .. } = projection;
        Ok(Self { dims, coordinates, unit, dependent, ..Self::default() })
    }

    /// Rows along one score.
    pub(super) fn along(scores: &[f64]) -> Self {
        let scale = score_scale(scores, 1.0);
        let coordinates = scores.iter().map(|&score| scale.apply(score)).collect();
        Self { dims: 1, coordinates, unit: scale.sd, ..Self::default() }
    }

    #[inline(always)]
    pub fn point(&self, row: u32) -> &[f64] {
        &self.coordinates[row as usize * self.dims..][..self.dims]
    }

    #[inline(always)]
    pub fn squared(&self, a: u32, b: u32) -> f64 {
        squared_distance(self.point(a), self.point(b))
    }

    pub fn distance(&self, a: u32, b: u32) -> f64 {
        self.unit * self.squared(a, b).sqrt()
    }

    /// Zero if no score was fitted.
    #[inline(always)]
    pub fn logit(&self, row: u32) -> f64 {
        self.propensity.as_ref().map_or(0.0, |propensity| propensity.logits[row as usize])
    }

    /// Whether the caliper lets two rows match.
    #[inline(always)]
    pub fn allows(&self, a: u32, b: u32) -> bool {
        self.caliper.is_none_or(|caliper| (self.logit(a) - self.logit(b)).abs() <= caliper)
    }

    /// The span of `sorted`, rows in order of their logit, that the caliper allows for `row`.
    pub fn window<T>(&self, row: u32, sorted: &[T], row_of: impl Fn(&T) -> u32) -> std::ops::Range<usize> {
        let logit = self.logit(row);
        let caliper = self.caliper.unwrap_or(f64::INFINITY);
        let gap = |other: &T| self.logit(row_of(other)) - logit;
        sorted.partition_point(|other| gap(other) < -caliper)..sorted.partition_point(|other| gap(other) <= caliper)
    }

    /// Gathers the rows that lie at the same point.
    pub fn collapse(&self, rows: &[u32]) -> Lists<u32> {
        let (groups, firsts) = number_by_appearance(rows.iter().map(|&row| Place(self, row)));
        Lists::grouping(firsts.len(), groups.iter().copied().zip(rows.iter().copied()))
    }
}

struct Place<'a>(&'a Space, u32);

impl Hash for Place<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.point(self.1).iter().for_each(|value| state.write_u64((value + 0.0).to_bits()));
    }
}

impl PartialEq for Place<'_> {
    fn eq(&self, other: &Self) -> bool {
        let space = self.0;
        space.point(self.1) == space.point(other.1) && space.logit(self.1) == space.logit(other.1)
    }
}

impl Eq for Place<'_> {}
