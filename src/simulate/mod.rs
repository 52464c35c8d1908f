//! Synthetic data with a known effect, and the simulation studies of the two papers.

pub mod clustered;
pub mod clustered_study;
pub mod mpa;
pub mod pairs;
pub mod pairs_study;
mod published;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use crate::error::{Result, Skipped, attempt, refuse};
use crate::job::{Job, Stage};
use crate::numeric::random::{Purpose, Stream, stream};

/// The stream for solving a design's constants. No run has this number, and no seed changes it.
fn calibration() -> Stream {
    stream(0, Purpose::Simulation, usize::MAX)
}

/// The results of the runs whose data could be analysed. Each run has its own stream.
fn repeat<T: Send>(
    runs: usize,
    seed: u64,
    job: &Job,
    run: impl Fn(&mut Stream, &Job) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    job.begin(Stage::Repeating, runs)?;
    let one = |index| {
        let result = attempt(run(&mut stream(seed, Purpose::Simulation, index), &job.part()));
        job.advance(1).and(result)
    };
    let attempts = (0..runs).into_par_iter().with_max_len(1).map(one).collect::<Result<Vec<_>>>()?;
    let (done, skipped) = Skipped::sift(attempts);
    if done.len() < 2 {
        refuse!(
            Data,
            "only {} of {runs} runs could be analysed ({}). Ask for more runs, clusters or rows.",
            done.len(),
            skipped.reasons()
        );
    }
    Ok(done)
}

/// Where a rising function crosses zero.
fn root(mut low: f64, mut high: f64, steps: usize, rising: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..steps {
        let middle = (low + high) / 2.0;
        *(if rising(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    (low + high) / 2.0
}

fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}
