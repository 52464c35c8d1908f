//! The sieve model: first- and second-order terms.

use super::basis::{Basis, Piece, TermKind, Variable};
use super::fit::Fit;
use super::penalised;
use super::product::Product;
use super::training::{ArmRows, Training};
use crate::cohort::Feature;
use base::error::Result;

/// One arm's ridge regression on the features, their squares and their products, or only those second-order terms that
/// the LASSO kept, if it ran.
pub fn fit(training: &Training, own: &ArmRows) -> Result<Fit> {
    let (products, method) = match training.products {
        Some(kept) => {
            (kept.to_vec(), "penalised regression on first-order terms and the second-order ones that the LASSO kept")
        }
        None => (Product::all(training.features), "penalised regression on first- and second-order terms"),
    };
    let basis = with_products(training.features, &products, Some(&own.rows))?;
    penalised::fit(training, own, &basis, method)
}

/// Lines, then `products` in their order, then indicators.
pub fn with_products(features: &[Feature], products: &[Product], seen: Option<&[u32]>) -> Result<Basis> {
    let mut basis = Basis::lines(features);
    for &Product { first, second } in products {
        let level = features[first.feature].level.max(features[second.feature].level);
        let piece = Piece::Product(Variable::for_factor(first, features), Variable::for_factor(second, features));
        basis.push(piece, TermKind::Curve(level), first.feature);
    }
    basis.with_levels(features, seen)
}
