//! Optimal pairs: as many as the caliper and strata allow, with the least total distance.

mod assignment;
mod line;

use super::{Pair, Space, Strata};
use crate::cohort::Cohort;
use crate::error::{Result, refuse};
use crate::job::Job;
use crate::limits;
use crate::numeric::random::{Purpose, permutation, stream};
use crate::spec::{Choice, Spec};
use crate::words::count;

pub fn pairs(cohort: &Cohort, space: &Space, spec: &Spec, job: &Job) -> Result<Vec<Pair>> {
    // Among equally good pairings the shuffle decides. The sample's own order would favour low outcomes.
    let strata = Strata::split(cohort, &permutation(&mut stream(spec.seed, Purpose::Order, 0), cohort.len()));
    let strata = strata.with_both_arms();
    let on_score = spec.distance().is_score();
    if let Some([controls, treated]) =
        strata.iter().find(|arms| !on_score && arms[0].len() * arms[1].len() > limits::OPTIMAL_CELLS)
    {
        refuse!(
            TooLarge,
            "optimal matching on the `{}` distance has a limit of {} treated times control rows in a stratum, and here are {} times {}. \
             Use the `logit` distance, `greedy` pairs, or `matching.exact` to split the rows.",
            spec.distance().name(),
            count(limits::OPTIMAL_CELLS),
            count(treated.len()),
            count(controls.len())
        );
    }
    let solve = if on_score { line::pairs } else { assignment::pairs };
    let mut pairs = Vec::new();
    for [controls, treated] in strata {
        pairs.extend(solve(treated, controls, space, job)?);
    }
    Ok(pairs)
}
