//! The spline model: one smooth curve for each quantity, added up.

use super::basis::{Basis, Piece, TermKind};
use super::bends::Bends;
use super::training::ArmRows;
use super::{Fit, Training, penalised};
use crate::cohort::{Feature, Values};
use crate::error::Result;
use crate::limits;
use crate::spec::{Choice, Degree};

const SEGMENTS: usize = 8;
/// Knots are placed from at most about this many rows.
const SURVEYED: usize = 4096;

pub fn fit(training: &Training, own: &ArmRows) -> Result<Fit> {
    let degree = training.spec.model.degree;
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
        let feature = &features[term.feature];
        let Values::Numbers { values, scale, binary: false } = &feature.values else { continue };
        let surveyed = rows.iter().step_by(rows.len().div_ceil(SURVEYED));
        let z_scores = surveyed.map(|&row| scale.apply(values[row as usize])).collect();
        if let Some(bends) = Bends::place(z_scores, degree, segments) {
            basis.push(Piece::Bends(column, bends), TermKind::Curve(feature.level), term.feature);
        }
    }
    basis
}
