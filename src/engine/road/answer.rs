//! The end of the road for one comparison.

use super::survival::ModelledMedian;
use std::sync::Arc;

use super::{Assessed, Comparison, Fitted};
use crate::cohort::{Cohort, Outcome};
use crate::diagnostics::balance::Balance;
use crate::inference::Estimate;
use crate::inference::spatial::SpatialFindings;
use crate::matching::{Design, Estimand};
use crate::model::{Learnt, Quality};
use crate::options::Options;
use crate::spec::Variance;
use base::arm::ByArm;
use base::error::{Failure, Result};
use base::job::{Job, Stage};
use base::parallel;

/// A comparison's estimates, and what they rest on.
#[derive(Debug, Clone)]
pub struct Answer {
    pub fitted: Fitted,
    pub assessed: Arc<Assessed>,
    pub outcome: Arc<Outcome>,
    /// Each arm's, by number. It is empty without models.
    pub models: Vec<Quality>,
    pub estimates: Vec<Estimate>,
    /// Of the arms whose curves rest on a model of the censoring. Only a study's main comparison has them.
    pub medians: Vec<ModelledMedian>,
    /// The design's estimands that this outcome or domain does not allow, and why.
    pub failures: Vec<(Estimand, Failure)>,
    /// `None` without coordinates, or with too few places.
    pub neighbours: Option<SpatialFindings>,
}

impl Comparison {
    /// Takes every step that is left.
    pub fn answer(&mut self, job: &Job) -> Result<Answer> {
        let assessed = self.assessed(job)?;
        let fitted = self.fitted(job)?;
        let observed = &fitted.observed;
        let design = &observed.design;
        let models = observed.qualities().to_vec();

        let options = &self.options().inference;
        let resamples = match options.variance {
            Variance::FullBootstrap => options.replicates,
            variance if variance.is_bootstrap() => options.replicates * design.offer.estimands.len(),
            _ => 0,
        };
        job.begin(Stage::Variance, resamples)?;
        let neighbours = observed.neighbourhood(options, job)?.map(|found| found.findings.clone());

        let mut estimates = Vec::new();
        let mut failures = Vec::new();
        for (&estimand, found) in design.offer.estimands.iter().zip(fitted.estimates(job)) {
            match found {
                Ok(estimate) => estimates.push(estimate),
                Err(failure) if failure.cause.lies_in_the_data() => failures.push((estimand, failure)),
                Err(failure) => return Err(failure),
            }
        }

        let outcome = Arc::clone(&observed.outcome);
        Ok(Answer { fitted, assessed, outcome, models, estimates, medians: Vec::new(), failures, neighbours })
    }
}

impl Answer {
    /// The answer for every two arms, in the order of the cohort's pairs. Of two arms that is itself alone.
    pub fn contrasts(&self, job: &Job) -> Result<&[Self]> {
        if !self.cohort().has_several_arms() {
            return Ok(std::slice::from_ref(self));
        }
        if let Some(contrasts) = self.fitted.contrasts.get() {
            return Ok(contrasts);
        }
        let found =
            parallel::try_map(self.cohort().pairs(), |pair| self.comparison().between(pair).answer(&job.part()))?;
        Ok(self.fitted.contrasts.get_or_init(|| found.into()))
    }

    /// The numbers of the arms that it compares.
    pub fn pair(&self) -> ByArm<usize> {
        self.fitted.observed.pair
    }

    /// Among several arms, what follows "the effect", such as " of closed against open". It is empty with two.
    pub fn of_which_arms(&self) -> String {
        let ByArm { control, treated } = self.pair().map(|arm| self.cohort().arm_label(arm));
        if self.cohort().has_several_arms() { format!(" of {treated} against {control}") } else { String::new() }
    }

    /// The comparison that it answers, with every step taken.
    pub fn comparison(&self) -> &Comparison {
        &self.fitted.comparison
    }

    /// That comparison's options.
    pub fn options(&self) -> &Options {
        self.comparison().options()
    }

    /// Who was compared with whom.
    pub fn design(&self) -> &Design {
        &self.assessed.design
    }

    /// The rows that were used.
    pub fn cohort(&self) -> &Cohort {
        &self.assessed.design.cohort
    }

    /// What the model chose for itself, if it is one that does and it corrects the estimates.
    pub fn learnt(&self) -> Option<&Learnt> {
        self.fitted.observed.models.as_ref().filter(|models| models.corrects)?.learnt.as_ref()
    }

    /// Fails, with the reason, if the outcome did not allow this estimand.
    pub fn require(&self, estimand: Estimand) -> Result<()> {
        match self.failures.iter().find(|(own, _)| *own == estimand) {
            Some((_, failure)) => Err(failure.clone()),
            None => Ok(()),
        }
    }

    /// The estimate for `estimand`, or else the first.
    pub fn estimate(&self, estimand: Estimand) -> &Estimate {
        self.estimates.iter().find(|estimate| estimate.estimand == estimand).unwrap_or(&self.estimates[0])
    }

    /// The estimands whose SE grew to allow for neighbours, and by what factor.
    pub fn widened(&self) -> impl Iterator<Item = (Estimand, f64)> {
        self.estimates.iter().filter_map(|estimate| Some((estimate.estimand, estimate.workings.widened?)))
    }

    /// The balance among the rows that the estimates describe, which may be one domain's.
    pub fn own_balance(&self) -> &[Balance] {
        match self.fitted.observed.domain {
            Some(domain) => &self.assessed.domain_balance[domain as usize],
            None => &self.assessed.balance,
        }
    }
}
