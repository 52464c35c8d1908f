//! Seeded resampling. Each replicate has its own stream, so the thread count changes nothing.

use rayon::prelude::*;

use super::Spread;
use crate::error::{Attempt, Result};
use crate::job::Job;
use crate::numeric::random::{Purpose, Stream, below, stream};
use crate::spec::Spec;

pub fn replicate(spec: &Spec, job: &Job, draw: impl Fn(&mut Stream) -> Result<Attempt<f64>> + Sync) -> Result<Spread> {
    let one = |index| job.advance(1).and_then(|()| draw(&mut stream(spec.seed, Purpose::Bootstrap, index)));
    Ok(Spread::of_replicates((0..spec.inference.replicates).into_par_iter().map(one).collect::<Result<_>>()?))
}

/// The estimate plus a resampled sum of centred `parts`.
pub fn of_sum(estimate: f64, parts: &[f64], spec: &Spec, job: &Job) -> Result<Spread> {
    replicate(spec, job, |draws| Ok(Ok(estimate + parts.iter().map(|_| parts[below(draws, parts.len())]).sum::<f64>())))
}
