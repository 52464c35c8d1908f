//! Median survival as the curves have it, in the arms whose censoring is modelled.

use super::curves::times_of;
use crate::matching::{Estimand, Weights};
use crate::model::basis::Basis;
use crate::model::censoring::{self, CensoringModel};
use crate::numeric::regressors::TASK;
use crate::numeric::{add_scaled, ramp};
use crate::road::Answer;
use crate::spec::Censoring;
use base::error::Result;
use base::job::Job;
use base::parallel;

/// A curve that only its median is read off has a point at every event, unless its points times its rows would pass this.
const MOST_WORK: usize = 1_000_000;
/// It then has fewer, but this many at the least.
const FEWEST_POINTS: usize = 30;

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

        let events = follow_up.event_times(&rows);
        let times =
            times_of(events.clone(), FEWEST_POINTS.max(MOST_WORK / rows.len()), &[], follow_up.last_exit(&rows));
        let by_estimand: Vec<Weights> = self.estimates.iter().map(|own| self.design().weights(own.estimand)).collect();
        let curves = risks(&model, &rows, &by_estimand, &times, job)?;

        let mut medians = Vec::new();
        for (weights, risks) in by_estimand.iter().zip(curves) {
            // Between fewer points the curve is taken as straight. With a point at every event, it is in steps.
            let time = risks.iter().position(|&risk| risk >= 0.5).map(|place| match place.checked_sub(1) {
                Some(before) if times.len() < events.len() => {
                    times[before] + (times[place] - times[before]) * ramp(0.5, risks[before]..risks[place])
                }
                _ => times[place],
            });
            let weighty: Vec<u32> =
                rows.iter().copied().filter(|&row| weights.in_own_arm(row as usize) > 0.0).collect();
            let time = time.filter(|&time| time <= follow_up.last_exit(&weighty));
            medians.push(ModelledMedian { estimand: weights.estimand, arm, time });
        }
        Ok(medians)
    }
}

/// Under each of the weights, the risk at each time in the arm whose `rows` the model was fitted to.
fn risks(
    model: &CensoringModel,
    rows: &[u32],
    by_estimand: &[Weights],
    times: &[f64],
    job: &Job,
) -> Result<Vec<Vec<f64>>> {
    let stretches = model.stretches_to(times);
    let mut curves = vec![vec![0.0; times.len()]; by_estimand.len()];
    let parts = parallel::try_map((0..rows.len()).step_by(TASK), |first| {
        let mut part = curves.clone();
        let mut own = Vec::new();
        for (position, &row) in rows.iter().enumerate().skip(first).take(TASK) {
            own.clear();
            own.extend(model.follow(position, &stretches).map(|reached| reached.risk));
            for (curve, weights) in part.iter_mut().zip(by_estimand) {
                add_scaled(curve, weights.in_own_arm(row as usize).max(0.0), &own);
            }
        }
        job.check().map(|()| part)
    })?;

    for (number, (curve, weights)) in curves.iter_mut().zip(by_estimand).enumerate() {
        let total: f64 = rows.iter().map(|&row| weights.in_own_arm(row as usize).max(0.0)).sum();
        for part in &parts {
            add_scaled(curve, total.recip(), &part[number]);
        }
    }
    Ok(curves)
}
