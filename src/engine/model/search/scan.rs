//! The best threshold for one variable, from one pass over its rows in order.

use crate::model::product::Factor;
use crate::model::shape::{Shape, ShapedVariable};
use crate::numeric::ascending;
use crate::numeric::summary::Scale;
use crate::spec::Level;

/// A threshold leaves at least this many rows on each side, and this share of them.
const FEWEST_ROWS: usize = 10;
const SMALLEST_SHARE: f64 = 0.01;
/// A shape must beat the line by this many times the noise, since its threshold was chosen to suit.
const PRICE_OF_A_THRESHOLD: f64 = 4.0;

/// One variable, in the surveyed rows.
pub struct Column {
    pub factor: Factor,
    pub level: Level,
    pub z_scores: Vec<f64>,
    /// The rows from the highest to the lowest; empty for an indicator, which has no shape but its line.
    descending: Vec<u32>,
}

impl Column {
    /// Sorts a quantity's rows once, so that each later scan for a threshold is a single pass.
    pub fn new(factor: Factor, level: Level, z_scores: Vec<f64>, is_quantity: bool) -> Self {
        let descending = if is_quantity { ascending(&z_scores).into_iter().rev().collect() } else { Vec::new() };
        Self { factor, level, z_scores, descending }
    }

    /// Whether it can take a step or a bend, which an indicator cannot.
    pub fn is_quantity(&self) -> bool {
        !self.descending.is_empty()
    }

    /// Its standardised values in this shape.
    pub fn shaped(&self, shape: Shape) -> (ShapedVariable, Vec<f64>) {
        let mut values = vec![1.0; self.z_scores.len()];
        let unscaled = ShapedVariable { factor: self.factor, shape, scale: Scale { mean: 0.0, sd: 1.0 } };
        unscaled.multiply(&mut values, &self.z_scores);
        let scale = Scale::measure(&values);
        for value in &mut values {
            *value = scale.apply(*value);
        }
        (ShapedVariable { scale, ..unscaled }, values)
    }
}

/// Sums over some rows, for a parent p, a variable z and the residual r.
#[derive(Clone, Copy, Default)]
struct Tallies {
    pp: f64,
    ppz: f64,
    ppzz: f64,
    pr: f64,
    prz: f64,
}

impl Tallies {
    #[inline(always)]
    fn add(&mut self, p: f64, z: f64, r: f64) {
        self.pp += p * p;
        self.ppz += p * p * z;
        self.ppzz += p * p * z * z;
        self.pr += p * r;
        self.prz += p * r * z;
    }

    /// The same sums with z measured from `origin`.
    fn around(self, origin: f64) -> Self {
        Self {
            ppz: self.ppz - origin * self.pp,
            ppzz: self.ppzz - 2.0 * origin * self.ppz + origin * origin * self.pp,
            prz: self.prz - origin * self.pr,
            ..self
        }
    }
}

/// A column c, by its sums with itself, p, pz and r.
struct Overlap {
    cc: f64,
    cp: f64,
    cpz: f64,
    cr: f64,
}

/// The best step and the best bend, each with the fall in squared error that it adds to p and pz.
struct Scan {
    /// Around the mean of z, weighted by p², so that p and pz are orthogonal.
    all: Tallies,
    /// One over the sums of squares of p and of pz.
    inverses: [f64; 2],
    step: (f64, f64),
    bend: (f64, f64),
}

impl Scan {
    fn run(column: &Column, parent: &[f64], residuals: &[f64]) -> Self {
        let z_scores = &column.z_scores;
        let mut all = Tallies::default();
        for ((&p, &z), &r) in parent.iter().zip(z_scores).zip(residuals) {
            all.add(p, z, r);
        }
        let centre = all.ppz / all.pp;
        let all = all.around(centre);
        let mut scan = Self { all, inverses: [all.pp.recip(), all.ppzz.recip()], step: (0.0, 0.0), bend: (0.0, 0.0) };

        let margin = FEWEST_ROWS.max((SMALLEST_SHARE * parent.len() as f64) as usize);
        let order = &column.descending[..column.descending.len().saturating_sub(margin - 1)];
        let mut above = Tallies::default();
        for (position, pair) in order.windows(2).enumerate() {
            let row = pair[0] as usize;
            above.add(parent[row], z_scores[row], residuals[row]);
            let gap = z_scores[row] - z_scores[pair[1] as usize];
            if position + 1 >= margin && gap > 1e-9 {
                scan.try_threshold(z_scores[row] - gap / 2.0, above, centre);
            }
        }
        scan
    }

    #[inline(always)]
    fn try_threshold(&mut self, at: f64, above: Tallies, centre: f64) {
        let step = Overlap { cc: above.pp, cp: above.pp, cpz: above.ppz - centre * above.pp, cr: above.pr };
        if let Some(gain) = self.gain_beyond(self.step.1, step) {
            self.step = (at, gain);
        }

        let past = above.around(at);
        let bend = Overlap { cc: past.ppzz, cp: past.ppz, cpz: past.ppzz + (at - centre) * past.ppz, cr: past.prz };
        if let Some(gain) = self.gain_beyond(self.bend.1, bend) {
            self.bend = (at, gain);
        }
    }

    /// A column's gain, if it beats the `best` so far.
    #[inline(always)]
    fn gain_beyond(&self, best: f64, column: Overlap) -> Option<f64> {
        let on_p = column.cp * self.inverses[0];
        let on_pz = column.cpz * self.inverses[1];
        let size = column.cc - on_p * column.cp - on_pz * column.cpz;
        let score = column.cr - on_p * self.all.pr - on_pz * self.all.prz;
        // The margin lets the first of two equal gains win, whatever the rounding.
        (score * score > best * (1.0 + 1e-9) * size && size > 1e-7 * column.cc).then(|| score * score / size)
    }
}

/// The step or bend that adds most to a variable's line, if any adds at all.
pub fn best_departure(column: &Column, parent: &[f64], residuals: &[f64]) -> Option<Shape> {
    let Scan { step, bend, .. } = Scan::run(column, parent, residuals);
    if step.1 > bend.1 * (1.0 + 1e-6) {
        Some(Shape::Step(step.0))
    } else {
        (bend.1 > 0.0).then_some(Shape::Above(bend.0))
    }
}

/// The shape in which a variable, times `parent`, best fits the residuals.
pub fn best_shape(column: &Column, parent: &[f64], residuals: &[f64]) -> Shape {
    if !column.is_quantity() {
        return Shape::Line;
    }

    let Scan { step, bend, .. } = Scan::run(column, parent, residuals);
    let noise = crate::numeric::dot(residuals, residuals) / residuals.len() as f64;
    let mut best = Shape::Line;
    let mut most = fit_of(column, Shape::Line, parent, residuals) + PRICE_OF_A_THRESHOLD * noise;
    for shape in [Shape::Step(step.0), Shape::Above(bend.0), Shape::Below(bend.0)] {
        let fit = fit_of(column, shape, parent, residuals);
        if fit > most * (1.0 + 1e-6) {
            best = shape;
            most = fit;
        }
    }
    best
}

/// The fall in squared error from the shape times the parent, beyond the parent alone.
fn fit_of(column: &Column, shape: Shape, parent: &[f64], residuals: &[f64]) -> f64 {
    let mut sums = Tallies::default();
    for ((&p, &z), &r) in parent.iter().zip(&column.z_scores).zip(residuals) {
        sums.add(p, shape.apply(z), r);
    }
    let centred = sums.around(sums.ppz / sums.pp);
    if centred.ppzz > 1e-9 * sums.ppzz { centred.prz.powi(2) / centred.ppzz } else { 0.0 }
}
