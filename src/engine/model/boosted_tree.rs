//! One of boosting's trees: shallow, and grown from histograms.

use super::forest::split::{Cut, Side, Tally};
use super::histogram::{Histograms, without};
use crate::numeric::{dot, sum_over};

const RATE: f64 = 0.2;
const DEPTH: usize = 5;
/// A leaf's mean is shrunk as if it held this many more rows with nothing to explain.
const LEAF_PRIOR: f64 = 10.0;

/// A tree's nodes, with the root last.
pub struct BoostedTree(Vec<Node>);

/// A leaf is its own children. So every row takes the same number of steps, and the processor has no branch to guess.
struct Node {
    feature: usize,
    /// For each of that feature's bins.
    goes_right: Vec<bool>,
    children: [usize; 2],
    /// Of a leaf.
    value: f64,
}

/// A tree while it grows.
struct Growing<'a> {
    histograms: &'a Histograms,
    nodes: Vec<Node>,
    /// For every row, what is still to be explained.
    left: &'a mut [f64],
    /// Room for the rows that go right, and for their targets.
    spare: Vec<(u32, f64)>,
}

impl BoostedTree {
    /// Fits the `targets`, one for each of the `rows`, and takes what it predicts for those rows from `left`.
    pub fn grow(histograms: &Histograms, mut rows: Vec<u32>, mut targets: Vec<f64>, left: &mut [f64]) -> Self {
        let tallies = histograms.tally(&rows, &targets);
        let mut tree = Growing { histograms, nodes: Vec::new(), left, spare: vec![(0, 0.0); rows.len()] };
        tree.add_node(&mut rows, &mut targets, Some(tallies), DEPTH);
        Self(tree.nodes)
    }

    /// `bin_of` gives the row's bin in each feature.
    #[inline(always)]
    pub fn predict(&self, bin_of: impl Fn(usize) -> u16) -> f64 {
        let mut node = &self.0[self.0.len() - 1];
        for _ in 0..DEPTH {
            node = &self.0[node.children[usize::from(node.goes_right[usize::from(bin_of(node.feature))])]];
        }
        node.value
    }
}

impl Growing<'_> {
    /// Adds the node of these `rows`, after all that are under it, and gives its place. With no `tallies` it is a leaf.
    fn add_node(&mut self, rows: &mut [u32], targets: &mut [f64], tallies: Option<Vec<Tally>>, depth: usize) -> usize {
        let histograms = self.histograms;
        let total = sum_over(targets, targets, |target, _| target);
        let best = tallies.as_ref().and_then(|tallies| {
            histograms.best_split(tallies, (rows.len() as f64, total), 1e-12 * dot(targets, targets))
        });
        let Some((feature, cut)) = best else { return self.add_leaf(rows, total) };

        let column = &histograms.columns[feature];
        let goes_right: Vec<bool> = match cut {
            Cut::UpTo(last) => (0..column.count).map(|bin| bin > usize::from(last)).collect(),
            Cut::Sides(sides) => sides.iter().map(|&side| side == Side::Right).collect(),
        };
        let staying = self.partition(rows, targets, |row| goes_right[usize::from(column.bins[row as usize])]);
        let rows: [&mut [u32]; 2] = rows.split_at_mut(staying).into();
        let targets: [&mut [f64]; 2] = targets.split_at_mut(staying).into();

        let mut by_side = [None, None];
        if let Some(whole) = tallies.filter(|_| depth > 1) {
            let smaller = usize::from(rows[1].len() < rows[0].len());
            let part = histograms.tally(rows[smaller], targets[smaller]);
            by_side[1 - smaller] = Some(without(whole, &part));
            by_side[smaller] = Some(part);
        }
        let children = [0, 1].map(|side| self.add_node(rows[side], targets[side], by_side[side].take(), depth - 1));
        self.nodes.push(Node { feature, goes_right, children, value: 0.0 });
        self.nodes.len() - 1
    }

    /// It asks about the first feature, which is an indicator of the treatment, and ignores the answer.
    fn add_leaf(&mut self, rows: &[u32], total: f64) -> usize {
        let value = RATE * total / (rows.len() as f64 + LEAF_PRIOR);
        for &row in rows {
            self.left[row as usize] -= value;
        }
        self.nodes.push(Node { feature: 0, goes_right: vec![false; 2], children: [self.nodes.len(); 2], value });
        self.nodes.len() - 1
    }

    /// Moves the rows that go right to the end, with each side still in order, and counts the others.
    fn partition(&mut self, rows: &mut [u32], targets: &mut [f64], goes_right: impl Fn(u32) -> bool) -> usize {
        // Each row is written to both sides and counted on one, which needs no branch.
        let spare = &mut self.spare[..rows.len()];
        let mut staying = 0;
        for position in 0..rows.len() {
            let (row, target) = (rows[position], targets[position]);
            rows[staying] = row;
            targets[staying] = target;
            spare[position - staying] = (row, target);
            staying += usize::from(!goes_right(row));
        }
        for ((row, target), &moved) in rows[staying..].iter_mut().zip(&mut targets[staying..]).zip(&*spare) {
            (*row, *target) = moved;
        }
        staying
    }
}
