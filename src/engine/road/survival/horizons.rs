//! The risks and the restricted means at each horizon: between every two arms, in each arm, and in each domain.
//!
//! At a horizon, one choice of terms serves the outcome models of both. Only the estimates are kept.

use crate::numeric::summary::Scale;
use crate::options::SurvivalOptions;
use std::sync::Arc;

use super::pseudo::{CensoringFound, Seen, UpTo};
use crate::cohort::Outcome;
use crate::inference::{Estimate, Measure, Observed, Weighed, fit_models_together};
use crate::matching::{Design, Estimand};
use crate::model::life_table::{Horizon, Quantity};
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

/// One for each of [`Quantity::BOTH`].
type Both<T> = [T; 2];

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
        let mut found = self.under_each_estimand(&self.observe(outcomes.clone(), models.clone(), None)?)?;

        for domain in (0..cohort.notes.domains.len() as u32).map(Some) {
            // The models are the same in every domain, but the weights that their correction implies are not.
            let models = match &models[0] {
                Some(of_risk) if !of_risk.fits[0].implied.is_empty() => self.fit(&outcomes, domain)?,
                _ => models.clone(),
            };
            let own = self.up_to.outcomes(&self.sampling_weights(domain), Some(outcomes.each_ref().map(Arc::as_ref)));
            found.extend(self.under_each_estimand(&self.observe(own, models, domain)?)?);
        }

        let model = models[0].as_ref().filter(|of_risk| of_risk.corrects).map(|of_risk| of_risk.fits[0].method.clone());
        Ok(AtHorizons { found, censoring: self.up_to.censoring().collect(), model })
    }

    fn sampling_weights(&self, domain: Option<u32>) -> Vec<f64> {
        let cohort = &self.design.cohort;
        (0..cohort.len()).map(|row| cohort.weight(row) * cohort.within(row, domain)).collect()
    }

    fn fit(&self, [risk, time_free]: &Both<Arc<Outcome>>, domain: Option<u32>) -> Result<Both<Option<Arc<Models>>>> {
        let Some(options) = &self.options.model else { return Ok([None, None]) };
        // Either can say more: the risk of what acts late, and the time of who fails first where nearly all do.
        let [of_risk, of_time] = [risk, time_free].map(|outcome| Scale::measure(&outcome.values));
        let both = risk.values.iter().zip(&time_free.values);
        let guide: Vec<f64> = both.map(|(&risk, &time)| of_risk.apply(risk) - of_time.apply(time)).collect();

        let models =
            fit_models_together(self.design, &guide, &[&risk.values, &time_free.values], domain, options, self.job)?;
        let mut models = models.into_iter().map(Arc::new);
        Ok([models.next(), models.next()])
    }

    /// For the main pair of arms. A restricted mean is compared only by its difference.
    fn observe(
        &self,
        outcomes: Both<Arc<Outcome>>,
        models: Both<Option<Arc<Models>>>,
        domain: Option<u32>,
    ) -> Result<Both<Observed>> {
        let measures = [Measure::for_outcome(&outcomes[0], self.options.inference.measure)?, Measure::MeanDifference];
        Ok([0, 1].map(|quantity| Observed {
            design: Arc::clone(self.design),
            outcome: Arc::clone(&outcomes[quantity]),
            models: models[quantity].clone(),
            measure: measures[quantity],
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

    /// `unweighted` has the outcomes as they are before any matching.
    fn under_each_estimand(&self, unweighted: &Both<Observed>) -> Result<Vec<AtHorizon>> {
        let each = parallel::try_map(self.estimands, |&estimand| self.under(estimand, unweighted))?;
        Ok(each.into_iter().flatten().collect())
    }

    fn under(&self, estimand: Estimand, unweighted: &Both<Observed>) -> Result<Vec<AtHorizon>> {
        let cohort = &self.design.cohort;
        let domain = unweighted[0].domain;
        let weights = self.design.weights_within(estimand, domain);
        let weights: Vec<f64> = (0..cohort.len()).map(|row| weights.in_own_arm(row)).collect();
        let seen: Vec<Result<Seen>> = cohort.arm_numbers().map(|arm| self.up_to.seen_in(arm, &weights)).collect();

        let outcomes = self.up_to.outcomes(&weights, Some(unweighted.each_ref().map(|own| &*own.outcome)));
        let weighted = self.observe(outcomes, unweighted.each_ref().map(|own| own.models.clone()), domain)?;
        let each = Quantity::BOTH.into_iter().zip(weighted).zip(unweighted);
        let found = parallel::try_map(each, |((quantity, weighted), unweighted)| {
            self.between_each_pair(quantity, estimand, &weighted, unweighted, &seen)
        });
        Ok(found?.into_iter().flatten().collect())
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
        let weighed = weighted.weighed(estimand);

        let mut found = Vec::new();
        for pair in self.pairs(quantity, domain) {
            let measure = if pair.control == pair.treated { Measure::Mean } else { weighted.measure };
            let both = seen[pair.treated].clone().and_then(|treated| Ok([treated, seen[pair.control].clone()?]));
            let fewest_at_risk = both.as_ref().ok().map(|[one, other]| one.fewest_at_risk.min(other.fewest_at_risk));

            let observed = Observed { pair, measure, ..weighted.clone() };
            let mut estimate = match both.and_then(|both| self.estimate(&observed, &weighed, both)) {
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

    fn estimate(&self, observed: &Observed, weighed: &Weighed, seen: [Seen; 2]) -> Result<Estimate> {
        if seen.iter().all(|arm| !arm.has_events) {
            refuse!(NoEvents, "no matched row has had the event by then. Choose a later horizon.");
        }
        let asked = self.options.inference;
        let options = if observed.measure.is_ratio() { asked } else { asked.on_scale(EffectMeasure::Difference) };

        let job = &self.job.part();
        let mut estimate = observed.estimate(weighed, &options, job)?;
        estimate.other_scales = observed.other_scales(weighed, &options, job)?;
        // Only domains are tested against each other by their influence functions, which can be as long as the data.
        estimate.influence.take_if(|_| observed.domain.is_none());
        Ok(estimate)
    }
}
