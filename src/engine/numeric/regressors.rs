//! Model matrices that are never stored whole: rows are made a block at a time, and an
//! indicator costs one index instead of a column.

use super::symmetric::Symmetric;
use super::tiles::{BAND, band_dots, band_products};
use super::{LANES, add_scaled, dot, vectorised};
use base::error::Result;
use base::job::Job;
use base::parallel;

/// Rows in a block.
pub const BLOCK: usize = 128;
/// Rows in a parallel task. It is fixed, so that sums do not depend on the thread count.
pub const TASK: usize = 64 * BLOCK;

/// On the boundary of a cache line, so that no vector lies across two.
#[repr(align(64))]
struct Aligned<T>(T);

/// The first `dense` columns hold any values. The rest, up to `width`, are the levels of
/// `factors` categorical variables.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MatrixShape {
    pub dense: usize,
    pub factors: usize,
    pub width: usize,
}

pub trait Regressors: Send + Sync {
    fn shape(&self) -> MatrixShape;

    /// Writes `rows` into each dense column, and each row's column number for each factor.
    fn fill(&self, rows: &[u32], dense: &mut [[f64; BLOCK]], levels: &mut [[u32; BLOCK]]);
}

#[derive(Clone)]
pub struct Block {
    pub rows: usize,
    pub dense: Vec<[f64; BLOCK]>,
    pub levels: Vec<[u32; BLOCK]>,
}

impl Block {
    /// Room for [`BLOCK`] rows of this model matrix, with none loaded yet.
    pub fn new(regressors: &dyn Regressors) -> Self {
        let shape = regressors.shape();
        Self { rows: 0, dense: vec![[0.0; BLOCK]; shape.dense], levels: vec![[0; BLOCK]; shape.factors] }
    }

    /// Replaces its contents with these rows of the model matrix, of which there may be at most [`BLOCK`].
    pub fn load(&mut self, regressors: &dyn Regressors, rows: &[u32]) {
        self.rows = rows.len();
        regressors.fill(rows, &mut self.dense, &mut self.levels);
    }

    /// `out = X * coefficients`
    pub fn predict(&self, coefficients: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                // So many rows' sums stay in registers while every column passes.
                const HELD: usize = 32;
                for (out, first) in out.chunks_mut(HELD).zip((0..BLOCK).step_by(HELD)) {
                    let mut sums = [0.0; HELD];
                    for (column, &coefficient) in self.dense.iter().zip(coefficients) {
                        add_scaled(&mut sums, coefficient, &column[first..first + HELD]);
                    }
                    out.copy_from_slice(&sums[..out.len()]);
                }
                for factor in &self.levels {
                    out.iter_mut().zip(factor).for_each(|(sum, &level)| *sum += coefficients[level as usize]);
                }
            },
        );
    }

    /// `totals += X' * values`, over as many rows as there are values, starting at row `from`.
    pub fn add_totals(&self, from: usize, values: &[f64], totals: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                let (bands, rest) = self.dense.as_chunks::<BAND>();
                for (totals, band) in totals.chunks_mut(BAND).zip(bands) {
                    let [a, b, c, d] = band;
                    add_scaled(totals, 1.0, &band_dots([&a[from..], &b[from..], &c[from..], &d[from..]], values));
                }
                for (total, column) in totals[BAND * bands.len()..].iter_mut().zip(rest) {
                    *total += dot(values, &column[from..]);
                }
                for factor in &self.levels {
                    factor[from..].iter().zip(values).for_each(|(&level, value)| totals[level as usize] += value);
                }
            },
        );
    }

    /// `gram += X' diag(weights) X`
    pub fn add_gram(&self, weights: &[f64], gram: &mut Symmetric) {
        let padded = self.rows.next_multiple_of(LANES);
        let Aligned(weighted) = &mut Aligned([[0.0; BLOCK]; BAND]);
        let all: Vec<&[f64]> = self.dense.iter().map(|column| &column[..]).collect();
        let mut products = Vec::with_capacity(all.len());
        // Adding row by row to one cell waits on each store, so long runs of a level are summed first.
        let runs_of = |factor: &[u32; BLOCK]| {
            Some(factor[..self.rows].chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect::<Vec<_>>())
        };
        let runs: Vec<_> =
            self.levels.iter().map(|factor| runs_of(factor).filter(|runs| 8 * runs.len() <= self.rows)).collect();
        vectorised(
            #[inline(always)]
            || {
                for (band, columns) in self.dense.chunks(BAND).enumerate() {
                    for (weighted, column) in weighted.iter_mut().zip(columns) {
                        for ((out, value), weight) in weighted.iter_mut().zip(column).zip(weights) {
                            *out = value * weight;
                        }
                    }
                    products.clear();
                    band_products(
                        weighted.each_ref().map(|column| &column[..padded]),
                        &all[band * BAND..],
                        &mut products,
                    );

                    for (member, weighted) in weighted[..columns.len()].iter().enumerate() {
                        let index = band * BAND + member;
                        let cells = gram.row_mut(index);
                        for (cell, products) in cells.iter_mut().zip(&products[member..]) {
                            *cell += products[member];
                        }
                        for (factor, runs) in self.levels.iter().zip(&runs) {
                            let mut rest = &weighted[..self.rows];
                            for &(level, length) in runs.iter().flatten() {
                                cells[level as usize - index] += dot(&rest[..length], &[1.0; BLOCK]);
                                rest = &rest[length..];
                            }
                            factor.iter().zip(rest).for_each(|(&level, value)| cells[level as usize - index] += value);
                        }
                    }
                }
            },
        );
        for (index, first) in self.levels.iter().enumerate() {
            for second in &self.levels[index..] {
                for row in 0..self.rows {
                    gram.add(first[row] as usize, second[row] as usize, weights[row]);
                }
            }
        }
    }
}

/// The sums that least squares needs: X'WX, X'Wy and y'Wy.
#[derive(Debug, Clone)]
pub struct Normal {
    pub xx: Symmetric,
    pub xy: Vec<f64>,
    pub yy: f64,
}

impl Normal {
    /// The sums over no rows, for a model of `width` columns.
    pub fn zeros(width: usize) -> Self {
        Self { xx: Symmetric::zeros(width), xy: vec![0.0; width], yy: 0.0 }
    }

    /// The sums over `rows`, given each row's outcome and weight.
    pub fn sum(
        regressors: &dyn Regressors,
        rows: &[u32],
        observe: &(dyn Fn(usize) -> (f64, f64) + Sync),
        job: &Job,
    ) -> Result<Self> {
        if rows.len() > TASK {
            let (first, second) = rows.split_at((rows.len() / 2).next_multiple_of(BLOCK));
            let (first, second) = rayon::join(
                || Self::sum(regressors, first, observe, job),
                || Self::sum(regressors, second, observe, job),
            );
            return Ok(first?.plus(1.0, &second?));
        }
        let mut sums = Self::zeros(regressors.shape().width);
        let mut block = Block::new(regressors);
        let mut weights = [0.0; BLOCK];
        let mut weighted = [0.0; BLOCK];
        for rows in rows.chunks(BLOCK) {
            job.check()?;
            block.load(regressors, rows);
            for (position, &row) in rows.iter().enumerate() {
                let (outcome, weight) = observe(row as usize);
                weights[position] = weight;
                weighted[position] = weight * outcome;
                sums.yy += weight * outcome * outcome;
            }
            block.add_totals(0, &weighted[..rows.len()], &mut sums.xy);
            block.add_gram(&weights[..rows.len()], &mut sums.xx);
        }
        Ok(sums)
    }

    /// Adds `scale` times the other's sums: 1 joins their rows, and −1 takes them out.
    pub fn plus(mut self, scale: f64, other: &Self) -> Self {
        self.xx.add_matrix(scale, &other.xx);
        add_scaled(&mut self.xy, scale, &other.xy);
        self.yy += scale * other.yy;
        self
    }

    /// These sums, less a part of them.
    pub fn without(&self, part: &Self) -> Self {
        self.clone().plus(-1.0, part)
    }

    /// The sums over all the parts' rows together; zeros if there are no parts.
    pub fn total<'a>(width: usize, parts: impl IntoIterator<Item = &'a Self>) -> Self {
        parts.into_iter().fold(Self::zeros(width), |sum, part| sum.plus(1.0, part))
    }

    /// The weighted sum of squared errors that `coefficients` leave.
    pub fn loss(&self, coefficients: &[f64]) -> f64 {
        self.yy - 2.0 * dot(&self.xy, coefficients) + self.xx.quadratic(coefficients)
    }
}

/// The regressors' prediction for each of `rows`.
pub fn predict(regressors: &dyn Regressors, rows: &[u32], coefficients: &[f64], job: &Job) -> Result<Vec<f64>> {
    Ok(predict_each(regressors, rows, &[coefficients], job)?.remove(0))
}

/// The same under each of several fits, in one pass.
pub fn predict_each(regressors: &dyn Regressors, rows: &[u32], fits: &[&[f64]], job: &Job) -> Result<Vec<Vec<f64>>> {
    let mut predictions: Vec<Vec<f64>> = fits.iter().map(|_| vec![0.0; rows.len()]).collect();
    let mut tasks: Vec<(&[u32], Vec<&mut [f64]>)> = rows.chunks(TASK).map(|rows| (rows, Vec::new())).collect();
    for predicted in &mut predictions {
        for ((_, parts), part) in tasks.iter_mut().zip(predicted.chunks_mut(TASK)) {
            parts.push(part);
        }
    }

    parallel::try_map(tasks, |(rows, mut parts)| {
        let mut block = Block::new(regressors);
        for (rows, first) in rows.chunks(BLOCK).zip((0..).step_by(BLOCK)) {
            block.load(regressors, rows);
            for (part, coefficients) in parts.iter_mut().zip(fits) {
                block.predict(coefficients, &mut part[first..first + rows.len()]);
            }
        }
        job.check()
    })?;
    Ok(predictions)
}

/// X'v over `rows`, where `value` gives each row's entry of v.
pub fn totals(
    regressors: &dyn Regressors,
    rows: &[u32],
    value: &(dyn Fn(usize) -> f64 + Sync),
    job: &Job,
) -> Result<Vec<f64>> {
    Ok(totals_of_each(regressors, rows, 1, |_, row| value(row), job)?.remove(0))
}

/// The same for `count` vectors, in one pass. `value` is given the vector's number and the row.
pub fn totals_of_each(
    regressors: &dyn Regressors,
    rows: &[u32],
    count: usize,
    value: impl Fn(usize, usize) -> f64 + Sync,
    job: &Job,
) -> Result<Vec<Vec<f64>>> {
    let mut totals = vec![vec![0.0; regressors.shape().width]; count];
    let parts = parallel::try_map(rows.chunks(TASK), |rows| {
        let mut block = Block::new(regressors);
        let mut values = Vec::new();
        let mut part = totals.clone();
        for rows in rows.chunks(BLOCK) {
            block.load(regressors, rows);
            for (vector, sums) in part.iter_mut().enumerate() {
                values.clear();
                values.extend(rows.iter().map(|&row| value(vector, row as usize)));
                block.add_totals(0, &values, sums);
            }
        }
        job.check().map(|()| part)
    })?;

    for part in &parts {
        for (sums, own) in totals.iter_mut().zip(part) {
            add_scaled(sums, 1.0, own);
        }
    }
    Ok(totals)
}
