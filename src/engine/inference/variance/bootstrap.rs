//! Seeded resampling. Each replicate has its own stream, so the thread count changes nothing.

use super::sandwich::{cluster_totals, set_totals, squares};
use crate::inference::effect::Estimator;
use crate::inference::{Effect, Options, Spread};
use crate::matching::Sets;
use crate::numeric::random::{Purpose, Stream, below, stream};
use crate::numeric::{sum_over, vectorised};
use base::error::{Attempt, Cause, Result};
use base::job::Job;
use base::parallel;

/// Replicates that are shared out at once. Setting up a million would keep a cancelled job waiting.
const WAVE: usize = 4096;

/// What `draw` gives in each replicate, from that replicate's own stream.
pub fn replicate<T: Send>(
    options: &Options,
    job: &Job,
    draw: impl Fn(&mut Stream) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let count = options.replicates;
    let mut replicates = Vec::new();
    for first in (0..count).step_by(WAVE) {
        replicates.extend(parallel::try_map(first..count.min(first + WAVE), |index| {
            job.advance(1)?;
            draw(&mut stream(options.seed, Purpose::Bootstrap, index))
        })?);
    }
    Ok(replicates)
}

/// The estimate plus a resampled sum of centred `parts`.
fn resample_sum(estimate: f64, parts: &[f64], options: &Options, job: &Job) -> Result<Vec<Attempt<f64>>> {
    replicate(options, job, |draws| {
        Ok(Ok(estimate + parts.iter().map(|_| parts[below(draws, parts.len())]).sum::<f64>()))
    })
}

/// Resamples the clusters' totals of the influence function, with the matches and models fixed (Cui et al. 2025).
pub fn of_clusters(effect: &Effect, options: &Options, job: &Job) -> Result<Spread> {
    let cohort = effect.weights.cohort;
    let replicates = resample_sum(effect.estimate, &cluster_totals(cohort, effect.influence()), options, job)?;
    let method = format!("a bootstrap of the estimator's totals by {} (Cui et al. 2025)", cohort.unit());
    Ok(Spread::from_replicates(replicates, &method))
}

/// How often each row is drawn in each replicate. Every estimand has the same draws, and they cost more than its sums.
#[derive(Debug)]
pub struct RowDraws {
    seed: u64,
    counts: Vec<Vec<u8>>,
}

impl RowDraws {
    /// The most rows times replicates that are kept.
    const MOST: usize = 20_000_000;

    fn draw(rows: usize, options: &Options, job: &Job) -> Result<Self> {
        let counts = parallel::try_map(0..options.replicates, |index| {
            let mut draws = stream(options.seed, Purpose::Bootstrap, index);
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
        Ok(Self { seed: options.seed, counts: counts? })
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

/// Resamples the rows' values of the influence function, and so ignores clusters (Otsu and Rai 2017).
pub fn of_rows(effect: &Effect, options: &Options, job: &Job) -> Result<Spread> {
    let parts = effect.influence();
    let count = options.replicates;
    let kept = &effect.observed.memo.row_draws;
    if kept.get().is_none() && parts.len() * count <= RowDraws::MOST {
        let draws = RowDraws::draw(parts.len(), options, job)?;
        kept.get_or_init(|| draws);
    }

    let replicates = match kept.get().filter(|draws| draws.seed == options.seed && draws.counts.len() == count) {
        Some(draws) => job.advance(count).map(|()| draws.sums(effect.estimate, parts))?,
        None => resample_sum(effect.estimate, parts, options, job)?,
    };
    Ok(Spread::from_replicates(replicates, "a bootstrap of the estimator's row terms (Otsu and Rai 2017)"))
}

/// A Cox model is refitted to each replicate's sets.
pub fn of_sets(effect: &Effect, sets: &Sets, options: &Options, job: &Job) -> Result<Spread> {
    let parts = set_totals(sets, effect.influence());
    let replicates = match &effect.estimator {
        Estimator::Means { .. } => resample_sum(effect.estimate, &parts, options, job)?,
        Estimator::Cox(hazard) => replicate(options, job, |draws| {
            let mut times_drawn = vec![0.0; sets.len()];
            for _ in 0..sets.len() {
                times_drawn[below(draws, sets.len())] += 1.0;
            }
            let refitted = hazard.timeline.fit(|row| sets.set_of(row).map_or(0.0, |set| times_drawn[set]));
            Ok(refitted.map(|cox| cox.log_ratio).ok_or(Cause::NoEvents))
        })?,
    };

    let skew: f64 = parts.iter().map(|part| part.powi(3)).sum();
    let acceleration = skew / (6.0 * squares(parts).powf(1.5));
    Ok(Spread { acceleration, ..Spread::from_replicates(replicates, "a bootstrap of pairs") })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kept_draws_give_the_replicates_that_fresh_ones_do() {
        let options = crate::testing::options("inference.replicates=50").inference;
        let job = Job::default();
        let parts: Vec<f64> = (0..77).map(|row| f64::from(row).sin()).collect();
        let kept = RowDraws::draw(parts.len(), &options, &job).unwrap().sums(2.0, &parts);
        let fresh = resample_sum(2.0, &parts, &options, &job).unwrap();
        assert_eq!(kept.len(), 50);
        for (kept, fresh) in kept.into_iter().zip(fresh) {
            assert!((kept.unwrap() - fresh.unwrap()).abs() < 1e-12);
        }
    }
}
