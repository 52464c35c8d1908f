//! The risks and the restricted means at each horizon: between every two arms, in each arm, and in each domain.
//!
//! At a horizon, one choice of terms serves the outcome models of both. Only the estimates are kept.

use crate::numeric::summary::Scale;
use crate::options::SurvivalOptions;
use std::sync::Arc;

use super::pseudo::{CensoringFound, Outcomes, Seen, UpTo};
use crate::inference::{ArmSums, Estimate, Measure, Observed, fit_models_together};
use crate::matching::{Design, Estimand};
use crate::model::life_table::{ByQuantity, Horizon, Quantity};
use crate::model::{Models, censoring};
use crate::road::Answer;
use crate::spec::EffectMeasure;
use base::arm::ByArm;
use base::error::{Result, refuse};
use base::job::Job;
use base::parallel;

/// The horizons that are worked on together. Each takes about half as much memory again as the main comparison.
const AT_ONCE: usize = 2;

/// Everything that was found at a comparison's horizons.
#[derive(Debug, Default)]
pub struct AtHorizons {
    pub found: Vec<AtHorizon>,
    pub censoring: Vec<CensoringFound>,
    /// The outcome model of the first risk, in the words of a methods section, if it corrects the estimates.
    pub model: Option<String>,
}

/// One estimate at one horizon.
#[derive(Debug)]
pub struct AtHorizon {
    pub horizon: Horizon,
    pub domain: Option<u32>,
    /// The same arm twice stands for that arm's own risk or mean.
    pub pair: ByArm<usize>,
    pub estimand: Estimand,
    /// Its estimate, or the reason that it has none.
    pub estimate: Result<Estimate>,
    /// In the thinner of the arms.
    pub fewest_at_risk: Option<usize>,
}

/// The work at one horizon.
struct Task<'a> {
    design: &'a Arc<Design>,
    estimands: &'a [Estimand],
    up_to: UpTo<'a>,
    options: &'a SurvivalOptions,
    job: &'a Job,
}

type OutcomeModels = Option<ByQuantity<Arc<Models>>>;

impl Answer {
    /// It is empty unless the outcome is a survival time with horizons.
    pub fn at_horizons(&self, job: &Job) -> Result<&AtHorizons> {
        if let Some(found) = self.fitted.at_horizons.get() {
            return Ok(found);
        }
        let found = self.find_at_horizons(job)?;
        Ok(self.fitted.at_horizons.get_or_init(|| Arc::new(found)))
    }

    /// The same, if there are horizons and they have been found already.
    pub fn known_horizons(&self) -> Option<&AtHorizons> {
        self.fitted.at_horizons.get().map(Arc::as_ref).filter(|all| !all.found.is_empty())
    }

    fn find_at_horizons(&self, job: &Job) -> Result<AtHorizons> {
        let mut all = AtHorizons::default();
        let Some(options) = &self.options().survival else { return Ok(all) };
        let design = &self.assessed.design;
        let estimands: Vec<Estimand> = self.estimates.iter().map(|estimate| estimate.estimand).collect();
        let basis = censoring::terms(&design.cohort)?;

        for times in options.horizons.chunks(AT_ONCE) {
            let each = parallel::try_map(times, |&time| {
                // One of them shows its progress.
                let job = if time == times[0] { job } else { &job.part() };
                let up_to =
                    UpTo::new(&design.cohort, self.outcome.follow_up()?, time, (&basis, options.censoring), job)?;
                Task { design, estimands: &estimands, up_to, options, job }.run()
            });
            for own in each? {
                all.found.extend(own.found);
                all.censoring.extend(own.censoring);
                all.model = all.model.or(own.model);
            }
        }
        Ok(all)
    }
}

impl Task<'_> {
    fn run(&self) -> Result<AtHorizons> {
        let cohort = &self.design.cohort;
        let outcomes = self.up_to.outcomes(&self.sampling_weights(None), None);
        let models = self.fit(&outcomes, None)?;
        let mut found = self.under_each_estimand(&outcomes, &models, None)?;

        for domain in (0..cohort.notes.domains.len() as u32).map(Some) {
            // The models are the same in every domain, but the weights that their correction implies are not.
            let implies_weights = models.as_ref().is_some_and(|models| !models.risk.fits[0].implied.is_empty());
            let models = if implies_weights { self.fit(&outcomes, domain)? } else { models.clone() };
            let own = self.up_to.outcomes(&self.sampling_weights(domain), Some(&outcomes));
            found.extend(self.under_each_estimand(&own, &models, domain)?);
        }

        let model = models.filter(|models| models.risk.corrects).map(|models| models.risk.fits[0].method.clone());
        Ok(AtHorizons { found, censoring: self.up_to.censoring().collect(), model })
    }

    fn sampling_weights(&self, domain: Option<u32>) -> Vec<f64> {
        let cohort = &self.design.cohort;
        (0..cohort.len()).map(|row| cohort.weight(row) * cohort.within(row, domain)).collect()
    }

    fn fit(&self, ByQuantity { risk, time_free }: &Outcomes, domain: Option<u32>) -> Result<OutcomeModels> {
        let Some(options) = &self.options.model else { return Ok(None) };
        // An event raises the risk and lowers the time, so their difference shows what bears on either. The two count
        // alike at a risk of a half. Where few rows have the event, or few escape it, the time says more and counts more.
        let scale = Scale::measure(&time_free.values);
        let both = risk.values.iter().zip(&time_free.values);
        let guide: Vec<f64> = both.map(|(risk, &time)| 2.0 * risk - scale.apply(time)).collect();

        let outcomes = [&risk.values[..], &time_free.values];
        let mut models = fit_models_together(self.design, &guide, &outcomes, domain, options, self.job)?;
        Ok(Some(ByQuantity::from_fn(|_| Arc::new(models.remove(0)))))
    }

    /// For the main pair of arms. A restricted mean is compared only by its difference.
    fn observe(
        &self,
        outcomes: &Outcomes,
        models: &OutcomeModels,
        domain: Option<u32>,
    ) -> Result<ByQuantity<Observed>> {
        let of_risk = Measure::for_outcome(&outcomes.risk, self.options.inference.measure)?;
        let measures = ByQuantity { risk: of_risk, time_free: Measure::MeanDifference };
        Ok(ByQuantity::from_fn(|quantity| Observed {
            design: Arc::clone(self.design),
            outcome: Arc::clone(outcomes.of(quantity)),
            models: models.as_ref().map(|models| Arc::clone(models.of(quantity))),
            measure: *measures.of(quantity),
            domain,
            pair: self.design.cohort.main_pair(),
            memo: Arc::default(),
        }))
    }

    /// In a domain only the main pair is compared. Each arm's own restricted mean gets an interval only among several.
    fn pairs(&self, quantity: Quantity, domain: Option<u32>) -> Vec<ByArm<usize>> {
        let cohort = &self.design.cohort;
        if domain.is_some() {
            return vec![cohort.main_pair()];
        }
        let has_own = quantity == Quantity::Risk || cohort.has_several_arms();
        let arms = cohort.arms_as_shown().into_iter().filter(|_| has_own);
        cohort.pairs().into_iter().chain(arms.map(|arm| ByArm { control: arm, treated: arm })).collect()
    }

    /// The `outcomes` are as they are before any matching.
    fn under_each_estimand(
        &self,
        outcomes: &Outcomes,
        models: &OutcomeModels,
        domain: Option<u32>,
    ) -> Result<Vec<AtHorizon>> {
        let cohort = &self.design.cohort;
        let unweighted = self.observe(outcomes, models, domain)?;
        let each = parallel::try_map(self.estimands, |&estimand| {
            let weights = self.design.weights_within(estimand, domain);
            let weights: Vec<f64> = (0..cohort.len()).map(|row| weights.in_own_arm(row)).collect();
            let seen: Vec<Result<Seen>> = cohort.arm_numbers().map(|arm| self.up_to.seen_in(arm, &weights)).collect();
            let weighted = self.observe(&self.up_to.outcomes(&weights, Some(outcomes)), models, domain)?;

            parallel::try_map([Quantity::Risk, Quantity::TimeFree], |quantity| {
                self.between_each_pair(quantity, estimand, weighted.of(quantity), unweighted.of(quantity), &seen)
            })
        });
        Ok(each?.into_iter().flatten().flatten().collect())
    }

    /// `seen` is of each arm, by number.
    fn between_each_pair(
        &self,
        quantity: Quantity,
        estimand: Estimand,
        weighted: &Observed,
        unweighted: &Observed,
        seen: &[Result<Seen>],
    ) -> Result<Vec<AtHorizon>> {
        let horizon = Horizon { time: self.up_to.time, quantity };
        let domain = weighted.domain;
        let sums = weighted.arm_sums(estimand);

        let mut found = Vec::new();
        for pair in self.pairs(quantity, domain) {
            let measure = if pair.control == pair.treated { Measure::Mean } else { weighted.measure };
            let both = seen[pair.treated].clone().and_then(|treated| Ok([treated, seen[pair.control].clone()?]));
            let fewest_at_risk = both.as_ref().ok().map(|[one, other]| one.fewest_at_risk.min(other.fewest_at_risk));

            let observed = Observed { pair, measure, ..weighted.clone() };
            let mut estimate = match both.and_then(|both| self.estimate(&observed, &sums, both)) {
                Err(failure) if !failure.cause.lies_in_the_data() => return Err(failure),
                estimate => estimate,
            };
            if let Ok(estimate) = &mut estimate {
                estimate.raw = Observed { pair, measure, ..unweighted.clone() }.raw();
            }
            found.push(AtHorizon { horizon, domain, pair, estimand, estimate, fewest_at_risk });
        }
        Ok(found)
    }

    fn estimate(&self, observed: &Observed, sums: &ArmSums, seen: [Seen; 2]) -> Result<Estimate> {
        if seen.iter().all(|arm| !arm.has_events) {
            refuse!(NoEvents, "no matched row has had the event by then. Choose a later horizon.");
        }
        let asked = self.options.inference;
        let options = if observed.measure.is_ratio() { asked } else { asked.on_scale(EffectMeasure::Difference) };

        let job = &self.job.part();
        let mut estimate = observed.estimate(sums, &options, job)?;
        estimate.other_scales = observed.other_scales(sums, &options, job)?;
        // Only domains are tested against each other by their influence functions, which can be as long as the data.
        estimate.influence.take_if(|_| observed.domain.is_none());
        Ok(estimate)
    }
}
