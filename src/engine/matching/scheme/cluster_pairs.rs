//! Whole clusters, paired optimally. The space puts every row at its cluster's point, so one row can stand for each.

use crate::matching::Options;
use crate::matching::pairing::{Seat, assignment, check_size, line};
use crate::matching::plan::{Find, Given, Plan, Scheme};
use crate::matching::{Estimand, Form, Knob, Offer, Sets, Strata};
use crate::spec::{Distance, Variance};
use base::error::Result;
use base::job::Stage;

pub static SCHEME: Scheme = Scheme { offer: OFFER, find: Find::Once(find), describe };

const OFFER: Offer = Offer {
    family: "pairing whole clusters",
    form: Form::ClusterPairs,
    estimands: &[Estimand::Att],
    variances: &[Variance::ClusterHoldout, Variance::ClusterRobust, Variance::ClusterBootstrap],
    distance: Distance::Mahalanobis,
    ..Offer::WEIGHTED.with(&[Knob::Distance, Knob::Caliper])
};

fn describe(_: &Options) -> String {
    "Whole clusters were paired without replacement on their covariates and their rows' means, making as many pairs as \
     possible with the least total distance (Pimentel et al. 2018)"
        .to_owned()
}

fn find(given: &Given) -> Result<Plan> {
    let Given { cohort, space, options, job, .. } = *given;
    job.begin(Stage::Matching, cohort.clusters())?;
    let cluster_of = |row: u32| cohort.cluster[row as usize] as usize;
    let mut leaders = Strata::shuffled_rows(cohort, options.seed);
    leaders.retain(|&row| cohort.span(cluster_of(row)).start == row as usize);

    let strata = Strata::among(cohort, &space.eligibility, &leaders);
    let strata = strata.with_both_arms();
    check_size(&strata, space, options)?;
    let solve = if space.is_line(options) { line::pairs } else { assignment::pairs };

    let mut labels = vec![None; cohort.len()];
    for stratum in strata {
        let seats: Vec<Seat> = stratum.treated.iter().map(|&row| Seat { row, rank: 0 }).collect();
        for pair in solve(&seats, stratum.control, space, job)? {
            for &row in pair.values() {
                labels[cohort.span(cluster_of(row))].fill(Some(pair.treated));
            }
        }
    }
    Ok(Plan::of_sets(Sets::from_labels(cohort, &labels), cohort))
}
