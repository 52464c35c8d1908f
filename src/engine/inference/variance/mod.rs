//! The variances. Each takes an effect and gives its spread, with the words for what it did.

mod abadie_imbens;
mod bootstrap;
mod fitted_score;
mod holdout;
mod sandwich;

pub(super) use bootstrap::RowDraws;

use super::effect::Estimator;
use super::spatial::{Exposure, Neighbourhood};
use super::{Effect, Spread};
use crate::cohort::OutcomeKind;
use crate::matching::{Form, Matches};
use crate::numeric::{dot, finite};
use crate::spec::{Choice, Interval, Spec, Variance};
use base::arm::{Arm, ByArm};
use base::error::{Result, refuse};
use base::job::Job;

impl Effect<'_> {
    /// The spec gives the seed and the number of replicates, and the scheme for matching again.
    pub fn spread(&self, variance: Variance, spec: &Spec, job: &Job) -> Result<Spread> {
        self.check_clusters()?;
        let mut spread = self.spread_by(variance, spec, job)?;

        // Residuals from a model leave out the differences that it would correct. Abadie and Imbens's are from none.
        if self.observed.models.is_some() && !self.observed.corrects && !variance.is_model_free() {
            spread.widen(self.estimate, self.correction());
            spread.method += match variance {
                Variance::FullBootstrap => {
                    ", plus the square of the correction that a flexible outcome model would have made"
                }
                _ => {
                    ", on a flexible outcome model's residuals, plus the square of the correction that it would have made"
                }
            };
        }

        self.check_variation(&spread)?;
        self.allow_for_neighbours(&mut spread, spec, job)?;
        Ok(spread)
    }

    /// Every variance takes clusters as independent, so what neighbours share is added to it.
    fn allow_for_neighbours(&self, spread: &mut Spread, spec: &Spec, job: &Job) -> Result<()> {
        let neighbourhood = self.observed.neighbourhood(spec, job)?;
        let allowance = neighbourhood.and_then(|found| {
            let exposure = self.exposure(found)?;
            found.between(&exposure, &exposure)
        });
        // Where neighbours lie in different arms their noise cancels, but no interval is shortened for that.
        let Some(allowance) = allowance.filter(|allowance| allowance.variance > 0.0) else { return Ok(()) };

        // Satterthwaite's rule, with the allowance as uncertain as the data leave it.
        spread.independent_se = Some(spread.se);
        spread.widen(self.estimate, allowance.variance.sqrt());
        let doubt = spread.df.map_or(0.0, f64::recip) + allowance.uncertainty / (2.0 * spread.se.powi(4));
        spread.df = finite(doubt.recip()).map(|df| df.max(1.0));
        Ok(())
    }

    pub fn exposure(&self, neighbourhood: &Neighbourhood) -> Option<Exposure> {
        neighbourhood.findings.reach_km?;
        neighbourhood.exposure(&self.residual_weights(&neighbourhood.residuals))
    }

    /// How far the estimate moves with each row's residual.
    fn residual_weights(&self, residuals: &[f64]) -> Vec<f64> {
        let Self { weights, observed, .. } = self;
        let cohort = weights.cohort;
        let slopes = match (&self.estimator, observed.models) {
            (Estimator::Means { slopes, .. }, Some(models)) => {
                let full = holdout::full_weights(self, *slopes, models);
                return full.into_iter().map(|weight| weight / weights.total()).collect();
            }
            (Estimator::Means { slopes, .. }, None) => slopes.map(|slope| slope / weights.total()),
            // A row's influence on a hazard ratio is nearly in proportion to its weighted residual.
            (Estimator::Cox(_), _) => {
                let influence = self.influence();
                ByArm::from_fn(|arm| {
                    let weighted: Vec<f64> =
                        (0..cohort.len()).map(|row| weights.in_arm(row, arm) * residuals[row]).collect();
                    dot(&weighted, influence) / dot(&weighted, &weighted).max(f64::MIN_POSITIVE)
                })
            }
        };
        cohort.arms().enumerate().map(|(row, arm)| slopes[arm] * weights.size(row)).collect()
    }

    /// How far each cluster moves the estimate. Two effects are correlated through these.
    pub fn influence_by_cluster(&self, variance: Variance) -> Vec<f64> {
        let influence = match (variance, &self.estimator, self.observed.models) {
            (Variance::ClusterHoldout, Estimator::Means { means, slopes }, Some(models)) => {
                holdout::influence(means, *slopes, models, &holdout::full_weights(self, *slopes, models))
            }
            _ => self.influence().to_vec(),
        };
        if variance.allows_for_clusters() {
            sandwich::cluster_totals(self.weights.cohort, &influence)
        } else {
            influence
        }
    }

    fn spread_by(&self, variance: Variance, spec: &Spec, job: &Job) -> Result<Spread> {
        let design = self.observed.design;
        let matches = design.plan(self.weights.estimand).matches.as_ref();
        let is_paired = design.offer.form == Form::Pairs;
        match (variance, matches, &self.estimator, self.observed.models) {
            (Variance::ClusterHoldout, _, Estimator::Means { means, slopes }, Some(models)) => {
                let mut spread = holdout::spread(self, means, *slopes, models);
                if spec.interval_for(variance) == Interval::Adjusted {
                    spread.leans = holdout::leans(self, means, *slopes, models);
                }
                Ok(spread)
            }
            (Variance::AbadieImbens, Some(Matches::Lists(lists)), Estimator::Means { slopes, .. }, _) => {
                abadie_imbens::spread(self, lists, *slopes, job)
            }
            (Variance::ClusterRobust, _, Estimator::Cox(_), _) if !is_paired => {
                Ok(sandwich::by_cluster_with_leverage(self))
            }
            (Variance::ClusterRobust, ..) if !is_paired => Ok(sandwich::by_cluster(self)),
            (Variance::ClusterRobust, Some(Matches::Sets(sets)), ..) if design.cohort.clustered => {
                Ok(sandwich::two_way(self, sets))
            }
            (Variance::ClusterRobust | Variance::Paired, Some(Matches::Sets(sets)), ..) => {
                Ok(sandwich::by_set(self, sets))
            }
            (Variance::AbadieImbensScore, Some(Matches::Lists(lists)), Estimator::Means { slopes, .. }, _) => {
                fitted_score::spread(self, lists, *slopes, job)
            }
            (Variance::Independent, ..) => Ok(sandwich::by_row(self)),
            (Variance::ClusterBootstrap, ..) => bootstrap::of_clusters(self, spec, job),
            (Variance::UnitBootstrap, ..) => bootstrap::of_rows(self, spec, job),
            (Variance::PairBootstrap, Some(Matches::Sets(sets)), ..) => bootstrap::of_sets(self, sets, spec, job),
            (Variance::FullBootstrap, ..) => bootstrap::matching_again(self, spec, job),
            _ => refuse!(
                Spec,
                "`{}` is not valid for {}. Choose another variance.",
                variance.name(),
                design.offer.family
            ),
        }
    }

    /// An SE of zero is never certainty: it means that these rows show none of the outcome's noise.
    fn check_variation(&self, spread: &Spread) -> Result<()> {
        let noise = match &self.estimator {
            Estimator::Cox(_) => 1.0,
            Estimator::Means { slopes, .. } => {
                let ranges = ByArm::from_fn(|arm| self.outcome_range(arm));
                Arm::BOTH.map(|arm| slopes[arm].abs() * (ranges[arm].end() - ranges[arm].start())).iter().sum()
            }
        };

        if noise == 0.0 || spread.se <= 1e-10 * noise {
            let what = match self.observed.outcome.kind {
                OutcomeKind::Binary => "the matched rows have no events, or every match has the same outcomes",
                _ => "the matched rows' outcomes show no noise",
            };
            refuse!(NoVariation, "{what}, so the SE would be zero. That is too little information, and not certainty.");
        }
        Ok(())
    }

    /// No variance exists if an arm's weight lies in one cluster.
    fn check_clusters(&self) -> Result<()> {
        let cohort = self.weights.cohort;
        for arm in Arm::BOTH {
            let mut weighty = cohort.spans().filter(|span| span.clone().any(|row| self.weights.in_arm(row, arm) > 0.0));
            if weighty.nth(1).is_some() {
                continue;
            }
            if cohort.clustered {
                refuse!(
                    TooFewClusters,
                    "an arm has fewer than two clusters in the match, so its effect cannot be told from that cluster's. \
                     More clusters are needed."
                );
            }
            refuse!(TooFewClusters, "an arm has fewer than two rows in the match. More rows are needed.");
        }
        Ok(())
    }
}
