//! Squares and products of features, by position.

use crate::cohort::{Feature, Values};

/// Products with the levels of larger categories are included only if that makes at most this many.
const WITH_LEVELS: usize = 400;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Factor {
    pub feature: usize,
    /// For a category of more than two levels, one of them.
    pub level: Option<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Product {
    pub first: Factor,
    pub second: Factor,
}

impl Factor {
    fn all(features: &[Feature]) -> Vec<Self> {
        let mut factors = Vec::new();
        for (feature, values) in features.iter().map(|feature| &feature.values).enumerate() {
            match values {
                Values::Levels { names, .. } if names.len() > 2 => {
                    factors.extend((0..names.len() as u32).map(|level| Self { feature, level: Some(level) }));
                }
                _ => factors.push(Self { feature, level: None }),
            }
        }
        factors
    }

    fn name(self, features: &[Feature]) -> String {
        let feature = &features[self.feature];
        self.level.map_or_else(|| feature.name.to_string(), |level| feature.term(level as usize))
    }
}

impl Product {
    /// Every square and product that is not a first-order term again.
    pub fn all(features: &[Feature]) -> Vec<Self> {
        let mut factors = Factor::all(features);
        if factors.len() * (factors.len() + 1) / 2 > WITH_LEVELS {
            factors.retain(|factor| factor.level.is_none());
        }

        let mut products = Vec::new();
        for (position, &first) in factors.iter().enumerate() {
            let is_quantity = features[first.feature].values.levels().is_none();
            let others = factors[position..].iter().filter(|second| is_quantity || second.feature != first.feature);
            products.extend(others.map(|&second| Self { first, second }));
        }
        products
    }

    /// Whether both factors are one variable, as in `depth^2`.
    pub fn is_square(self) -> bool {
        self.first == self.second
    }

    /// The same product after the features have moved to new positions.
    pub fn renumbered(mut self, new_position: impl Fn(usize) -> usize) -> Self {
        self.first.feature = new_position(self.first.feature);
        self.second.feature = new_position(self.second.feature);
        self
    }

    /// Such as `depth^2`, or `depth * habitat=reef`.
    pub fn name(self, features: &[Feature]) -> String {
        let first = self.first.name(features);
        if self.is_square() { format!("{first}^2") } else { format!("{first} * {}", self.second.name(features)) }
    }
}
