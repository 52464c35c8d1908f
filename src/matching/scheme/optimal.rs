//! Optimal pairs: as many as the caliper and strata allow, with the least total distance.

use crate::arm::{Arm, ByArm};
use crate::error::{Result, refuse};
use crate::job::Stage;
use crate::limits;
use crate::matching::pairing::{assignment, line};
use crate::matching::plan::{Given, Plan, Scheme};
use crate::matching::{Offer, Sets, Strata, within};
use crate::spec::{Choice, Spec};
use crate::words::count;

pub static SCHEME: Scheme = Scheme { offer: Offer::PAIRS, find, describe };

fn describe(_: &Spec) -> String {
    "Treated rows were paired with controls without replacement, making as many pairs as possible with the least \
     total distance (Austin and Small 2014)"
        .to_owned()
}

fn find(given: &Given) -> Result<Plan> {
    let Given { cohort, space, spec, job, .. } = *given;
    job.begin(Stage::Matching, cohort.count(Arm::Treated))?;

    let mut free = Strata::shuffled_rows(cohort, spec.seed);
    let passes = within::passes(space, spec);
    if !space.is_line(spec) {
        check_size(&Strata::among(cohort, &space.eligibility, &free).with_both_arms(), spec)?;
    }
    let solve = if space.is_line(spec) { line::pairs } else { assignment::pairs };

    let mut pairs = Vec::new();
    for space in passes {
        for stratum in Strata::among(cohort, &space.eligibility, &free).with_both_arms() {
            pairs.extend(solve(stratum.treated, stratum.control, &space, job)?);
        }
        let taken: std::collections::BTreeSet<u32> =
            pairs.iter().flat_map(crate::matching::Pair::values).copied().collect();
        free.retain(|row| !taken.contains(row));
    }
    Ok(Plan::of_sets(Sets::from_pairs(cohort.len(), pairs), cohort))
}

fn check_size(strata: &[ByArm<&[u32]>], spec: &Spec) -> Result<()> {
    for size in strata.iter().map(|stratum| stratum.map(<[u32]>::len)) {
        if size.treated * size.control > limits::OPTIMAL_CELLS {
            refuse!(
                TooLarge,
                "optimal matching on the `{}` distance has a limit of {} treated times control rows in a stratum, and here are {} times {}. \
                 Use the `logit` distance, `greedy` pairs, or `matching.exact` to split the rows.",
                spec.distance().name(),
                count(limits::OPTIMAL_CELLS),
                count(size.treated),
                count(size.control)
            );
        }
    }
    Ok(())
}
