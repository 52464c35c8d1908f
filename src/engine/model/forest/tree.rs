//! One honest tree: one set of rows chooses the splits, and another gives the means.

use rand::seq::SliceRandom;

use super::split::{self, Binned, Cut, LEAF, Side};
use crate::numeric::random::Stream;
use base::error::Result;
use base::job::Job;

struct Split {
    feature: u32,
    /// The left child; the right one follows it.
    left: u32,
    cut: Cut,
}

struct ForestNode {
    mean: f64,
    split: Option<Split>,
}

pub struct Tree {
    nodes: Vec<ForestNode>,
}

/// Moves the rows that pass to the front, and counts them. It has no branch to mispredict.
#[inline(always)]
fn partition(rows: &mut [u32], passes: impl Fn(u32) -> bool) -> usize {
    let mut front = 0;
    for index in 0..rows.len() {
        let passed = passes(rows[index]);
        rows.swap(front, index);
        front += usize::from(passed);
    }
    front
}

impl Split {
    /// The rows that go left, right and nowhere.
    fn divide<'a>(&self, columns: &[Binned], rows: &'a mut [u32]) -> [&'a mut [u32]; 3] {
        let bins = &columns[self.feature as usize].bins;
        let (left, moving) = match &self.cut {
            Cut::UpTo(last) => (partition(rows, |row| bins[row as usize] <= *last), rows.len()),
            Cut::Sides(sides) => {
                let side = |row: u32| sides[bins[row as usize] as usize];
                let moving = partition(rows, |row| side(row) != Side::Neither);
                (partition(&mut rows[..moving], |row| side(row) == Side::Left), moving)
            }
        };
        let (moving, staying) = rows.split_at_mut(moving);
        let (left, right) = moving.split_at_mut(left);
        [left, right, staying]
    }
}

fn average(outcome: &[f64], rows: &[u32]) -> f64 {
    rows.iter().map(|&row| outcome[row as usize]).sum::<f64>() / rows.len() as f64
}

impl Tree {
    /// Also gives each feature's gain, as far as the estimating rows bear it out. On the splitting
    /// rows alone, a category with many levels would gain much from noise.
    pub fn grow(
        columns: &[Binned],
        outcome: &[f64],
        mut halves: [Vec<u32>; 2],
        draws: &mut Stream,
        job: &Job,
    ) -> Result<(Self, Vec<f64>)> {
        let mut nodes = vec![ForestNode { mean: 0.0, split: None }];
        let mut gains = vec![0.0; columns.len()];
        let mut features: Vec<usize> = (0..columns.len()).collect();
        let tried = (2 * columns.len()).div_ceil(3).min(columns.len().isqrt() + 20);
        let mut outcomes = Vec::new();

        let [splitting, estimating] = &mut halves;
        let mut pending = vec![(0, &mut splitting[..], &mut estimating[..])];
        while let Some((node, splitting, estimating)) = pending.pop() {
            // A node with no rows to estimate from keeps its parent's mean.
            if !estimating.is_empty() {
                nodes[node].mean = average(outcome, estimating);
            }
            if splitting.len() < 2 * LEAF || estimating.len() < 2 {
                continue;
            }

            job.check()?;
            outcomes.clear();
            outcomes.extend(splitting.iter().map(|&row| outcome[row as usize]));
            let (total, squares) =
                outcomes.iter().fold((0.0, 0.0), |sums, value| (sums.0 + value, sums.1 + value * value));
            let mut least = 1e-12 * squares;
            let mut best = None;
            for &feature in &*features.partial_shuffle(draws, tried).0 {
                if let Some((gain, cut)) = split::best(&columns[feature], splitting, &outcomes, total, least) {
                    least = gain;
                    best = Some(Split { feature: feature as u32, left: nodes.len() as u32, cut });
                }
            }
            let Some(split) = best else { continue };

            let mean = nodes[node].mean;
            let splitting = split.divide(columns, splitting);
            let estimating = split.divide(columns, estimating);
            let left = estimating[0].len() as f64;
            let right = estimating[1].len() as f64;
            if left.min(right) > 0.0 {
                let seen = average(outcome, splitting[0]) - average(outcome, splitting[1]);
                let borne_out = average(outcome, estimating[0]) - average(outcome, estimating[1]);
                gains[split.feature as usize] += left * right / (left + right) * seen * borne_out;
            }
            for (splitting, estimating) in splitting.into_iter().zip(estimating).take(2) {
                pending.push((nodes.len(), splitting, estimating));
                nodes.push(ForestNode { mean, split: None });
            }
            nodes[node].split = Some(split);
        }
        nodes.shrink_to_fit();
        Ok((Self { nodes }, gains))
    }

    /// Predicts as many rows as `out` holds, starting at row `first`.
    pub fn predict(&self, columns: &[Binned], first: usize, out: &mut [f64]) {
        let mut rows: Vec<u32> = (first as u32..(first + out.len()) as u32).collect();
        let mut pending = vec![(0, &mut rows[..])];
        while let Some((node, mut rows)) = pending.pop() {
            let ForestNode { mean, split } = &self.nodes[node as usize];
            if let Some(split) = split.as_ref().filter(|_| !rows.is_empty()) {
                let [left, right, staying] = split.divide(columns, rows);
                pending.extend([(split.left, left), (split.left + 1, right)]);
                rows = staying;
            }
            rows.iter().for_each(|&row| out[row as usize - first] = *mean);
        }
    }
}
