//! The matched design, and how good it is.

use std::sync::OnceLock;

use super::advice;
use crate::arm::ByArm;
use crate::cohort::{Cohort, Feature, OutcomeKind};
use crate::diagnostics::balance::Balance;
use crate::diagnostics::clusters::Effective;
use crate::diagnostics::overlap::Histogram;
use crate::diagnostics::weighing::Weighing;
use crate::error::Result;
use crate::inference::{Matched, Paired};
use crate::job::{Job, Stage};
use crate::matching::{Estimand, Matches, Pair, Space, Usage, Weights};
use crate::model::cox::Curves;
use crate::model::lasso::PenaltyRule;
use crate::model::logistic::Propensity;
use crate::model::selection::Selection;
use crate::model::{Fit, PartnerUse, Training, fit_outcome};
use crate::numeric::distribution::expit;
use crate::spec::Spec;
use crate::warning::Warning;

#[derive(Debug)]
pub struct Design {
    pub cohort: Cohort,
    /// The features that are matched on and modelled.
    pub features: Vec<Feature>,
    /// What the LASSO kept, and the covariates that it took out.
    pub selection: Option<Selection>,
    pub space: Space,
    pub matches: Matches,
    pub usage: Usage,
    /// Empty for matching with replacement.
    pub pairs: Vec<Pair>,
    pub estimands: &'static [Estimand],
    noise: OnceLock<Vec<f64>>,
}

/// A design with its diagnostics.
#[derive(Debug)]
pub struct Assessed {
    pub design: Design,
    pub balance: Vec<Balance>,
    pub effective: Vec<Effective>,
    /// Each row's probability of treatment: the score matched on, or else a regularised one.
    pub scores: Vec<f64>,
    pub total_distance: f64,
    pub warnings: Vec<Warning>,
}

impl Design {
    pub fn of(cohort: Cohort, spec: &Spec, job: &Job) -> Result<Self> {
        let mut features = cohort.features_on(spec.matching.on);
        let selection = spec
            .prepare
            .lasso
            .then(|| Selection::fit(&cohort, &features, &cohort.outcome.values, PenaltyRule::LeastError, job))
            .transpose()?;
        let selection = selection.map(|mut selection| {
            features = selection.apply(features.clone());
            selection
        });
        let space = Space::of(&cohort, &features, spec, None, job)?;
        let matches = Matches::find(&cohort, &space, spec, job)?;
        let (pairs, estimands) =
            if spec.makes_pairs() { (matches.pairs(), &[Estimand::Att][..]) } else { (Vec::new(), &Estimand::ALL[..]) };
        Ok(Self {
            usage: Usage::of(&matches),
            cohort,
            features,
            selection,
            space,
            matches,
            pairs,
            estimands,
            noise: OnceLock::new(),
        })
    }

    /// `estimand` if this design has it, and otherwise the one that it has.
    pub fn offered(&self, estimand: Estimand) -> Estimand {
        if self.estimands.contains(&estimand) { estimand } else { self.estimands[0] }
    }

    pub fn weights(&self, estimand: Estimand) -> Weights<'_> {
        Weights::of(self.offered(estimand), &self.cohort.treated, &self.usage)
    }

    pub fn matched(&self) -> Matched<'_> {
        Matched {
            cohort: &self.cohort,
            features: &self.features,
            space: &self.space,
            matches: &self.matches,
            noise: &self.noise,
        }
    }

    /// The two arms' outcome models; pairs have none.
    pub fn fit(&self, spec: &Spec, job: &Job) -> Result<Option<ByArm<Fit>>> {
        let products = self.selection.as_ref().map(|selection| &selection.products[..]);
        let usage = Some(PartnerUse { matched: &self.usage.matched, shares: &self.usage.shares });
        let training = Training {
            cohort: &self.cohort,
            features: &self.features,
            outcome: &self.cohort.outcome.values,
            spec,
            usage,
            products,
            job,
        };
        (!spec.makes_pairs()).then(|| fit_outcome(spec.nuisance(), &training)).transpose()
    }

    /// Each arm's Kaplan-Meier curve among the pairs, if the outcome is a survival time.
    pub fn survival(&self) -> Option<Curves> {
        let timeline = (self.cohort.outcome.kind == OutcomeKind::Survival)
            .then(|| Paired::timeline(&self.cohort, self.pairs.as_flattened()))?;
        Some(ByArm::from_fn(|arm| timeline.survival(arm)))
    }

    /// The balance that these matches give any features of the sample.
    pub fn balance(&self, features: &[Feature], job: &Job) -> Result<Vec<Balance>> {
        let weights: Vec<Weights> = self.estimands.iter().map(|&estimand| self.weights(estimand)).collect();
        Weighing::new(&self.cohort, &weights).balance(features, job)
    }

    pub fn assess(self, spec: &Spec, job: &Job) -> Result<Assessed> {
        let cohort = &self.cohort;
        job.begin(Stage::Balancing, cohort.features.len())?;
        let scores = || match &self.space.propensity {
            Some(propensity) => Ok(propensity.logits.iter().copied().map(expit).collect()),
            None => Propensity::regularised(&self.features, &cohort.treated, job),
        };
        let summaries = || {
            let effective =
                self.estimands.iter().map(|&estimand| Effective::measure(cohort, &self.weights(estimand))).collect();
            (scores(), effective, self.matches.total_distance(cohort, &self.space))
        };
        let (balance, (scores, effective, total_distance)) =
            rayon::join(|| self.balance(&cohort.features, job), summaries);
        let mut assessed = Assessed {
            balance: balance?,
            scores: scores?,
            effective,
            total_distance,
            design: self,
            warnings: Vec::new(),
        };
        assessed.warnings = advice::on_design(&assessed, spec);
        Ok(assessed)
    }
}

impl Assessed {
    pub fn balance_under(&self, estimand: Estimand) -> &[Balance] {
        Balance::under(&self.balance, self.design.offered(estimand))
    }

    pub fn effective_under(&self, estimand: Estimand) -> &Effective {
        self.effective.iter().find(|effective| effective.estimand == estimand).unwrap_or(&self.effective[0])
    }

    pub fn worst_imbalance(&self, estimand: Estimand) -> f64 {
        Balance::worst(self.balance_under(estimand)).map_or(0.0, Balance::imbalance)
    }

    pub fn overlap(&self, estimand: Estimand, bins: usize) -> Histogram {
        Histogram::count(&self.scores, &self.design.cohort, &self.design.weights(estimand), bins)
    }
}
