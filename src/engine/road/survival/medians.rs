//! Median survival as the curves have it, in the arms whose censoring is modelled.

use crate::matching::{Estimand, Weights};
use crate::model::basis::Basis;
use crate::model::censoring::{self, CensoringModel};
use crate::numeric::regressors::TASK;
use crate::numeric::summary::sorted;
use crate::numeric::{add_scaled, ramp};
use crate::road::Answer;
use crate::spec::Censoring;
use base::error::Result;
use base::job::Job;
use base::parallel;

/// The curve is followed to every event, unless the events times the rows would pass this. It is then followed twice:
/// to some of them, and again to more of those around the median.
const MOST_FOLLOWED: usize = 1_000_000;
const FEWEST_EVENTS: usize = 16;

/// When one arm's curve reaches a half, if it does.
#[derive(Debug, Clone, Copy)]
pub struct ModelledMedian {
    pub estimand: Estimand,
    pub arm: usize,
    pub time: Option<f64>,
}

impl Answer {
    /// It is empty if no arm's censoring is modelled.
    pub(crate) fn modelled_medians(&self, job: &Job) -> Result<Vec<ModelledMedian>> {
        if self.options().survival.as_ref().is_none_or(|options| options.censoring == Censoring::Arm) {
            return Ok(Vec::new());
        }
        let basis = censoring::terms(self.cohort())?;
        Ok(parallel::try_map(self.cohort().arm_numbers(), |arm| self.medians_of(arm, &basis, job))?.concat())
    }

    fn medians_of(&self, arm: usize, basis: &Basis, job: &Job) -> Result<Vec<ModelledMedian>> {
        let (follow_up, rows) = (self.outcome.follow_up()?, self.cohort().rows_in(arm));
        let Some(model) = self.censoring_model(&rows, basis, job)? else { return Ok(Vec::new()) };

        let by_estimand: Vec<Weights> = self.estimates.iter().map(|own| self.design().weights(own.estimand)).collect();
        let has_weight =
            |&position: &usize| by_estimand.iter().any(|own| own.in_own_arm(rows[position] as usize) > 0.0);
        let modelled = ModelledArm {
            model,
            rows: &rows,
            positions: (0..rows.len()).filter(has_weight).collect(),
            by_estimand: &by_estimand,
        };
        let times = modelled.medians(&follow_up.event_times(&rows), job)?;

        let mut medians = Vec::new();
        for (weights, time) in by_estimand.iter().zip(times) {
            let weighty: Vec<u32> =
                rows.iter().copied().filter(|&row| weights.in_own_arm(row as usize) > 0.0).collect();
            let time = time.filter(|&time| time <= follow_up.last_exit(&weighty));
            medians.push(ModelledMedian { estimand: weights.estimand, arm, time });
        }
        Ok(medians)
    }
}

/// One arm's rows under its model.
struct ModelledArm<'a> {
    model: CensoringModel<'a>,
    /// Those that the model was fitted to.
    rows: &'a [u32],
    /// The positions among them of those with weight under any estimand.
    positions: Vec<usize>,
    by_estimand: &'a [Weights<'a>],
}

/// About `most` of these rising times, at even ranks and with the last.
fn thinned(times: &[f64], most: usize) -> Vec<f64> {
    times.chunks(times.len().div_ceil(most).max(1)).map(|run| run[run.len() - 1]).collect()
}

/// The place of the first risk that is a half or more.
fn crossing(risks: &[f64]) -> Option<usize> {
    risks.iter().position(|&risk| risk >= 0.5)
}

/// The first of the `events` by which a curve has reached a half. It is taken as straight over any that its `times` skip.
fn median(times: &[f64], risks: &[f64], events: &[f64]) -> Option<f64> {
    let place = crossing(risks)?;
    let (start, risk) = place.checked_sub(1).map_or((0.0, 0.0), |before| (times[before], risks[before]));
    let time = start + (times[place] - start) * ramp(0.5, risk..risks[place]);
    let passed = events.partition_point(|&event| event < time || (place > 0 && event <= start));
    Some(events.get(passed).map_or(times[place], |event| event.min(times[place])))
}

impl ModelledArm<'_> {
    /// One for each estimand. `events` are the times of the arm's.
    fn medians(&self, events: &[f64], job: &Job) -> Result<Vec<Option<f64>>> {
        let most = FEWEST_EVENTS.max(MOST_FOLLOWED / self.positions.len().max(1));
        let coarse = thinned(events, most);
        let curves = self.risks(&coarse, job)?;
        let mut medians: Vec<Option<f64>> = curves.iter().map(|risks| median(&coarse, risks, events)).collect();

        let mut places: Vec<usize> = curves.iter().filter_map(|risks| crossing(risks)).collect();
        places.sort_unstable();
        places.dedup();
        let Some(&last) = places.last().filter(|_| coarse.len() < events.len()) else { return Ok(medians) };

        let mut times = coarse[..coarse.len().min(last + 2)].to_vec();
        for place in places {
            let first =
                place.checked_sub(1).map_or(0, |before| events.partition_point(|&event| event <= coarse[before]));
            times.extend(thinned(&events[first..events.partition_point(|&event| event <= coarse[place])], most));
        }
        let mut times = sorted(times);
        times.dedup();
        for (found, risks) in medians.iter_mut().zip(self.risks(&times, job)?) {
            *found = median(&times, &risks, events).or(*found);
        }
        Ok(medians)
    }

    /// For each estimand, the risk at each time.
    fn risks(&self, times: &[f64], job: &Job) -> Result<Vec<Vec<f64>>> {
        let stretches = self.model.stretches_to(times);
        let weight = |weights: &Weights, position: usize| weights.in_own_arm(self.rows[position] as usize).max(0.0);
        let mut curves = vec![vec![0.0; times.len()]; self.by_estimand.len()];
        let parts = parallel::try_map(self.positions.chunks(TASK), |positions| {
            let mut part = curves.clone();
            let mut own = Vec::new();
            for &position in positions {
                own.clear();
                own.extend(self.model.follow(position, &stretches).map(|reached| reached.risk));
                for (curve, weights) in part.iter_mut().zip(self.by_estimand) {
                    add_scaled(curve, weight(weights, position), &own);
                }
            }
            job.check().map(|()| part)
        })?;

        for (number, (curve, weights)) in curves.iter_mut().zip(self.by_estimand).enumerate() {
            let total: f64 = self.positions.iter().map(|&position| weight(weights, position)).sum();
            for part in &parts {
                add_scaled(curve, total.recip(), &part[number]);
            }
        }
        Ok(curves)
    }
}
