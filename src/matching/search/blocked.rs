//! All distances at once, as a matrix product, for spaces with too many dimensions for a tree.
//!
//! |x − y|² = |x|² + |y|² − 2 x·y. Single precision gets the right side wrong by less than
//! `rounding` × (|x|² + |y|²), so taking that much off both lengths gives a lower bound.

use pulp::{Simd, WithSimd};

use super::{Collector, Index, Point, UNDERFLOW, rounding, shrink};
use crate::error::Result;
use crate::job::Job;
use crate::numeric::dot;

/// Points in a panel: two of the widest vectors.
const PANEL: usize = 32;
/// Queries that meet a panel together. Twelve sums fit the registers of every instruction set.
const QUERIES: usize = 6;

pub struct Panels {
    scale: f64,
    /// For each panel: minus half of each point's shortened squared length, then each dimension's coordinates.
    cells: Vec<f32>,
}

impl Panels {
    pub fn of(index: &Index, queries: &[Point]) -> Self {
        let dims = index.space.dims;
        let mut panels = Self { scale: shrink(index.space, index.points.iter().chain(queries)), cells: Vec::new() };
        let mut cells = vec![0.0; index.points.len().div_ceil(PANEL) * PANEL * (dims + 1)];
        for (panel, points) in cells.chunks_mut(PANEL * (dims + 1)).zip(index.points.chunks(PANEL)) {
            panel[..PANEL].fill(f32::NEG_INFINITY);
            for (lane, point) in points.iter().map(|point| index.space.point(point.row)).enumerate() {
                panel[lane] = -panels.half_length(point) as f32;
                point
                    .iter()
                    .enumerate()
                    .for_each(|(dim, value)| panel[(dim + 1) * PANEL + lane] = (value * panels.scale) as f32);
            }
        }
        panels.cells = cells;
        panels
    }

    fn half_length(&self, point: &[f64]) -> f64 {
        0.5 * (1.0 - rounding(point.len())) * dot(point, point) * self.scale * self.scale
    }

    pub fn search(&self, index: &Index, queries: &[Point], wanted: usize, job: &Job) -> Result<Vec<Collector>> {
        pulp::Arch::new().dispatch(Pass { panels: self, index, queries, wanted, job })
    }

    /// The same search as a processor with no vector unit runs it.
    #[cfg(test)]
    pub fn search_plainly(&self, index: &Index, queries: &[Point], wanted: usize, job: &Job) -> Result<Vec<Collector>> {
        pulp::Scalar::new().vectorize(Pass { panels: self, index, queries, wanted, job })
    }
}

struct Pass<'a> {
    panels: &'a Panels,
    index: &'a Index<'a>,
    queries: &'a [Point],
    wanted: usize,
    job: &'a Job,
}

impl WithSimd for Pass<'_> {
    type Output = Result<Vec<Collector>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { panels, index, queries, wanted, job } = self;
        let (dims, scale, groups) = (index.space.dims, panels.scale, queries.len().div_ceil(QUERIES));
        let mut packed = vec![[0.0f32; QUERIES]; groups * dims];
        // The least that x·y − |y|²/2 must be for y to matter to each query.
        let mut needed = vec![f32::INFINITY; groups * QUERIES];
        let mut halves = Vec::new();
        for (number, point) in queries.iter().map(|query| index.space.point(query.row)).enumerate() {
            let cells = packed[number / QUERIES * dims..].iter_mut().zip(point);
            cells.for_each(|(cell, value)| cell[number % QUERIES] = (value * scale) as f32);
            needed[number] = f32::MIN;
            halves.push(panels.half_length(point));
        }
        let mut collectors = vec![Collector::new(wanted); queries.len()];
        let across = PANEL / S::F32_LANES;
        for (number, panel) in panels.cells.chunks(PANEL * (dims + 1)).enumerate() {
            job.check()?;
            let (lengths, coordinates) = S::as_simd_f32s(panel).0.split_at(across);
            for (group, packed) in packed.chunks(dims).enumerate() {
                for first in (0..across).step_by(2) {
                    let mut sums = [[lengths[first], lengths[first + 1]]; QUERIES];
                    for (vectors, values) in coordinates.chunks_exact(across).zip(packed) {
                        for (sum, &value) in sums.iter_mut().zip(values) {
                            let value = simd.splat_f32s(value);
                            *sum = [
                                simd.mul_add_e_f32s(value, vectors[first], sum[0]),
                                simd.mul_add_e_f32s(value, vectors[first + 1], sum[1]),
                            ];
                        }
                    }
                    let mut best = [0.0; QUERIES];
                    for (best, sum) in best.iter_mut().zip(&sums) {
                        *best = simd.reduce_max_f32s(simd.max_f32s(sum[0], sum[1]));
                    }
                    for (member, query) in (group * QUERIES..).take(QUERIES).enumerate() {
                        if best[member] < needed[query] {
                            continue;
                        }
                        let mut lanes = [f32::NEG_INFINITY; PANEL];
                        S::as_mut_simd_f32s(&mut lanes).0[first..first + 2].copy_from_slice(&{ sums }[member]);
                        for (lane, &sum) in lanes.iter().enumerate() {
                            if sum >= needed[query] {
                                index.offer(queries[query].row, (number * PANEL + lane) as u32, &mut collectors[query]);
                                let least = halves[query] - 0.5 * collectors[query].reach * scale * scale - UNDERFLOW;
                                needed[query] = (least as f32).next_down().max(f32::MIN);
                            }
                        }
                    }
                }
            }
        }
        Ok(collectors)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matching::Space;
    use crate::numeric::random::{Purpose, normal, stream};

    #[test]
    fn the_path_without_vectors_finds_the_same_points() {
        let mut draws = stream(1, Purpose::Simulation, 0);
        let space = Space {
            dims: 19,
            coordinates: (0..19 * 300).map(|_| normal(&mut draws).round()).collect(),
            ..Space::default()
        };
        let job = Job::default();
        let index = Index::of(&space, &space.collapse(&(0..250).collect::<Vec<_>>()), false, &job).unwrap();
        let queries: Vec<Point> = (250..300).map(|row| Point { row, count: 1 }).collect();
        let panels = Panels::of(&index, &queries);
        let plain = panels.search_plainly(&index, &queries, 3, &job).unwrap();
        for (fast, plain) in panels.search(&index, &queries, 3, &job).unwrap().iter().zip(plain) {
            assert!(plain.found().len() >= 3);
            assert_eq!(fast.found(), plain.found());
        }
    }
}
