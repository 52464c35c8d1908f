//! One B-spline, written as a line plus bends.
//!
//! With control points cⱼ at the Greville sites gⱼ, the spline Σ cⱼBⱼ(z) equals a line plus
//! Σ θₖ Σⱼ (gⱼ − gₖ)₊ Bⱼ(z), where θₖ is the control polygon's change of slope at gₖ. A ridge on θ
//! is therefore the second-difference penalty of Eilers and Marx (1996), for uneven knots.

use crate::numeric::regressors::BLOCK;
use crate::numeric::summary::{quantile, sorted};
use crate::numeric::vectorised;
use crate::spec::Degree;

#[derive(Clone)]
pub struct Bends {
    degree: Degree,
    /// Cubic knots repeat each end four times.
    knots: Vec<f64>,
    sites: Vec<f64>,
}

impl Bends {
    /// Knots at quantiles of the distinct values, so that a big cluster does not attract them.
    pub fn place(values: Vec<f64>, degree: Degree, segments: usize) -> Option<Self> {
        let mut distinct = sorted(values);
        distinct.dedup_by(|a, b| *a - *b < 1e-9);
        let segments = segments.min(distinct.len().saturating_sub(1));
        if segments < 2 {
            return None;
        }

        let order = if degree == Degree::Cubic { 3 } else { 1 };
        let shares = (0..=segments + 2 * order).map(|step: usize| step.saturating_sub(order) as f64 / segments as f64);
        let knots: Vec<f64> = shares.map(|share| quantile(&distinct, share)).collect();
        let sites =
            knots[1..knots.len() - 1].windows(order).map(|window| window.iter().sum::<f64>() / order as f64).collect();
        Some(Self { degree, knots, sites })
    }

    /// The number of columns that it adds to its line: one for each Greville site but the two at the ends.
    pub fn len(&self) -> usize {
        self.sites.len() - 2
    }

    /// Writes each bend's column for a block of z-scores, `line`. Beyond the outer knots the spline runs on straight.
    pub fn fill(&self, line: &[f64], columns: &mut [[f64; BLOCK]]) {
        if self.degree == Degree::Linear {
            return vectorised(
                #[inline(always)]
                || {
                    for (column, &site) in columns.iter_mut().zip(&self.sites[1..]) {
                        for (cell, value) in column.iter_mut().zip(line) {
                            *cell = (value - site).max(0.0);
                        }
                    }
                },
            );
        }

        let low = self.knots[0];
        let high = self.knots[self.knots.len() - 1];
        for (row, &value) in line.iter().enumerate() {
            let (first, weights) = self.cubic(value.clamp(low, high));
            for (column, site) in columns.iter_mut().zip(&self.sites[1..]) {
                let inside: f64 =
                    weights.iter().zip(&self.sites[first..]).map(|(weight, at)| weight * (at - site).max(0.0)).sum();
                column[row] = inside + (value - high).max(0.0);
            }
        }
    }

    /// The first of the four B-splines that are not zero at `value`, and their values (Cox and de Boor).
    fn cubic(&self, value: f64) -> (usize, [f64; 4]) {
        let knots = &self.knots;
        let span = (knots.partition_point(|&knot| knot <= value) - 1).min(self.sites.len() - 1);
        let mut weights = [1.0, 0.0, 0.0, 0.0];
        for degree in 1..4 {
            let mut carried = 0.0;
            for (index, weight) in weights[..degree].iter_mut().enumerate() {
                let left = knots[span + 1 + index - degree];
                let right = knots[span + 1 + index];
                let share = *weight / (right - left);
                *weight = carried + (right - value) * share;
                carried = (value - left) * share;
            }
            weights[degree] = carried;
        }
        (span - 3, weights)
    }
}
