//! Packed symmetric matrices and their Cholesky factors.
//!
//! Held-out fits factor hundreds of small matrices that may be singular. nalgebra's Cholesky
//! refuses those, cannot be cancelled, and does not use wider vectors than the build's baseline.

use super::{add_scaled, dot, vectorised};
use base::error::Result;
use base::job::Job;

/// The upper triangle, row by row.
#[derive(Debug, Clone, PartialEq)]
pub struct Symmetric {
    size: usize,
    cells: Vec<f64>,
}

#[inline(always)]
fn row_start(size: usize, row: usize) -> usize {
    row * (2 * size + 1 - row) / 2
}

impl Symmetric {
    /// A matrix of `size` rows and columns, ready to have sums added to it.
    pub fn zeros(size: usize) -> Self {
        Self { size, cells: vec![0.0; row_start(size, size)] }
    }

    /// `cell` is asked only for the upper triangle, with the row first.
    pub fn from_fn(size: usize, cell: impl Fn(usize, usize) -> f64) -> Self {
        let mut cells = Vec::with_capacity(row_start(size, size));
        for row in 0..size {
            cells.extend((row..size).map(|column| cell(row, column)));
        }
        Self { size, cells }
    }

    /// The number of rows, which is also that of columns.
    pub fn size(&self) -> usize {
        self.size
    }

    /// A row, from the diagonal on.
    #[inline(always)]
    fn row(&self, row: usize) -> &[f64] {
        &self.cells[row_start(self.size, row)..][..self.size - row]
    }

    /// A row from the diagonal on, so that its first cell is in column `row`.
    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.cells[row_start(self.size, row)..][..self.size - row]
    }

    /// The cell in row `a` and column `b`, which may come in either order.
    pub fn get(&self, a: usize, b: usize) -> f64 {
        self.row(a.min(b))[a.abs_diff(b)]
    }

    /// Adds to one cell and so to its mirror image: call it once for each pair, and not for both orders.
    #[inline(always)]
    pub fn add(&mut self, a: usize, b: usize, value: f64) {
        self.row_mut(a.min(b))[a.abs_diff(b)] += value;
    }

    /// Adds one value to each cell of the diagonal in turn, as a ridge penalty does.
    pub fn add_diagonal(&mut self, values: &[f64]) {
        for (index, &value) in values.iter().enumerate() {
            self.add(index, index, value);
        }
    }

    /// `self += scale * other`, for two matrices of one size.
    pub fn add_matrix(&mut self, scale: f64, other: &Self) {
        add_scaled(&mut self.cells, scale, &other.cells);
    }

    /// Adds `scale * vector * vector'`.
    pub fn add_outer(&mut self, scale: f64, vector: &[f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (row, &value) in vector.iter().enumerate().filter(|cell| *cell.1 != 0.0) {
                    add_scaled(self.row_mut(row), scale * value, &vector[row..]);
                }
            },
        );
    }

    /// `self * vector`
    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.size];
        for row in 0..self.size {
            product[row] += dot(self.row(row), &vector[row..]);
            add_scaled(&mut product[row + 1..], vector[row], &self.row(row)[1..]);
        }
        product
    }

    /// `vector' * self * vector`
    pub fn quadratic(&self, vector: &[f64]) -> f64 {
        let term =
            |row: usize| vector[row] * (2.0 * dot(self.row(row), &vector[row..]) - self.row(row)[0] * vector[row]);
        (0..self.size).map(term).sum()
    }

    /// Factors the matrix as U'U. A column is set aside when the earlier ones leave less than
    /// `tolerance` of its diagonal unexplained.
    pub fn factor(mut self, tolerance: f64, job: &Job) -> Result<Cholesky> {
        let size = self.size;
        let mut earlier = Vec::with_capacity(size);
        vectorised(
            #[inline(always)]
            || {
                for row in 0..size {
                    job.check()?;
                    let (done, rest) = self.cells.split_at_mut(row_start(size, row));
                    let target = &mut rest[..size - row];
                    let diagonal = target[0];
                    earlier.clear();
                    earlier.extend(
                        (0..row).map(|above| row_start(size, above) + row - above).filter(|&at| done[at] != 0.0),
                    );
                    subtract_rows(target, done, &earlier);
                    let scale =
                        if target[0] > tolerance * diagonal && diagonal > 0.0 { target[0].sqrt().recip() } else { 0.0 };
                    target.iter_mut().for_each(|cell| *cell *= scale);
                }
                Ok(())
            },
        )?;
        Ok(Cholesky(self))
    }
}

/// Takes from `target` each row of `done` that begins at one of `starts`, times that row's first cell.
/// Keep the order of these sums: a score's last bit can decide between two equally near controls, and so a stored spec's numbers.
#[inline(always)]
fn subtract_rows(target: &mut [f64], done: &[f64], starts: &[usize]) {
    let width = target.len();
    let (fours, rest) = starts.as_chunks::<4>();
    for four in fours {
        let [a, b, c, d] = [0, 1, 2, 3].map(|which| &done[four[which]..][..width]);
        let scales = [a[0], b[0], c[0], d[0]];
        for ((((cell, a), b), c), d) in target.iter_mut().zip(a).zip(b).zip(c).zip(d) {
            *cell -= (scales[0] * a + scales[1] * b) + (scales[2] * c + scales[3] * d);
        }
    }
    for &start in rest {
        add_scaled(target, -done[start], &done[start..][..width]);
    }
}

#[derive(Debug, Clone)]
pub struct Cholesky(Symmetric);

impl Cholesky {
    /// False for a column that the earlier ones determine.
    pub fn keeps(&self, column: usize) -> bool {
        self.0.row(column)[0] > 0.0
    }

    /// Of the matrix that was factored. It is minus infinity if a column was set aside.
    pub fn log_determinant(&self) -> f64 {
        (0..self.0.size).map(|column| 2.0 * self.0.row(column)[0].ln()).sum()
    }

    /// Solves U'z = vector in place. If the matrix is a covariance, this whitens.
    pub fn forward(&self, vector: &mut [f64]) {
        for column in 0..self.0.size {
            let row = self.0.row(column);
            vector[column] = if row[0] > 0.0 { vector[column] / row[0] } else { 0.0 };
            let value = vector[column];
            if value != 0.0 {
                add_scaled(&mut vector[column + 1..], -value, &row[1..]);
            }
        }
    }

    /// The solution with zeros in the columns that were set aside.
    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut solution = right.to_vec();
        self.forward(&mut solution);
        self.backward(&mut solution);
        solution
    }

    /// Solves Uz = vector in place. Standard normals become a draw whose precision is the matrix.
    pub fn backward(&self, vector: &mut [f64]) {
        for column in (0..self.0.size).rev().filter(|&column| self.keeps(column)) {
            let row = self.0.row(column);
            vector[column] = (vector[column] - dot(&row[1..], &vector[column + 1..])) / row[0];
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::numeric::random::{Purpose, normal, stream};

    #[test]
    fn solves_as_nalgebra_does_and_sets_a_dependent_column_aside() {
        let mut draws = stream(1, Purpose::Simulation, 0);
        let mut x = DMatrix::from_fn(60, 23, |_, _| normal(&mut draws));
        let factor = |x: &DMatrix<f64>| {
            let gram = x.transpose() * x;
            Symmetric::from_fn(23, |a, b| gram[(a, b)]).factor(1e-10, &Job::default()).unwrap()
        };
        let right = DVector::from_fn(23, |_, _| normal(&mut draws));
        let expected = (x.transpose() * &x).cholesky().unwrap().solve(&right);
        assert!((DVector::from_vec(factor(&x).solve(right.as_slice())) - expected).amax() < 1e-12);

        let sum = x.column(2) + x.column(5) * 3.0;
        x.set_column(9, &sum);
        let singular = factor(&x);
        assert_eq!((0..23).filter(|&column| !singular.keeps(column)).collect::<Vec<_>>(), [9]);
    }
}
