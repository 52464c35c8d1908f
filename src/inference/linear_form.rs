//! Matching with replacement as a sum of one term for each row (Cui et al. 2025).

use super::{Matched, Spread, abadie_imbens, bootstrap, holdout};
use crate::arm::ByArm;
use crate::cohort::Cohort;
use crate::error::Result;
use crate::job::Job;
use crate::matching::Weights;
use crate::model::Fit;
use crate::spec::{Nuisance, Spec, Variance};

pub struct LinearForm<'a> {
    pub(super) cohort: &'a Cohort,
    pub(super) weights: Weights<'a>,
    pub(super) fits: &'a ByArm<Fit>,
    pub uncorrected: f64,
    /// With the model's correction, even if the model is `none`.
    pub corrected: f64,
    pub estimate: f64,
}

impl<'a> LinearForm<'a> {
    pub fn of(cohort: &'a Cohort, weights: Weights<'a>, fits: &'a ByArm<Fit>, nuisance: Nuisance) -> Self {
        let outcome = &cohort.outcome.values;
        let units = weights.units as f64;
        let uncorrected =
            (0..cohort.len()).map(|row| weights.signed(row) * (outcome[row] - outcome[0])).sum::<f64>() / units;
        let mut form = Self { cohort, weights, fits, uncorrected, corrected: 0.0, estimate: uncorrected };
        form.corrected =
            (0..cohort.len()).map(|row| form.term(row, [&fits.control.fitted, &fits.treated.fitted])).sum::<f64>()
                / units;
        if nuisance != Nuisance::None {
            form.estimate = form.corrected;
        }
        form
    }

    /// τᵢ under the control and the treated model's predictions.
    #[inline(always)]
    pub(super) fn term(&self, row: usize, predicted: [&[f64]; 2]) -> f64 {
        let residual = self.cohort.outcome.values[row] - predicted[usize::from(self.cohort.treated[row])][row];
        self.weights.target(row) * (predicted[1][row] - predicted[0][row]) + self.weights.signed(row) * residual
    }

    /// Each row's centred term over H. They add up to zero.
    pub(super) fn parts(&self, term: impl Fn(usize) -> f64) -> Vec<f64> {
        let units = self.weights.units as f64;
        let mut parts: Vec<f64> = (0..self.cohort.len()).map(term).collect();
        let centre = parts.iter().sum::<f64>() / units;
        parts
            .iter_mut()
            .enumerate()
            .for_each(|(row, part)| *part = (*part - self.weights.target(row) * centre) / units);
        parts
    }

    pub(super) fn cluster_totals(&self, parts: &[f64]) -> Vec<f64> {
        self.cohort.spans().map(|span| parts[span].iter().sum()).collect()
    }

    pub fn spread(&self, variance: Variance, matched: Matched, spec: &Spec, job: &Job) -> Result<Spread> {
        let parts = || self.parts(|row| self.term(row, [&self.fits.control.fitted, &self.fits.treated.fitted]));
        match variance {
            Variance::ClusterHoldout => Ok(holdout::spread(self)),
            Variance::ClusterBootstrap => bootstrap::of_sum(self.estimate, &self.cluster_totals(&parts()), spec, job),
            Variance::UnitBootstrap => bootstrap::of_sum(self.estimate, &parts(), spec, job),
            Variance::AbadieImbens => abadie_imbens::spread(self, matched, spec.nuisance(), job),
            Variance::ClusterRobust => {
                Ok(Spread::of_variance(self.cluster_totals(&parts()).iter().map(|total| total * total).sum(), None))
            }
            Variance::Paired | Variance::Independent | Variance::PairBootstrap | Variance::FullBootstrap => {
                unreachable!("the spec's checks refuse these for matching with replacement")
            }
        }
    }
}
