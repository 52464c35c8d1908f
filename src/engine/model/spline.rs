//! The spline model: one smooth curve for each quantity, added up.

use super::basis::{Basis, Knots, TermKind};
use super::training::ArmRows;
use super::{Fit, Training, penalised};
use crate::cohort::Feature;
use crate::spec::{Choice, Degree};
use base::error::Result;
use base::limits;

const SEGMENTS: usize = 8;

/// One arm's additive model of penalised B-splines (Eilers and Marx 1996), tuned on held-out clusters.
pub fn fit(training: &Training, own: &ArmRows) -> Result<Fit> {
    let degree = training.options.degree;
    let basis =
        with_bends(training.features, &own.rows, degree, |_| true).with_levels(training.features, Some(&own.rows))?;
    let curves = format!("additive penalised {} B-splines (Eilers and Marx 1996)", degree.name());
    penalised::fit(training, own, &basis, &curves)
}

/// A line for each quantity, and bends for the `wanted` ones with enough values among `rows`.
pub(super) fn with_bends(features: &[Feature], rows: &[u32], degree: Degree, wanted: fn(&Feature) -> bool) -> Basis {
    let mut basis = Basis::lines(features);
    let lines = basis.terms.clone();
    // With very many covariates each gets fewer knots, and in the end none.
    let segments = SEGMENTS.min(limits::TERMS / 4 / lines.len());

    for (column, term) in lines.iter().enumerate().skip(1).filter(|(_, term)| wanted(&features[term.feature])) {
        let kind = TermKind::Curve(features[term.feature].level);
        basis.push_bends(column, features, rows, Knots { degree, segments }, kind);
    }
    basis
}
