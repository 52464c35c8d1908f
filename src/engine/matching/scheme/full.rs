//! Full matching: sets of one against many, either way, that hold every row and have the least total distance.

use crate::matching::Options;
use crate::matching::pairing::{check_size, cover};
use crate::matching::plan::{Find, Given, Plan, Scheme};
use crate::matching::{Form, Knob, Offer, Pair, Sets, Strata};
use crate::spec::Variance;
use base::error::Result;
use base::job::Stage;
use base::parallel;

pub static SCHEME: Scheme = Scheme { offer: OFFER, find: Find::Once(find), describe };

/// Matching again is not valid here, for the reason that it is not with reuse (Abadie and Imbens 2008).
const OFFER: Offer = Offer {
    family: "full matching",
    form: Form::Full,
    variances: &[Variance::ClusterHoldout, Variance::ClusterRobust, Variance::ClusterBootstrap],
    ..Offer::WEIGHTED.with(&[Knob::Distance, Knob::Caliper, Knob::Within])
};

fn describe(_: &Options) -> String {
    "Rows were put into sets of one against one or more of the other arm, with the least total distance, by full matching \
     (Rosenbaum 1991)"
        .to_owned()
}

fn find(given: &Given) -> Result<Plan> {
    let Given { cohort, space, options, job, .. } = *given;
    job.begin(Stage::Matching, 2 * cohort.len())?;
    let strata = Strata::among(cohort, &space.eligibility, &Strata::shuffled_rows(cohort, options.seed));
    let strata = strata.with_both_arms();
    check_size(&strata, space, options)?;

    let links: Vec<Pair> =
        parallel::try_map(&strata, |&stratum| cover::least(stratum, space, space.is_line(options), job))?.concat();
    Ok(Plan::of_sets(Sets::from_pairs(cohort, &links), cohort))
}
