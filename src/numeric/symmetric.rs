//! Packed symmetric matrices and their Cholesky factors.
//!
//! Held-out fits factor hundreds of small matrices that may be singular. nalgebra's Cholesky
//! refuses those, cannot be cancelled, and does not use wider vectors than the build's baseline.

use std::array::from_fn;

use super::tiles::{BAND, OVERHANG, weighted_runs};
use super::{add_scaled, dot, vectorised};
use crate::error::Result;
use crate::job::Job;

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
    pub fn zeros(size: usize) -> Self {
        Self { size, cells: vec![0.0; row_start(size, size)] }
    }

    pub fn from_fn(size: usize, cell: impl Fn(usize, usize) -> f64) -> Self {
        let mut cells = Vec::with_capacity(row_start(size, size));
        for row in 0..size {
            cells.extend((row..size).map(|column| cell(row, column)));
        }
        Self { size, cells }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// A row, from the diagonal on.
    #[inline(always)]
    fn row(&self, row: usize) -> &[f64] {
        &self.cells[row_start(self.size, row)..][..self.size - row]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.cells[row_start(self.size, row)..][..self.size - row]
    }

    pub fn get(&self, a: usize, b: usize) -> f64 {
        self.row(a.min(b))[a.abs_diff(b)]
    }

    #[inline(always)]
    pub fn add(&mut self, a: usize, b: usize, value: f64) {
        self.row_mut(a.min(b))[a.abs_diff(b)] += value;
    }

    pub fn add_diagonal(&mut self, values: &[f64]) {
        for (index, &value) in values.iter().enumerate() {
            self.add(index, index, value);
        }
    }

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
        let mut sums: [Vec<f64>; BAND] = from_fn(|_| vec![0.0; size.next_multiple_of(OVERHANG)]);
        self.cells.extend([0.0; OVERHANG]);
        vectorised(
            #[inline(always)]
            || {
                // A band of rows at a time, so that each finished row is fetched once for them all.
                for first in (0..size).step_by(BAND) {
                    job.check()?;
                    let rows = first..size.min(first + BAND);
                    let diagonal: [f64; BAND] = from_fn(|row| self.cells[row_start(size, size.min(first + row))]);

                    earlier.clear();
                    for above in 0..first {
                        let start = row_start(size, above) + first - above;
                        if self.cells[start..][..rows.len()].iter().any(|&cell| cell != 0.0) {
                            earlier.push(start);
                        }
                    }
                    let width = (size - first).next_multiple_of(OVERHANG);
                    weighted_runs(&self.cells, &earlier, sums.each_mut().map(|sum| &mut sum[..width]));

                    for row in rows {
                        add_scaled(self.row_mut(row), -1.0, &sums[row - first][row - first..]);
                        self.finish_row(first, row, tolerance, diagonal[row - first]);
                    }
                }
                Ok(())
            },
        )?;
        self.cells.truncate(row_start(size, size));
        Ok(Cholesky(self))
    }

    /// Takes from a row the band's rows above it, and scales it; to zero, if too little of its `diagonal` is left.
    #[inline(always)]
    fn finish_row(&mut self, first: usize, row: usize, tolerance: f64, diagonal: f64) {
        let (done, rest) = self.cells.split_at_mut(row_start(self.size, row));
        let target = &mut rest[..self.size - row];
        for above in first..row {
            let source = &done[row_start(self.size, above) + row - above..];
            add_scaled(target, -source[0], source);
        }

        let scale = if target[0] > tolerance * diagonal && diagonal > 0.0 { target[0].sqrt().recip() } else { 0.0 };
        for cell in target {
            *cell *= scale;
        }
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
        for column in (0..self.0.size).rev().filter(|&column| self.keeps(column)) {
            let row = self.0.row(column);
            solution[column] = (solution[column] - dot(&row[1..], &solution[column + 1..])) / row[0];
        }
        solution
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
