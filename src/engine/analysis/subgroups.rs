//! Each subgroup's effect, and a test that they are all the same.

use nalgebra::DMatrix;
use serde::Serialize;

use super::estimating::{Estimated, estimate};
use crate::diagnostics::balance::Balance;
use crate::diagnostics::weighing::Weighing;
use crate::inference::{Effect, Estimate, Joint, Observed, Wald};
use crate::matching::{Estimand, Weights};
use crate::model::Models;
use crate::spec::Spec;
use base::error::{Result, refuse};
use base::job::Job;
use base::words::quoted;

#[derive(Debug, Clone, Serialize)]
pub struct SubgroupEffect {
    pub level: String,
    #[serde(flatten)]
    pub estimate: Estimate,
    /// The largest standardized mean difference that matching left in it.
    pub worst_imbalance: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct SubgroupBalance {
    /// Not `level`, which in a table of balance is the covariate's.
    pub subgroup: String,
    #[serde(flatten)]
    pub balance: Balance,
}

#[derive(Debug, Clone, Serialize)]
pub struct SubgroupTest {
    pub estimand: Estimand,
    #[serde(flatten)]
    pub wald: Wald,
    #[serde(skip)]
    pub joint: Joint,
}

/// All are empty without a subgroup column.
#[derive(Debug, Clone, Default)]
pub struct Subgroups {
    /// Estimand by estimand.
    pub effects: Vec<SubgroupEffect>,
    /// An estimand has none if some subgroup has no interval.
    pub tests: Vec<SubgroupTest>,
    pub balance: Vec<SubgroupBalance>,
}

impl Subgroups {
    /// `overall` are the estimates in all the rows.
    pub fn estimate(whole: &Observed, overall: &[Estimate], spec: &Spec, job: &Job) -> Result<Self> {
        let design = whole.design;
        let mut found = Self::default();
        let neighbourhood = whole.neighbourhood(spec, job)?;
        let mut exposures = vec![Vec::new(); overall.len()];
        let mut by_estimand = vec![Vec::new(); overall.len()];

        for (level, subgroup) in design.cohort.notes.subgroups.iter().zip(0..) {
            let weights: Vec<Weights> =
                overall.iter().map(|all| design.weights_within(all.estimand, Some(subgroup))).collect();
            if weights.iter().any(|weights| weights.units == 0) {
                refuse!(
                    NoMatch,
                    "no row of the subgroup {} found a partner. Loosen the match, or leave it out with `prepare.keep`.",
                    quoted(level)
                );
            }
            let balance = Weighing::new(&design.cohort, &weights).balance(&design.cohort.features, &job.part())?;

            let refitted = refit(whole, subgroup, spec, job)?;
            let observed = whole.within(subgroup, refitted.as_ref());
            for ((all, own), exposures) in overall.iter().zip(&mut by_estimand).zip(&mut exposures) {
                let effect = Effect::estimate(&observed, all.estimand)
                    .map_err(|failure| failure.within(format!("the subgroup {}", quoted(level))))?;
                let Estimated { estimate, .. } = estimate(&effect, spec, &job.part())?;
                let worst_imbalance =
                    Balance::worst(Balance::under(&balance, all.estimand)).map_or(0.0, Balance::imbalance);
                exposures.extend(neighbourhood.and_then(|found| effect.exposure(found)));
                own.push((
                    SubgroupEffect { level: level.clone(), estimate, worst_imbalance },
                    effect.influence_by_cluster(spec.variance()),
                ));
            }
            found
                .balance
                .extend(balance.into_iter().map(|balance| SubgroupBalance { subgroup: level.clone(), balance }));
        }

        for ((all, own), exposures) in
            overall.iter().zip(by_estimand).zip(exposures).filter(|((_, own), _)| !own.is_empty())
        {
            let (effects, influences): (Vec<SubgroupEffect>, Vec<Vec<f64>>) = own.into_iter().unzip();
            let estimates: Vec<&Estimate> = effects.iter().map(|effect| &effect.estimate).collect();
            let shared = neighbourhood.filter(|_| !exposures.is_empty()).map(|found| {
                DMatrix::from_fn(exposures.len(), exposures.len(), |a, b| {
                    found.between(&exposures[a], &exposures[b]).map_or(0.0, |added| added.variance)
                })
            });
            // Subgroups that share clusters have no more degrees of freedom than all the rows do.
            let joint = Joint::gather(&estimates, &influences, shared, all.df);
            found.tests.extend(
                joint.and_then(|joint| Some(SubgroupTest { estimand: all.estimand, wald: joint.test()?, joint })),
            );
            found.effects.extend(effects);
        }
        Ok(found)
    }

    pub fn under(&self, estimand: Estimand) -> impl Iterator<Item = &SubgroupEffect> + Clone {
        self.effects.iter().filter(move |effect| effect.estimate.estimand == estimand)
    }

    pub fn test_under(&self, estimand: Estimand) -> Option<&Wald> {
        self.tests.iter().find(|test| test.estimand == estimand).map(|test| &test.wald)
    }
}

/// The models are the same for every subgroup, but the weights that their correction implies are not.
fn refit(whole: &Observed, subgroup: u32, spec: &Spec, job: &Job) -> Result<Option<Models>> {
    match whole.models.is_some_and(|models| !models.control.implied.is_empty()) {
        true => Observed::fit_models_for(whole.design, whole.outcome, Some(subgroup), spec, &job.part()),
        false => Ok(None),
    }
}
