//! Terms that are products of a few shaped variables, such as "depth above 20, times waves".

use super::product::Factor;
use crate::cohort::Feature;
use crate::numeric::summary::Scale;

/// In a product, a z-score is winsorised this far out, so that one extreme row cannot swing a prediction.
const FURTHEST: f64 = 4.0;

/// A function of one z-score.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Line,
    /// 1 above this value, and 0 up to it.
    Step(f64),
    /// Flat up to this value, and straight above it.
    Above(f64),
    /// Straight up to this value, and flat above it.
    Below(f64),
}

impl Shape {
    /// Its value at `z`, which is first winsorised at ±4. A step alone takes `z` as it is.
    #[inline(always)]
    pub fn apply(self, z: f64) -> f64 {
        let winsorised = z.clamp(-FURTHEST, FURTHEST);
        match self {
            Self::Line => winsorised,
            Self::Step(at) => f64::from(z > at),
            Self::Above(at) => (winsorised - at).max(0.0),
            Self::Below(at) => (winsorised - at).min(0.0),
        }
    }
}

/// One variable, shaped and then standardised.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ShapedVariable {
    pub factor: Factor,
    pub shape: Shape,
    pub scale: Scale,
}

impl ShapedVariable {
    /// Multiplies each cell by the shape's value at its z-score, centred and scaled as it was in the search.
    #[inline(always)]
    pub fn multiply(self, cells: &mut [f64], z_scores: &[f64]) {
        // With the shape settled outside the loop, several rows go at a time.
        match self.shape {
            Shape::Line => self.multiply_by(Shape::Line, cells, z_scores),
            Shape::Step(at) => self.multiply_by(Shape::Step(at), cells, z_scores),
            Shape::Above(at) => self.multiply_by(Shape::Above(at), cells, z_scores),
            Shape::Below(at) => self.multiply_by(Shape::Below(at), cells, z_scores),
        }
    }

    #[inline(always)]
    fn multiply_by(self, shape: Shape, cells: &mut [f64], z_scores: &[f64]) {
        for (cell, &z) in cells.iter_mut().zip(z_scores) {
            *cell *= self.scale.apply(shape.apply(z));
        }
    }
}

/// A term that a search found.
#[derive(Debug, Clone)]
pub struct Discovery {
    pub parts: Vec<ShapedVariable>,
    /// By how much its t statistic passed the bound.
    pub margin: f64,
    /// Zero, unless it is taken only in part.
    pub restraint: f64,
}

impl Discovery {
    /// Whether any of its parts is made from the feature at this position.
    pub fn involves(&self, feature: usize) -> bool {
        self.parts.iter().any(|part| part.factor.feature == feature)
    }

    /// Such as "depth × habitat", or "a step in depth".
    pub fn name(&self, features: &[Feature]) -> String {
        let mut used: Vec<usize> = self.parts.iter().map(|part| part.factor.feature).collect();
        used.sort_unstable();
        let names: Vec<&str> = used.iter().map(|&feature| &*features[feature].name).collect();

        match self.parts[..] {
            [ShapedVariable { shape: Shape::Step(_), .. }] => format!("a step in {}", names[0]),
            [_] => format!("a bend in {}", names[0]),
            _ => names.join(" × "),
        }
    }
}
