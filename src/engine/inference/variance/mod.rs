//! The variances. Each takes an effect and gives its spread, with the words for what it did.

mod abadie_imbens;
mod bootstrap;
mod fitted_score;
mod holdout;
mod sandwich;

pub(super) use bootstrap::RowDraws;
pub use bootstrap::replicate;
pub(super) use holdout::HeldOutArm;

use super::effect::Estimator;
use super::{Effect, Influence, Options, Spread};
use crate::cohort::OutcomeKind;
use crate::matching::{Form, Matches};
use crate::numeric::{dot, finite};
use crate::spec::{Choice, Interval, Variance};
use base::arm::{Arm, ByArm};
use base::error::{Result, refuse};
use base::job::Job;

impl Effect<'_> {
    /// The spread under any variance but the full bootstrap, which only the road can run.
    pub fn spread(&self, options: &Options, job: &Job) -> Result<Spread> {
        self.spread_from(|| self.spread_by(options, job), options, job)
    }

    /// The spread that `find` gives, with the checks and allowances that every variance gets.
    pub fn spread_from(&self, find: impl FnOnce() -> Result<Spread>, options: &Options, job: &Job) -> Result<Spread> {
        let variance = options.variance;
        self.check_clusters()?;
        let mut spread = find()?;

        // Residuals from a model leave out the differences that it would correct. Abadie and Imbens's are from none.
        if self.observed.models.is_some() && !self.observed.corrects() && !variance.is_model_free() {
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
        self.allow_for_neighbours(&mut spread, options, job)?;
        Ok(spread)
    }

    /// Every variance takes clusters as independent, so what neighbours share is added to it.
    pub fn allow_for_neighbours(&self, spread: &mut Spread, options: &Options, job: &Job) -> Result<()> {
        let neighbourhood = self.observed.neighbourhood(options, job)?;
        let Some(neighbourhood) = neighbourhood.filter(|found| found.findings.range_km.is_some()) else {
            return Ok(());
        };
        spread.loadings = neighbourhood.loadings(&self.residual_weights(&neighbourhood.residuals));
        let allowance = spread.loadings.as_ref().and_then(|loadings| neighbourhood.between(loadings, loadings));

        // Where neighbours lie in different arms their noise cancels, but no interval is shortened for that.
        let Some(allowance) = allowance.filter(|allowance| allowance.variance > 0.0) else { return Ok(()) };

        // Satterthwaite's rule, with the allowance as uncertain as the data leave it.
        spread.independent_se = Some(spread.se);
        spread.widen(self.estimate, allowance.variance.sqrt());
        let inverse_df = spread.df.map_or(0.0, f64::recip) + allowance.uncertainty / (2.0 * spread.se.powi(4));
        spread.df = finite(inverse_df.recip()).map(|df| df.max(1.0));
        Ok(())
    }

    /// How far the estimate moves with each row's residual.
    pub fn residual_weights(&self, residuals: &[f64]) -> Vec<f64> {
        let Self { weights, observed, .. } = self;
        let cohort = weights.cohort;
        let gradient = match (&self.estimator, observed.fits()) {
            (Estimator::Means { gradient, .. }, Some(models)) => {
                let full = holdout::full_weights(self, *gradient, models);
                return full.into_iter().map(|weight| weight / weights.total()).collect();
            }
            (Estimator::Means { gradient, .. }, None) => gradient.map(|part| part / weights.total()),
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
        (0..cohort.len()).map(|row| gradient[weights.arm(row)] * weights.size(row)).collect()
    }

    /// The influence function as the variance has it: by cluster, or by row if it ignores clusters.
    pub(super) fn influence_by_cluster(&self, variance: Variance) -> Influence {
        let cohort = self.weights.cohort;
        if !variance.allows_for_clusters() {
            return Influence {
                clusters: cohort.source.as_slice().into(),
                totals: self.influence().into(),
                loadings: None,
            };
        }

        let totals = match self.kept.held_out.get().filter(|_| variance == Variance::ClusterHoldout) {
            Some(totals) => totals.as_slice().into(),
            None => sandwich::cluster_totals(cohort, self.influence()).into(),
        };
        Influence { clusters: cohort.notes.cluster_codes.clone(), totals, loadings: None }
    }

    fn spread_by(&self, options: &Options, job: &Job) -> Result<Spread> {
        let variance = options.variance;
        let design = &self.observed.design;
        let matches = design.plan(self.weights.estimand).matches.as_ref();
        let is_paired = design.offer.form == Form::Pairs;
        match (variance, matches, &self.estimator, self.observed.fits()) {
            (Variance::ClusterHoldout, _, Estimator::Means { means, gradient }, Some(models)) => {
                let mut spread = holdout::spread(self, *gradient, models, options);
                if options.interval == Interval::Adjusted {
                    spread.leans = holdout::leans(self, means, *gradient, models);
                }
                Ok(spread)
            }
            (Variance::AbadieImbens, Some(Matches::Lists(lists)), Estimator::Means { gradient, .. }, _) => {
                abadie_imbens::spread(self, lists, *gradient, job)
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
            (Variance::AbadieImbensScore, Some(Matches::Lists(lists)), Estimator::Means { gradient, .. }, _) => {
                fitted_score::spread(self, lists, *gradient, job)
            }
            // A panel with nothing to match on has no sets or partners for these to rest on.
            (Variance::Paired | Variance::PairBootstrap | Variance::AbadieImbens | Variance::AbadieImbensScore, ..)
                if design.features.is_empty() =>
            {
                Ok(sandwich::by_cluster(self))
            }
            (Variance::Independent, ..) => Ok(sandwich::by_row(self)),
            (Variance::ClusterBootstrap, ..) => bootstrap::of_clusters(self, options, job),
            (Variance::UnitBootstrap, ..) => bootstrap::of_rows(self, options, job),
            (Variance::PairBootstrap, Some(Matches::Sets(sets)), ..) => bootstrap::of_sets(self, sets, options, job),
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
            Estimator::Means { gradient, .. } => {
                let ranges = ByArm::from_fn(|arm| self.outcome_range(arm));
                Arm::BOTH.map(|arm| gradient[arm].abs() * (ranges[arm].end() - ranges[arm].start())).iter().sum()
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
            let arm = match cohort.has_several_arms() {
                true => format!("the arm {}", cohort.arm_word(self.weights.pair[arm])),
                false => "an arm".to_owned(),
            };
            if cohort.clustered {
                refuse!(
                    TooFewClusters,
                    "{arm} has fewer than two clusters in the match, so its effect cannot be told from that cluster's. \
                     More clusters are needed."
                );
            }
            refuse!(TooFewClusters, "{arm} has fewer than two rows in the match. More rows are needed.");
        }
        Ok(())
    }
}
