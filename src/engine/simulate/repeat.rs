//! Many runs of a study.

use crate::numeric::random::{Purpose, Stream, stream};
use base::error::{Result, Skipped, attempt, refuse};
use base::job::{Job, Stage};
use base::parallel;

/// The results of the runs whose data could be analysed. Each run has its own stream.
pub fn repeat<T: Send>(
    runs: usize,
    seed: u64,
    job: &Job,
    run: impl Fn(&mut Stream, &Job) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    job.begin(Stage::Repeating, runs)?;
    let attempts = parallel::try_map(0..runs, |index| {
        let result = run(&mut stream(seed, Purpose::Simulation, index), &job.part());
        job.advance(1)?;
        attempt(result)
    });

    let (done, skipped) = Skipped::sift(attempts?);
    if done.len() < 2 {
        let reasons = skipped.reasons();
        refuse!(
            Data,
            "only {} of {runs} runs could be analysed ({reasons}). Ask for more runs, clusters or rows.",
            done.len()
        );
    }
    Ok(done)
}
