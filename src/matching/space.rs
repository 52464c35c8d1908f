//! Every distance becomes the straight-line distance between points.

use std::hash::{Hash, Hasher};

use super::projection::{Projection, check_size};
use crate::arm::ByArm;
use crate::cohort::{Cohort, Feature};
use crate::error::Result;
use crate::job::{Job, Stage};
use crate::model::logistic::Propensity;
use crate::model::{Training, fit_outcome};
use crate::numeric::distribution::expit;
use crate::numeric::lists::Lists;
use crate::numeric::summary::{Scale, sd};
use crate::numeric::{number_by_appearance, squared_distance};
use crate::spec::{Distance, Method, Nuisance, Order, Spec};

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

/// Scores that differ only by rounding error stay tied.
fn z_scores(values: &[f64], size: f64) -> (Vec<f64>, f64) {
    let scale = Scale::measure(values);
    let scale = Scale { sd: scale.sd.max(1e-6 * size).max(f64::MIN_POSITIVE), ..scale };
    (values.iter().map(|&value| scale.apply(value)).collect(), scale.sd)
}

impl Space {
    /// A bootstrap replicate passes the sample's own score as `near`.
    pub fn of(
        cohort: &Cohort,
        features: &[Feature],
        spec: &Spec,
        near: Option<&Propensity>,
        job: &Job,
    ) -> Result<Self> {
        job.begin(Stage::Scoring, 0)?;
        let distance = spec.distance();
        let matching = &spec.matching;
        let ordered = matching.method == Method::Greedy && matches!(matching.order, Order::Largest | Order::Smallest);
        let scored = !distance.takes_weights() || matching.caliper.is_some() || ordered;
        let propensity = scored.then(|| Propensity::fit(features, &cohort.treated, near, job)).transpose()?;
        let mut space = Self::with_score(cohort, features, spec, propensity, job)?;
        if near.is_none() && !distance.takes_weights() {
            space.dependent = super::projection::dependent(cohort, features, job)?;
        }
        Ok(space)
    }

    /// The score must be given if the spec uses one.
    pub fn with_score(
        cohort: &Cohort,
        features: &[Feature],
        spec: &Spec,
        propensity: Option<Propensity>,
        job: &Job,
    ) -> Result<Self> {
        let logits = propensity.as_ref().map_or(&[][..], |propensity| &propensity.logits);
        let mut dependent = Vec::new();
        let (coordinates, unit) = match spec.distance() {
            Distance::Logit => z_scores(logits, 1.0),
            Distance::Propensity => z_scores(&logits.iter().copied().map(expit).collect::<Vec<_>>(), 1.0),
            Distance::DoubleScore => {
                let training = Training::new(cohort, features, &cohort.outcome.values, spec, job);
                let size = sd(&cohort.outcome.values);
                let ByArm { control, treated } =
                    fit_outcome(Nuisance::Spline, &training)?.map(|fit| z_scores(&fit.fitted, size).0);
                let score = z_scores(logits, 1.0).0;
                let half = 0.5f64.sqrt();
                (
                    (0..cohort.len()).flat_map(|row| [score[row], half * control[row], half * treated[row]]).collect(),
                    1.0,
                )
            }
            Distance::Mahalanobis | Distance::Standardized | Distance::Euclidean => {
                let projection = Projection::fit(cohort, features, spec, job)?;
                check_size(cohort.len(), projection.dims)?;
                dependent.clone_from(&projection.dependent);
                (projection.apply(cohort, job)?, projection.unit)
            }
        };
        let caliper = spec.matching.caliper.map(|caliper| caliper * sd(logits) + 1e-12);
        Ok(Self { dims: coordinates.len() / cohort.len(), coordinates, unit, propensity, caliper, dependent })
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
    pub(super) fn collapse(&self, rows: &[u32]) -> Lists<u32> {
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
