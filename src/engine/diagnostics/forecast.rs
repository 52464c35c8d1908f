//! The standard error that a design would give, from its weights alone.
//!
//! It is for an effect that is the same everywhere, and for noise with an SD of one and a known intraclass correlation.
//! An outcome model's correction adds noise too, the more the worse the balance. A linear one stands in for any.

use serde::Serialize;

use crate::cohort::{Cohort, Feature};
use crate::matching::{Estimand, Weights};
use crate::model::LinearCorrection;
use crate::numeric::distribution::critical_value;
use crate::numeric::summary::{Components, effective_size};
use base::arm::{Arm, ByArm};
use base::error::Result;
use base::job::Job;

/// The chance of detecting the smallest detectable effect.
pub const POWER: f64 = 0.8;

/// In SDs of what the covariates leave of the outcome.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Forecast {
    #[serde(rename = "forecast_se")]
    pub se: f64,
    /// The smallest effect that the design would detect with that power (Bloom 1995).
    pub detectable: f64,
}

/// Forecasts for any design on one set of rows.
pub struct Forecaster {
    correction: LinearCorrection,
    rho: f64,
    level: f64,
}

impl Forecaster {
    /// `level` is the intervals', such as 0.95.
    pub fn new(cohort: &Cohort, features: &[Feature], rho: f64, level: f64, job: &Job) -> Result<Self> {
        Ok(Self { correction: LinearCorrection::new(cohort, features, rho, job)?, rho, level })
    }

    /// For these weights, with a model's correction or without.
    pub fn forecast(&self, weights: &Weights, is_corrected: bool, job: &Job) -> Result<Forecast> {
        let cohort = weights.cohort;
        let signed = cohort.arms().enumerate().map(|(row, arm)| arm.sign() * weights.size(row) / weights.total());
        self.of_signed(signed.collect(), cohort, is_corrected, job)
    }

    /// The least that any design with a correction could give, for the cohort's target. The target's own arm must
    /// have the target's weights, and an arm that stands in for the other is at best weighted by precision.
    pub fn at_best(&self, cohort: &Cohort, estimand: Estimand, job: &Job) -> Result<Forecast> {
        let mut sizes = Vec::with_capacity(cohort.len());
        for span in cohort.spans() {
            let by_precision = (1.0 + (span.len() - 1) as f64 * self.rho).recip();
            sizes.extend(span.map(|row| match estimand.targets(cohort.arm(row).other()) {
                true => by_precision * f64::from(cohort.is_seen(row)),
                false => cohort.weight(row) * cohort.stands_for(row),
            }));
        }
        let totals = ByArm::from_fn(|arm: Arm| cohort.values_in(arm, &sizes).sum::<f64>());
        let signed = cohort.arms().zip(sizes).map(|(arm, size)| arm.sign() * size / totals[arm]);
        self.of_signed(signed.collect(), cohort, true, job)
    }

    fn of_signed(&self, mut signed: Vec<f64>, cohort: &Cohort, is_corrected: bool, job: &Job) -> Result<Forecast> {
        if is_corrected {
            self.correction.apply(&mut signed, cohort, job)?;
        }
        let noise = Components { between: self.rho, within: 1.0 - self.rho };
        let variances = cohort.spans().map(|span| {
            let own = &signed[span];
            noise.of_total(own.iter().sum(), own.iter().map(|weight| weight * weight).sum())
        });

        let se = variances.clone().sum::<f64>().sqrt();
        let df = Some(effective_size(variances).max(1.0));
        Ok(Forecast { se, detectable: (critical_value(self.level, df) + critical_value(2.0 * POWER - 1.0, df)) * se })
    }
}
