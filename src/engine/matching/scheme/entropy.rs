//! Entropy balancing: the weights nearest to the sampling weights that meet the target's means exactly.

use crate::matching::Options;
use crate::matching::calibration::{self, Problem, Rule, Weighed};
use crate::matching::plan::{Find, Given, Plan, Scheme};
use crate::matching::{Estimand, Offer};
use crate::numeric::summary::range;
use crate::numeric::symmetric::Symmetric;
use base::error::Result;

pub static SCHEME: Scheme = Scheme { offer: Offer::WEIGHTED, find: Find::ForEachTarget(find), describe };

fn describe(_: &Options) -> String {
    "Rows were weighted by entropy balancing, so that each arm had the target's covariate means exactly (Hainmueller 2012)"
        .to_owned()
}

fn find(given: &Given, estimand: Estimand) -> Result<Plan> {
    calibration::plan(given, estimand, &Exponential)
}

/// A row's weight is its sampling weight times e to its score.
struct Exponential;

fn sampling_weights<'a>(problem: &'a Problem) -> impl Iterator<Item = f64> + 'a {
    problem.rows.iter().map(|&row| problem.cohort.weight(row as usize))
}

impl Rule for Exponential {
    const IS_EXACT: bool = true;

    fn start(&self, problem: &Problem) -> f64 {
        -sampling_weights(problem).sum::<f64>().ln()
    }

    fn weigh(&self, problem: &Problem, scores: &[f64]) -> Weighed {
        let weights: Vec<f64> = sampling_weights(problem).zip(scores).map(|(own, score)| own * score.exp()).collect();
        Weighed { value: weights.iter().sum(), weights }
    }

    fn curvature(&self, problem: &Problem, weights: &[f64]) -> Result<Symmetric> {
        problem.gram(weights)
    }

    /// The least objective is 1 − Σ w log(w / s), and is lowest if the lightest row has all the weight.
    fn floor(&self, problem: &Problem) -> f64 {
        range(sampling_weights(problem)).0.ln()
    }
}
