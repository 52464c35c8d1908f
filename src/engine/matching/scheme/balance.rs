//! Balancing weights for clusters (Ben-Michael, Page and Keele 2024).
//!
//! The weights u ≥ 0 add up to one, and minimise ‖x̄ − Σ u x‖² + λ [(1 − ρ) Σ u²/s + ρ Σᵣ Uᵣ²] on standardized terms,
//! where s is the sampling weight and Uᵣ a cluster's total. The bracket is the variance of the arm's mean.

use crate::cohort::{Averaging, Cohort};
use crate::matching::Options;
use crate::matching::calibration::{self, Problem, Rule, Weighed};
use crate::matching::plan::{Find, Given, Plan, Scheme};
use crate::matching::{Estimand, Knob, Offer};
use crate::numeric::dot;
use crate::numeric::regressors::totals;
use crate::numeric::symmetric::Symmetric;
use crate::spec::Average;
use base::error::Result;

pub static SCHEME: Scheme =
    Scheme { offer: Offer::WEIGHTED.with(&[Knob::Penalty]), find: Find::ForEachTarget(find), describe };

fn describe(options: &Options) -> String {
    let clusters = options.rho.map(|rho| format!(" and an intraclass correlation of {rho}"));
    format!(
        "Rows were given the weights that minimised the squared standardized differences from the target's means plus a \
         penalty on the weights' variance, with a penalty of {}{} (Ben-Michael et al. 2024)",
        options.lambda,
        clusters.unwrap_or_default()
    )
}

fn find(given: &Given, estimand: Estimand) -> Result<Plan> {
    let rho = precise(given.cohort).map_or(given.options.rho.unwrap_or(0.0), |averaging| averaging.rho);
    calibration::plan(given, estimand, &BalancingRule { lambda: given.options.lambda, rho })
}

fn precise(cohort: &Cohort) -> Option<Averaging> {
    cohort.averaging.filter(|averaging| averaging.average == Average::Precise)
}

/// s: the row's weight, but for the precise average's part in it. The penalty gives that part by itself.
fn own_weight(cohort: &Cohort, row: u32) -> f64 {
    let size = cohort.span(cohort.cluster[row as usize] as usize).len();
    cohort.weight(row as usize) / precise(cohort).map_or(1.0, |averaging| averaging.weight(size))
}

/// A row's weight is s max(0, score/λ − ρUᵣ) / (1 − ρ).
struct BalancingRule {
    lambda: f64,
    rho: f64,
}

/// The problem's rows, cluster by cluster.
fn clusters<'a>(problem: &'a Problem) -> impl Iterator<Item = &'a [u32]> {
    problem.rows.chunk_by(|&a, &b| problem.cohort.cluster[a as usize] == problem.cohort.cluster[b as usize])
}

impl BalancingRule {
    /// Uᵣ, given each row's sampling weight and score. Rows only ever leave as it rises, so this ends.
    fn cluster_total(&self, rows: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
        let mut total = 0.0;
        loop {
            let weighty = rows.clone().filter(|&(_, score)| score / self.lambda > self.rho * total);
            let pull: f64 = weighty.clone().map(|(own, score)| own * score / self.lambda).sum();
            let next = pull / (1.0 - self.rho + self.rho * weighty.map(|(own, _)| own).sum::<f64>());
            if next <= total {
                return total;
            }
            total = next;
        }
    }
}

impl Rule for BalancingRule {
    const IS_EXACT: bool = false;

    fn start(&self, problem: &Problem) -> f64 {
        self.lambda / problem.rows.len() as f64
    }

    fn weigh(&self, problem: &Problem, scores: &[f64]) -> Weighed {
        let mut weights = Vec::with_capacity(scores.len());
        for rows in clusters(problem) {
            let own = rows.iter().map(|&row| own_weight(problem.cohort, row));
            let rows = own.zip(scores[weights.len()..].iter().copied());
            let shared = self.rho * self.cluster_total(rows.clone());
            weights.extend(rows.map(|(own, score)| own * (score / self.lambda - shared).max(0.0) / (1.0 - self.rho)));
        }
        Weighed { value: dot(scores, &weights) / 2.0, weights }
    }

    fn curvature(&self, problem: &Problem, weights: &[f64]) -> Result<Symmetric> {
        let Problem { cohort, basis, job, .. } = *problem;
        let scale = (self.lambda * (1.0 - self.rho)).recip();
        let slopes = problem
            .rows
            .iter()
            .zip(weights)
            .map(|(&row, &weight)| f64::from(weight > 0.0) * scale * own_weight(cohort, row));
        let mut curvature = problem.gram(&slopes.collect::<Vec<_>>())?;

        let mut weights = weights.iter();
        for rows in clusters(problem).filter(|_| self.rho > 0.0) {
            let weighty: Vec<u32> =
                rows.iter().zip(&mut weights).filter(|&(_, &weight)| weight > 0.0).map(|(&row, _)| row).collect();
            let sums = totals(basis, &weighty, &|row| own_weight(cohort, row as u32), job)?;
            curvature.add_outer(-scale * self.rho / (1.0 - self.rho + self.rho * sums[0]), &sums);
        }
        Ok(curvature)
    }

    fn floor(&self, _: &Problem) -> f64 {
        f64::NEG_INFINITY
    }
}
