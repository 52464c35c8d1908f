//! Exact nearest-neighbour search. Single precision only rules points out, under a bound on its
//! rounding error; double precision decides among the rest.

mod blocked;
mod collector;
mod shortlists;
mod tree;

pub use collector::{Collector, Found, tie_margin};
pub use shortlists::Shortlists;

use super::Space;
use crate::numeric::globe::Gazetteer;
use crate::numeric::lists::Lists;
use crate::numeric::{ascending, gather};
use base::error::Result;
use base::job::Job;
use base::parallel;
use tree::KdTree;

/// Queries in a parallel task.
const TASK: usize = 96;
/// Up to this many candidates are simply all measured.
const FEW: usize = 48;
/// Past this many, a radius saves more than measuring all pairs at once does.
const MANY: usize = 20_000;
/// Covers whatever single precision loses to underflow, on coordinates scaled to at most one.
const UNDERFLOW: f64 = 1e-30;

/// The relative error allowed for a single-precision sum over `dims` terms. Such a sum is wrong by
/// at most about (dims + 3) × 2⁻²⁴ of its terms' total size (Higham 2002, section 3.1); this is four times that.
fn rounding(dims: usize) -> f64 {
    2.0 * (dims + 8) as f64 * f64::from(f32::EPSILON)
}

/// One of the rows at a place, and how many rows are there.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub row: u32,
    pub count: u32,
}

/// The factor that brings every coordinate of these points into [−1, 1].
fn shrink<'a>(space: &Space, points: impl Iterator<Item = &'a Point>) -> f64 {
    points.flat_map(|point| space.point(point.row)).fold(1.0, |largest: f64, value| largest.max(value.abs())).recip()
}

/// The distinct points of one arm in one stratum.
pub struct Index<'a> {
    space: &'a Space,
    pub points: Vec<Point>,
    tree: Option<KdTree>,
    /// For each caliper, the positions in order of its values.
    by_caliper: Vec<Vec<u32>>,
    /// Their places, if partners must lie within a radius.
    on_globe: Option<Gazetteer>,
    /// Lists that take the place of a tree, and the position of each row that stands for a point.
    listed: Option<(&'a Shortlists, Vec<Option<u32>>)>,
}

impl<'a> Index<'a> {
    /// A tree pays only while there are more points than corners of the space, or for `one_at_a_time` queries.
    pub fn build(space: &'a Space, groups: &Lists<u32>, one_at_a_time: bool, job: &Job) -> Result<Self> {
        let points: Vec<Point> = groups.iter().map(|rows| Point { row: rows[0], count: rows.len() as u32 }).collect();
        let pays = points.len() > FEW && (one_at_a_time || space.dims <= points.len().ilog2() as usize);
        // Under a caliper, or as rows are used up, a unit's nearest rows are not the only ones that can be wanted.
        let is_free = !one_at_a_time && space.eligibility.calipers.is_empty() && space.eligibility.radius.is_none();
        let shortlists = space.shortlists.as_deref().filter(|_| is_free);
        let listed = shortlists.and_then(|lists| Some((lists, lists.positions(groups)?)));
        let tree = (pays && listed.is_none()).then(|| KdTree::build(space, &points, job)).transpose()?;
        let by_caliper = space
            .eligibility
            .calipers
            .iter()
            .map(|caliper| ascending(&points.iter().map(|point| caliper.value(point.row)).collect::<Vec<_>>()));
        let on_globe = space
            .eligibility
            .radius
            .as_ref()
            .map(|radius| Gazetteer::build(points.iter().map(|point| radius.places[point.row as usize])));
        Ok(Self { space, on_globe, by_caliper: by_caliper.collect(), points, tree, listed })
    }

    #[inline(always)]
    fn offer(&self, row: u32, position: u32, collector: &mut Collector) {
        self.offer_at(row, position, || self.space.squared(row, self.points[position as usize].row), collector);
    }

    #[inline(always)]
    fn offer_at(&self, row: u32, position: u32, squared: impl FnOnce() -> f64, collector: &mut Collector) {
        let point = self.points[position as usize];
        if point.count > 0 && self.space.allows(row, point.row) {
            collector.offer(Found { position, count: point.count, squared: squared() });
        }
    }

    /// The points inside the radius, if they are few enough to measure. Among more, a tree soon finds one.
    fn nearby(&self, row: u32) -> Option<Vec<u32>> {
        let radius = self.space.eligibility.radius.as_ref()?;
        let most = if self.tree.is_some() { FEW + 4 * self.points.len().isqrt() } else { usize::MAX };
        self.on_globe.as_ref()?.within(radius.places[row as usize], radius.chord, most)
    }

    /// Tries the shortlist of `row`, and says whether that was enough.
    fn find_listed(&self, row: u32, collector: &mut Collector) -> bool {
        let Some((lists, positions)) = &self.listed else { return false };
        collector.clear();
        lists.walk(row, collector, |near, collector| {
            if let Some(position) = positions[near.position as usize] {
                collector.offer(Found { position, count: self.points[position as usize].count, ..near });
            }
        })
    }

    /// Fills `collector` with the points nearest to `row`.
    pub fn find(&self, row: u32, collector: &mut Collector) {
        if self.find_listed(row, collector) {
            return;
        }

        collector.clear();
        if let Some(nearby) = self.nearby(row) {
            return nearby.into_iter().for_each(|position| self.offer(row, position, collector));
        }

        let windows = self.space.eligibility.calipers.iter().zip(&self.by_caliper).map(|(caliper, sorted)| {
            &sorted[caliper.window(row, sorted, |&position| self.points[position as usize].row)]
        });
        match (&self.tree, windows.min_by_key(|window| window.len())) {
            // With few eligible points a tree would be searched to its last leaf.
            (_, Some(window)) if window.len() <= FEW + self.points.len() / 256 => {
                window.iter().for_each(|&position| self.offer(row, position, collector));
            }
            (Some(tree), _) => tree.search(self, row, collector),
            (None, _) => (0..self.points.len() as u32).for_each(|position| self.offer(row, position, collector)),
        }
    }

    /// Uses up one row of a point.
    pub fn take(&mut self, position: u32) {
        self.points[position as usize].count -= 1;
        if let (Some(tree), 0) = (&mut self.tree, self.points[position as usize].count) {
            tree.remove(position);
        }
    }

    fn is_local(&self) -> bool {
        self.on_globe.is_some() && self.points.len() > MANY
    }

    fn needs_all_distances(&self) -> bool {
        self.tree.is_none() && self.listed.is_none() && self.points.len() > FEW
    }

    /// For each point of each index, what `keep` makes of the other's points that hold its `wanted` nearest rows, ties included.
    pub fn between<T: Send + Copy>(
        indexes: [&Index; 2],
        wanted: usize,
        keep: fn(&Found) -> T,
        job: &Job,
    ) -> Result<[Lists<T>; 2]> {
        let [first, second] = indexes;
        let is_local = indexes.iter().any(|index| index.is_local());
        if !is_local && (first.needs_all_distances() || second.needs_all_distances()) {
            return Ok(blocked::search(pulp::Arch::new(), first, second, wanted, job)?.map(|collectors| {
                let mut found = Lists::default();
                collectors.iter().for_each(|collector| found.push(collector.found().iter().map(keep)));
                found
            }));
        }
        let found =
            rayon::join(|| second.find_each(first, wanted, keep, job), || first.find_each(second, wanted, keep, job));
        Ok([found.0?, found.1?])
    }

    /// The same among one index's own points.
    pub fn within(&self, wanted: usize, job: &Job) -> Result<Lists<u32>> {
        match self.needs_all_distances() {
            true => Self::between([self; 2], wanted, |found| found.position, job).map(|[found, _]| found),
            false => self.find_each(self, wanted, |found| found.position, job),
        }
    }

    fn find_each<T: Send + Copy>(
        &self,
        queries: &Index,
        wanted: usize,
        keep: fn(&Found) -> T,
        job: &Job,
    ) -> Result<Lists<T>> {
        // Queries that follow each other in a tree's order visit the same leaves.
        let order =
            queries.tree.as_ref().map_or_else(|| (0..queries.points.len() as u32).collect(), |tree| tree.order.clone());
        let task = |positions: &[u32]| {
            let points: Vec<Point> = gather(&queries.points, positions);
            let mut collector = Collector::new(wanted);
            let mut found = Lists::default();
            for point in &points {
                job.check()?;
                self.find(point.row, &mut collector);
                found.push(collector.found().iter().map(keep));
            }
            job.advance(points.iter().map(|point| point.count as usize).sum()).map(|()| found)
        };
        let parts: Vec<Lists<T>> = parallel::try_map(order.chunks(TASK), task)?;
        let mut rank = vec![0; order.len()];
        order.iter().zip(0u32..).for_each(|(&position, place)| rank[position as usize] = place);
        let mut found = Lists::default();
        rank.iter()
            .for_each(|&place| found.push(parts[place as usize / TASK].get(place as usize % TASK).iter().copied()));
        Ok(found)
    }
}
