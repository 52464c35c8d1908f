//! Overlap weights: each row weighs as much as its chance of the other arm.

use super::ipw::LARGEST_LOGIT;
use crate::matching::Options;
use crate::matching::plan::{Find, Given, Plan, Scheme};
use crate::matching::{Estimand, Knob, Offer};
use crate::numeric::distribution::expit;
use base::error::Result;

pub static SCHEME: Scheme = Scheme { offer: OFFER, find: Find::ForEachTarget(find), describe };

const OFFER: Offer = Offer { estimands: &[Estimand::Ato], ..Offer::WEIGHTED.with(&[Knob::Score, Knob::Within]) };

fn describe(_: &Options) -> String {
    "Each row was weighted by its probability of the other arm, which gives the effect where the arms overlap (Li et al. 2018)"
        .to_owned()
}

/// The target is in proportion to p(1 − p). Each row's part in it is (A − p)², which has that mean, and is
/// what allows in the variance for the score having been estimated.
fn find(given: &Given, estimand: Estimand) -> Result<Plan> {
    let Given { cohort, space, .. } = *given;
    let logits = cohort.arms().zip(0..).map(|(arm, row)| -arm.sign() * space.logit(row));
    let chances: Vec<f64> = logits.map(|logit| expit(logit.max(-LARGEST_LOGIT))).collect();

    let tilt = chances.iter().map(|chance| chance * chance).collect();
    Ok(Plan::of_weights(given, estimand, tilt, |row| cohort.weight(row) * chances[row]))
}
