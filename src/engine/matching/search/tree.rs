//! A k-d tree whose nodes have sixteen children, so that one vector operation measures them all.

use super::{Collector, Index, Point, UNDERFLOW, rounding, shrink};
use crate::matching::Space;
use crate::numeric::{dot, squared_distance, vectorised};
use base::error::Result;
use base::job::Job;

const WIDTH: usize = 16;
/// Levels enough for 2³² points.
const DEPTH: usize = 8;
type Lanes = [f32; WIDTH];

pub struct KdTree {
    dims: usize,
    scale: f64,
    /// The points' positions in the index, leaf by leaf.
    pub order: Vec<u32>,
    place: Vec<u32>,
    /// Their coordinates in full, in that order, so that neighbours share the cache.
    exact: Vec<f64>,
    /// For each leaf and dimension, its points' coordinates. An empty lane is at infinity.
    leaves: Vec<Lanes>,
    /// For each level above the leaves, node and dimension, its children's lowest and highest coordinates.
    boxes: Vec<Vec<[Lanes; 2]>>,
}

/// Splits at medians of the widest dimension, on boundaries that keep every node whole.
fn arrange(items: &mut [(f32, u32)], coordinates: &[f32], dims: usize, job: &Job) -> Result<()> {
    if items.len() <= WIDTH {
        return Ok(());
    }
    job.check()?;
    let at = |position: u32, dim: usize| coordinates[position as usize * dims + dim];
    let spread = |dim: usize| {
        let surveyed = items.iter().step_by(items.len().div_ceil(64)).map(|item| at(item.1, dim) - at(items[0].1, dim));
        let (count, sum, squares) =
            surveyed.fold((0.0, 0.0, 0.0), |sums, value| (sums.0 + 1.0, sums.1 + value, sums.2 + value * value));
        f32::to_bits(f32::max(squares - sum * sum / count, 0.0))
    };
    let widest = (0..dims).max_by_key(|&dim| spread(dim)).unwrap_or(0);
    items.iter_mut().for_each(|item| item.0 = at(item.1, widest));
    let unit = WIDTH.pow((items.len() - 1).ilog(WIDTH));
    let middle = items.len().div_ceil(unit) / 2 * unit;
    items.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0));
    let (low, high) = items.split_at_mut(middle);
    if middle < 4096 {
        return arrange(low, coordinates, dims, job).and(arrange(high, coordinates, dims, job));
    }
    let (low, high) = rayon::join(|| arrange(low, coordinates, dims, job), || arrange(high, coordinates, dims, job));
    low.and(high)
}

impl KdTree {
    /// Indexes the points in single precision for pruning, and keeps their exact coordinates for the final distances.
    pub fn build(space: &Space, points: &[Point], job: &Job) -> Result<Self> {
        let dims = space.dims;
        let scale = shrink(space, points.iter());
        let coordinates: Vec<f32> =
            points.iter().flat_map(|point| space.point(point.row)).map(|value| (value * scale) as f32).collect();
        let mut items: Vec<(f32, u32)> = (0..points.len() as u32).map(|position| (0.0, position)).collect();
        arrange(&mut items, &coordinates, dims, job)?;
        let mut nodes = points.len().div_ceil(WIDTH);
        let mut leaves = vec![[f32::INFINITY; WIDTH]; nodes * dims];
        let mut place = vec![0; points.len()];
        for (slot, &(_, position)) in items.iter().enumerate() {
            place[position as usize] = slot as u32;
            for (lanes, &value) in
                leaves[slot / WIDTH * dims..].iter_mut().zip(&coordinates[position as usize * dims..][..dims])
            {
                lanes[slot % WIDTH] = value;
            }
        }
        let mut exact = Vec::with_capacity(coordinates.len());
        items.iter().for_each(|item| exact.extend_from_slice(space.point(points[item.1 as usize].row)));
        let mut tree = Self {
            dims,
            scale,
            exact,
            order: items.iter().map(|item| item.1).collect(),
            place,
            leaves,
            boxes: Vec::new(),
        };
        while nodes > 1 {
            tree.boxes.push(vec![[[f32::INFINITY; WIDTH], [f32::NEG_INFINITY; WIDTH]]; nodes.div_ceil(WIDTH) * dims]);
            (0..nodes).for_each(|child| tree.enclose(tree.boxes.len() - 1, child));
            nodes = nodes.div_ceil(WIDTH);
        }
        Ok(tree)
    }

    /// Sets the box around a node of `level`, which its parent holds.
    fn enclose(&mut self, level: usize, node: usize) {
        for dim in 0..self.dims {
            let [low, high] = match level {
                0 => [self.leaves[node * self.dims + dim]; 2],
                _ => self.boxes[level - 1][node * self.dims + dim],
            };
            let parent = &mut self.boxes[level][node / WIDTH * self.dims + dim];
            parent[0][node % WIDTH] = low.into_iter().fold(f32::INFINITY, f32::min);
            parent[1][node % WIDTH] =
                high.into_iter().filter(|value| value.is_finite()).fold(f32::NEG_INFINITY, f32::max);
        }
    }

    /// Takes a point out of later searches, as matching without replacement needs, and shrinks the boxes above it.
    pub fn remove(&mut self, position: u32) {
        let mut node = self.place[position as usize] as usize;
        self.leaves[node / WIDTH * self.dims..][..self.dims]
            .iter_mut()
            .for_each(|lanes| lanes[node % WIDTH] = f32::INFINITY);
        for level in 0..self.boxes.len() {
            node /= WIDTH;
            self.enclose(level, node);
        }
    }

    /// Each child's squared distance, rounded down to make room for its lane in the low bits.
    #[inline(always)]
    fn measure(&self, level: usize, node: usize, query: &[f32]) -> [u32; WIDTH] {
        let mut sums = [0.0f32; WIDTH];
        if level == 0 {
            for (lanes, &value) in self.leaves[node * self.dims..].iter().zip(query) {
                for lane in 0..WIDTH {
                    sums[lane] += (lanes[lane] - value) * (lanes[lane] - value);
                }
            }
        } else {
            for ([low, high], &value) in self.boxes[level - 1][node * self.dims..].iter().zip(query) {
                for lane in 0..WIDTH {
                    let below = low[lane] - value;
                    let above = value - high[lane];
                    let gap = if below > above { below } else { above };
                    let gap = if gap > 0.0 { gap } else { 0.0 };
                    sums[lane] += gap * gap;
                }
            }
        }
        let mut keys = [0; WIDTH];
        for lane in 0..WIDTH {
            keys[lane] = sums[lane].to_bits() & !15 | lane as u32;
        }
        keys
    }

    /// Offers the `collector` every point that could be among the nearest to `row`, visiting the nearer boxes first.
    pub fn search(&self, index: &Index, row: u32, collector: &mut Collector) {
        let point = index.space.point(row);
        let error = rounding(self.dims);
        let length = dot(point, point).sqrt();
        if length * self.scale > 1e15 {
            // So far outside the tree, single precision would overflow.
            return self.order.iter().for_each(|&position| index.offer(row, position, collector));
        }
        let query: Vec<f32> = point.iter().map(|value| (value * self.scale) as f32).collect();
        // Rounding the two points moves their distance by at most `error` times their lengths.
        let limit = |reach: f64| {
            let radius = (reach.sqrt() * (1.0 + error) + error * length) * self.scale;
            ((radius * radius + UNDERFLOW).min(1e38) as f32).to_bits() | 15
        };
        vectorised(
            #[inline(always)]
            || {
                // For each level: the node being visited, its children's keys, and the least key not yet visited.
                let mut nodes = [0; DEPTH];
                let mut keys = [[0; WIDTH]; DEPTH];
                let mut floors = [0u32; DEPTH];
                let mut level = self.boxes.len();
                let mut farthest = limit(collector.reach);
                keys[level] = self.measure(level, 0, &query);
                while level <= self.boxes.len() {
                    let floor = floors[level];
                    let next = keys[level]
                        .iter()
                        .fold(u32::MAX, |least, key| least.min(key.wrapping_sub(floor)))
                        .saturating_add(floor);
                    if next > farthest {
                        level += 1;
                        continue;
                    }
                    floors[level] = next + 1;
                    let child = nodes[level] * WIDTH + (next & 15) as usize;
                    if level == 0 {
                        index.offer_at(
                            row,
                            self.order[child],
                            || squared_distance(point, &self.exact[child * self.dims..]),
                            collector,
                        );
                        farthest = limit(collector.reach);
                    } else {
                        level -= 1;
                        nodes[level] = child;
                        keys[level] = self.measure(level, child, &query);
                        floors[level] = 0;
                    }
                }
            },
        );
    }
}
