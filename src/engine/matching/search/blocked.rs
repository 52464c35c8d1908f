//! All distances at once, as a matrix product, for spaces with too many dimensions for a tree.
//! One pass serves both arms.
//!
//! |x − y|² = |x|² + |y|² − 2 x·y. Single precision gets the right side wrong by less than
//! `rounding` × (|x|² + |y|²), so taking that much off both lengths gives a lower bound.

use std::sync::{Mutex, PoisonError};

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::{Collector, Found, Index, Point, TASK, UNDERFLOW, rounding, shrink};
use crate::matching::Space;
use crate::numeric::dot;
use base::error::Result;
use base::job::{Job, locked};
use base::parallel;

/// Points in a panel: two of the widest vectors.
const PANEL: usize = 32;
/// Queries that meet a panel together. Twelve sums fit the registers of every instruction set.
const QUERIES: usize = 6;
/// Stands for an unlimited reach, and stays finite when added to.
const FAR: f32 = 1e30;
/// A point whose bounds are looser than this would get a long shortlist, so its candidates are measured as they come.
const LOOSEST: f64 = 2.0;

/// Some points' collectors, and half of each one's reach in single precision.
struct Gathering {
    collectors: Vec<Collector>,
    slack: Vec<f32>,
}

impl Gathering {
    fn new(space: &Space, scale: f64, points: &[Point], lanes: usize, wanted: usize) -> Self {
        // A lower bound is short by at most twice the rounding of |x|² + |y|², and |y|² ≤ 2|x|² + 2|x − y|².
        let error = rounding(space.dims);
        let collector = |point: &Point| {
            let point = space.point(point.row);
            let mut collector = Collector::new(wanted);
            let offset = 6.0 * error * dot(point, point) + 4.0 * UNDERFLOW / (scale * scale);
            collector.bounds = (offset < LOOSEST).then_some((offset, 1.0 + 5.0 * error));
            collector
        };
        Self { collectors: points.iter().map(collector).collect(), slack: vec![FAR; lanes] }
    }

    #[inline(always)]
    fn offer(&mut self, index: usize, bound: Found, exact: impl FnOnce() -> f64, scale: f64) {
        let collector = &mut self.collectors[index];
        if bound.squared > collector.reach {
            return;
        }
        collector.offer(if collector.bounds.is_some() { bound } else { Found { squared: exact(), ..bound } });
        self.slack[index] =
            ((0.5 * self.collectors[index].reach * scale * scale + UNDERFLOW) as f32).next_up().min(FAR);
    }
}

struct PointPanel<'a> {
    points: &'a [Point],
    /// Minus half of each point's shortened squared length, then each dimension's coordinates.
    cells: Vec<f32>,
    gathering: Mutex<Gathering>,
}

fn half_length(point: &[f64], scale: f64) -> f32 {
    (0.5 * (1.0 - rounding(point.len())) * dot(point, point) * scale * scale) as f32
}

/// What each point of `first` finds in `second`, and the reverse.
pub fn search(arch: Arch, first: &Index, second: &Index, wanted: usize, job: &Job) -> Result<[Vec<Collector>; 2]> {
    let space = first.space;
    let scale = shrink(first.space, first.points.iter().chain(&second.points));
    let pack = |points| {
        let points: &[Point] = points;
        let mut cells = vec![0.0; PANEL * (space.dims + 1)];
        cells[..PANEL].fill(f32::NEG_INFINITY);
        for (lane, point) in points.iter().map(|point| space.point(point.row)).enumerate() {
            cells[lane] = -half_length(point, scale);
            point.iter().enumerate().for_each(|(dim, value)| cells[(dim + 1) * PANEL + lane] = (value * scale) as f32);
        }
        PointPanel { points, cells, gathering: Mutex::new(Gathering::new(space, scale, points, PANEL, wanted)) }
    };
    let panels: Vec<PointPanel> = parallel::map(second.points.chunks(PANEL), pack);
    let tasks = first.points.len().div_ceil(TASK);
    let rows = first.points.iter().chain(&second.points).map(|point| point.count as usize).sum::<usize>();
    let task = |(task, queries)| {
        let found = arch.dispatch(Pass { space, scale, panels: &panels, queries, task, wanted, job });
        job.advance((task + 1) * rows / tasks - task * rows / tasks).and(found)
    };
    let forward: Vec<Vec<Collector>> = parallel::try_map(first.points.chunks(TASK).enumerate(), task)?;
    let reverse = panels
        .into_iter()
        .flat_map(|panel| panel.gathering.into_inner().unwrap_or_else(PoisonError::into_inner).collectors);
    let mut found: [Vec<Collector>; 2] = [forward.into_iter().flatten().collect(), reverse.collect()];
    for (collectors, (own, other)) in found.iter_mut().zip([(first, second), (second, first)]) {
        let points = collectors.par_iter_mut().zip(&own.points);
        points.for_each(|(collector, point)| {
            collector.settle(|position| space.squared(point.row, other.points[position as usize].row))
        });
    }
    Ok(found)
}

/// Two vectors in their lanes of a panel.
#[inline(always)]
fn spread<S: Simd>(vectors: [S::f32s; 2], first: usize) -> [f32; PANEL] {
    let mut lanes = [f32::NEG_INFINITY; PANEL];
    S::as_mut_simd_f32s(&mut lanes).0[first..first + 2].copy_from_slice(&vectors);
    lanes
}

struct Pass<'a> {
    space: &'a Space,
    scale: f64,
    panels: &'a [PointPanel<'a>],
    queries: &'a [Point],
    task: usize,
    wanted: usize,
    job: &'a Job,
}

impl WithSimd for Pass<'_> {
    type Output = Result<Vec<Collector>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { space, scale, panels, queries, task, wanted, job } = self;
        let dims = space.dims;
        let groups = queries.len().div_ceil(QUERIES);
        let across = PANEL / S::F32_LANES;
        let mut packed = vec![[0.0f32; QUERIES]; groups * dims];
        let mut halves = vec![f32::INFINITY; groups * QUERIES];
        for (number, point) in queries.iter().map(|query| space.point(query.row)).enumerate() {
            let cells = packed[number / QUERIES * dims..].iter_mut().zip(point);
            cells.for_each(|(cell, value)| cell[number % QUERIES] = (value * scale) as f32);
            halves[number] = half_length(point, scale);
        }
        let mut own = Gathering::new(space, scale, queries, groups * QUERIES, wanted);
        // Tasks start at different panels, so that they do not queue for the same one.
        for number in (0..panels.len()).map(|step| (step + 7 * task) % panels.len()) {
            job.check()?;
            let panel = &panels[number];
            let theirs = &mut *locked(&panel.gathering);
            let (lengths, coordinates) = S::as_simd_f32s(&panel.cells).0.split_at(across);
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
                    // Each sum becomes minus half the lower bound, which a pair's longer reach must cover.
                    let slack = &S::as_simd_f32s(&theirs.slack).0[first..first + 2];
                    let mut margins = sums;
                    let mut best = simd.splat_f32s(f32::NEG_INFINITY);
                    for (member, query) in (group * QUERIES..).take(QUERIES).enumerate() {
                        for side in 0..2 {
                            sums[member][side] = simd.sub_f32s(sums[member][side], simd.splat_f32s(halves[query]));
                            margins[member][side] = simd.add_f32s(
                                sums[member][side],
                                simd.max_f32s(slack[side], simd.splat_f32s(own.slack[query])),
                            );
                            best = simd.max_f32s(best, margins[member][side]);
                        }
                    }
                    if simd.reduce_max_f32s(best) < 0.0 {
                        continue;
                    }
                    for ((sums, margins), query) in sums.into_iter().zip(margins).zip(group * QUERIES..) {
                        if simd.reduce_max_f32s(simd.max_f32s(margins[0], margins[1])) < 0.0 {
                            continue;
                        }
                        let sums = spread::<S>(sums, first);
                        let margins = spread::<S>(margins, first);
                        let mut inside = margins
                            .iter()
                            .enumerate()
                            .fold(0u32, |mask, (lane, &margin)| mask | u32::from(margin >= 0.0) << lane);
                        while inside != 0 {
                            let lane = inside.trailing_zeros() as usize;
                            inside &= inside - 1;
                            let a = queries[query];
                            let b = panel.points[lane];
                            if space.allows(a.row, b.row) {
                                let squared = -2.0 * (f64::from(sums[lane]) + UNDERFLOW) / (scale * scale);
                                let exact = || space.squared(a.row, b.row);
                                own.offer(
                                    query,
                                    Found { position: (number * PANEL + lane) as u32, count: b.count, squared },
                                    exact,
                                    scale,
                                );
                                theirs.offer(
                                    lane,
                                    Found { position: (task * TASK + query) as u32, count: a.count, squared },
                                    exact,
                                    scale,
                                );
                            }
                        }
                    }
                }
            }
        }
        Ok(own.collectors)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{Purpose, normal, stream};

    #[test]
    fn every_instruction_set_finds_the_same_points() {
        let mut draws = stream(1, Purpose::Simulation, 0);
        let job = Job::default();
        let space = Space {
            dims: 19,
            coordinates: (0..19 * 500).map(|_| normal(&mut draws).round()).collect(),
            ..Space::default()
        };
        let [first, second] = [0..210, 210..500]
            .map(|rows| Index::build(&space, &space.collapse(&rows.collect::<Vec<_>>()), false, &job).unwrap());
        let found = |arch| {
            search(arch, &first, &second, 3, &job)
                .unwrap()
                .concat()
                .iter()
                .map(|collector| collector.found().to_vec())
                .collect::<Vec<_>>()
        };
        let plain = found(Arch::Scalar);
        assert!(plain.len() == 500 && plain.iter().all(|found| found.len() >= 3));
        assert_eq!(found(Arch::new()), plain);
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = pulp::x86::V3::try_new() {
            assert_eq!(found(Arch::V3(avx2)), plain);
        }
    }
}
