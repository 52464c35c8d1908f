//! Subclasses of the propensity score, each with an equal share of the target.

use crate::matching::Options;
use crate::matching::plan::{Find, Given, Plan, Scheme};
use crate::matching::{Estimand, Form, Knob, Offer};
use crate::numeric::distribution::expit;
use crate::numeric::summary::{quantile, sorted};
use base::error::Result;

pub static SCHEME: Scheme = Scheme { offer: OFFER, find: Find::ForEachTarget(find), describe };

const OFFER: Offer = Offer {
    family: "subclassification",
    form: Form::Classes,
    ..Offer::WEIGHTED.with(&[Knob::Score, Knob::Subclasses, Knob::Within])
};

/// Rows whose scores differ by no more than this share of them stay together at a cut.
const ROUNDING: f64 = 1e-13;

fn describe(options: &Options) -> String {
    format!(
        "Rows were compared inside up to {} subclasses of the propensity score, cut at its quantiles in each estimand's target \
         (Rosenbaum and Rubin 1984)",
        options.subclasses
    )
}

fn find(given: &Given, estimand: Estimand) -> Result<Plan> {
    let Given { cohort, space, options, .. } = *given;
    let scores: Vec<f64> = cohort.all_rows().into_iter().map(|row| expit(space.logit(row))).collect();
    let target =
        (0..cohort.len()).filter(|&row| estimand.targets(cohort.arm(row)) && !space.eligibility.is_trimmed(row));
    let of_target = sorted(target.map(|row| scores[row]).collect());

    let count = options.subclasses;
    let cuts: Vec<f64> =
        (1..count).map(|cut| quantile(&of_target, cut as f64 / count as f64) * (1.0 - ROUNDING)).collect();
    Ok(Plan::of_classes(given, |row| cuts.partition_point(|&cut| cut <= scores[row]) as u64))
}
