//! First- and second-order terms.

use super::basis::{Basis, Piece, TermKind, Variable};
use super::{Arm, Training};
use crate::cohort::{Feature, Values};
use crate::error::Result;

/// Products with the levels of larger categories are included only if that makes at most this many.
const WITH_LEVELS: usize = 400;

/// A feature's position and, for a category of more than two levels, one of them.
type Factor = (usize, Option<u32>);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Product(pub Factor, pub Factor);

impl Product {
    /// Every square and product that is not a first-order term again.
    pub fn all(features: &[Feature]) -> Vec<Self> {
        let factors = |(index, feature): (usize, &Feature)| match &feature.values {
            Values::Levels { names, .. } if names.len() > 2 => {
                (0..names.len() as u32).map(|level| (index, Some(level))).collect()
            }
            _ => vec![(index, None)],
        };
        let mut factors: Vec<Factor> = features.iter().enumerate().flat_map(factors).collect();
        if factors.len() * (factors.len() + 1) / 2 > WITH_LEVELS {
            factors.retain(|factor| factor.1.is_none());
        }
        let pairs = factors
            .iter()
            .enumerate()
            .flat_map(|(index, &first)| factors[index..].iter().map(move |&second| Self(first, second)));
        pairs.filter(|Self(first, second)| first.0 != second.0 || features[first.0].values.levels().is_none()).collect()
    }

    pub fn name(self, features: &[Feature]) -> String {
        let name = |(index, level): Factor| {
            level.map_or_else(|| features[index].name.to_string(), |level| features[index].term(level as usize))
        };
        if self.0 == self.1 { format!("{}^2", name(self.0)) } else { format!("{} * {}", name(self.0), name(self.1)) }
    }
}

/// Lines, then `products` in their order, then indicators.
pub fn with_products(features: &[Feature], products: &[Product], seen: Option<&[u32]>) -> Result<Basis> {
    let mut basis = Basis::lines(features);
    let variable = |(index, level): Factor| {
        Variable::single(&features[index]).unwrap_or_else(|| Variable::indicator(&features[index], level.unwrap_or(0)))
    };
    for &Product(first, second) in products {
        let level = features[first.0].level.max(features[second.0].level);
        basis.push(Piece::Product(variable(first), variable(second)), TermKind::Curve(level), first.0);
    }
    basis.with_levels(features, seen)
}

pub fn basis(training: &Training, arm: &Arm) -> Result<Basis> {
    let products = training.products.map_or_else(|| Product::all(training.features), <[Product]>::to_vec);
    with_products(training.features, &products, Some(&arm.rows))
}
