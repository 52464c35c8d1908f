//! Seeded resampling. Each replicate has its own stream, so the thread count changes nothing.

use std::sync::Arc;

use super::sandwich::{cluster_totals, set_totals, squares};
use crate::cohort::Subset;
use crate::inference::effect::Estimator;
use crate::inference::{Effect, Observed, Spread};
use crate::matching::Sets;
use crate::numeric::random::{Purpose, Stream, below, child_seed, stream};
use crate::numeric::{sum_over, vectorised};
use crate::spec::Spec;
use base::error::{Attempt, Cause, Result, attempt};
use base::job::Job;
use base::parallel;

/// Replicates that are shared out at once. Setting up a million would keep a cancelled job waiting.
const WAVE: usize = 4096;

fn replicate(
    spec: &Spec,
    job: &Job,
    draw: impl Fn(&mut Stream) -> Result<Attempt<f64>> + Sync,
) -> Result<Vec<Attempt<f64>>> {
    let count = spec.inference.replicates;
    let mut replicates = Vec::new();
    for first in (0..count).step_by(WAVE) {
        replicates.extend(parallel::try_map(first..count.min(first + WAVE), |index| {
            job.advance(1)?;
            draw(&mut stream(spec.seed, Purpose::Bootstrap, index))
        })?);
    }
    Ok(replicates)
}

/// The estimate plus a resampled sum of centred `parts`.
fn resample_sum(estimate: f64, parts: &[f64], spec: &Spec, job: &Job) -> Result<Vec<Attempt<f64>>> {
    replicate(spec, job, |draws| Ok(Ok(estimate + parts.iter().map(|_| parts[below(draws, parts.len())]).sum::<f64>())))
}

pub fn of_clusters(effect: &Effect, spec: &Spec, job: &Job) -> Result<Spread> {
    let cohort = effect.weights.cohort;
    let replicates = resample_sum(effect.estimate, &cluster_totals(cohort, effect.influence()), spec, job)?;
    let method = format!("a bootstrap of the estimator's totals by {} (Cui et al. 2025)", cohort.unit());
    Ok(Spread::from_replicates(replicates, &method))
}

/// How often each row is drawn in each replicate. Every estimand has the same draws, and they cost more than its sums.
pub struct RowDraws {
    seed: u64,
    counts: Vec<Vec<u8>>,
}

impl RowDraws {
    /// The most rows times replicates that are kept.
    const MOST: usize = 20_000_000;

    fn draw(rows: usize, spec: &Spec, job: &Job) -> Result<Self> {
        let counts = parallel::try_map(0..spec.inference.replicates, |index| {
            let mut draws = stream(spec.seed, Purpose::Bootstrap, index);
            // A row is drawn once on average, and 256 times with a chance under 1 / 256!.
            let mut counts = vec![0; rows];
            let mut drawn = [0; 256];
            for done in (0..rows).step_by(drawn.len()) {
                // Drawing is faster when nothing comes between the draws.
                let drawn = &mut drawn[..(rows - done).min(256)];
                drawn.fill_with(|| below(&mut draws, rows));
                drawn.iter().for_each(|&row| counts[row] += 1);
            }
            job.check().map(|()| counts)
        });
        Ok(Self { seed: spec.seed, counts: counts? })
    }

    fn sums(&self, estimate: f64, parts: &[f64]) -> Vec<Attempt<f64>> {
        let mut sums = Vec::new();
        vectorised(
            #[inline(always)]
            || {
                for counts in &self.counts {
                    sums.push(Ok(estimate + sum_over(counts, parts, |times, part| f64::from(times) * part)));
                }
            },
        );
        sums
    }
}

pub fn of_rows(effect: &Effect, spec: &Spec, job: &Job) -> Result<Spread> {
    let parts = effect.influence();
    let count = spec.inference.replicates;
    let kept = &effect.observed.row_draws;
    if kept.get().is_none() && parts.len() * count <= RowDraws::MOST {
        let draws = RowDraws::draw(parts.len(), spec, job)?;
        kept.get_or_init(|| Arc::new(draws));
    }

    let replicates = match kept.get().filter(|draws| draws.seed == spec.seed && draws.counts.len() == count) {
        Some(draws) => job.advance(count).map(|()| draws.sums(effect.estimate, parts))?,
        None => resample_sum(effect.estimate, parts, spec, job)?,
    };
    Ok(Spread::from_replicates(replicates, "a bootstrap of the estimator's row terms (Otsu and Rai 2017)"))
}

/// A Cox model is refitted to each replicate's sets.
pub fn of_sets(effect: &Effect, sets: &Sets, spec: &Spec, job: &Job) -> Result<Spread> {
    let parts = set_totals(sets, effect.influence());
    let replicates = match &effect.estimator {
        Estimator::Means { .. } => resample_sum(effect.estimate, &parts, spec, job)?,
        Estimator::Cox(hazard) => replicate(spec, job, |draws| {
            let mut copies = vec![0.0; sets.len()];
            for _ in 0..sets.len() {
                copies[below(draws, sets.len())] += 1.0;
            }
            let refitted = hazard.timeline.fit(|row| sets.set_of(row).map_or(0.0, |set| copies[set]));
            Ok(refitted.map(|cox| cox.log_ratio).ok_or(Cause::NoEvents))
        })?,
    };

    let skew: f64 = parts.iter().map(|part| part.powi(3)).sum();
    let acceleration = skew / (6.0 * squares(parts).powf(1.5));
    Ok(Spread { acceleration, ..Spread::from_replicates(replicates, "a bootstrap of pairs") })
}

/// The full bootstrap: resample clusters or rows, refit the score, and match again.
pub fn matching_again(effect: &Effect, spec: &Spec, job: &Job) -> Result<Spread> {
    let replicates = replicate(spec, job, |draws| attempt(estimate_again(effect, spec, draws, &job.part())))?;

    let design = effect.observed.design;
    let held = if design.selection.is_some() { ", but not the LASSO's selection," } else { "" };
    let step = if design.plans[0].matches.is_some() { "matching" } else { "weighting" };
    let method = format!("a bootstrap of {}s that repeated the {step}{held}", design.cohort.unit());
    Ok(Spread::from_replicates(replicates, &method))
}

fn estimate_again(effect: &Effect, spec: &Spec, draws: &mut Stream, job: &Job) -> Result<f64> {
    let Observed { design, outcome, .. } = effect.observed;
    let Subset { cohort, rows } = design.cohort.resample(draws);
    cohort.check_arms()?;
    let outcome = outcome.at(&rows);
    let spec = Spec { seed: child_seed(draws), ..spec.clone() };

    let design = design.rebuild(cohort, Some(&outcome), &spec, job)?;
    design.require(&[effect.weights.estimand])?;
    let models = Observed::fit_models(&design, &outcome, &spec, job)?;
    let observed = Observed::new(&design, &outcome, models.as_ref(), &spec)?;
    Ok(Effect::estimate(&observed, effect.weights.estimand)?.estimate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kept_draws_give_the_replicates_that_fresh_ones_do() {
        let (spec, job) = (crate::testing::spec("inference.replicates=50"), Job::default());
        let parts: Vec<f64> = (0..77).map(|row| f64::from(row).sin()).collect();
        let kept = RowDraws::draw(parts.len(), &spec, &job).unwrap().sums(2.0, &parts);
        let fresh = resample_sum(2.0, &parts, &spec, &job).unwrap();
        assert_eq!(kept.len(), 50);
        for (kept, fresh) in kept.into_iter().zip(fresh) {
            assert!((kept.unwrap() - fresh.unwrap()).abs() < 1e-12);
        }
    }
}
