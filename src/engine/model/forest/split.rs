//! The best split of a node, from histograms.

use crate::cohort::{Feature, Values};
use crate::numeric::summary::sorted;

/// Bins of a quantity. One bit of a word marks each that a node occupies.
const BINS: usize = 64;
/// The fewest splitting rows in a leaf.
pub const LEAF: usize = 3;

pub struct Binned {
    pub bins: Vec<u16>,
    /// The number of levels, for a category.
    levels: Option<usize>,
    /// How many bins there are.
    pub count: usize,
}

impl Binned {
    /// A quantity is cut at quantiles of its distinct values in the `arm`. There is a bin for each of the `rows`.
    pub fn cut(feature: &Feature, arm: &[u32], rows: &[u32]) -> Self {
        match &feature.values {
            Values::Levels { codes, names } => Self {
                bins: rows.iter().map(|&row| codes[row as usize] as u16).collect(),
                levels: Some(names.len()),
                count: names.len(),
            },
            Values::Numbers { values, .. } => {
                let mut distinct =
                    sorted(arm.iter().step_by(arm.len().div_ceil(1 << 16)).map(|&row| values[row as usize]).collect());
                distinct.dedup();
                let count = BINS.min(distinct.len());
                let edge = |bin: usize| bin * distinct.len() / count;
                // The cut is off centre so that no value on a regular grid falls on it, where rounding would decide.
                let cuts: Vec<f64> = (1..count)
                    .map(edge)
                    .map(|at| distinct[at - 1] + 0.499_871 * (distinct[at] - distinct[at - 1]))
                    .collect();
                Self {
                    bins: rows
                        .iter()
                        .map(|&row| cuts.partition_point(|&cut| cut < values[row as usize]) as u16)
                        .collect(),
                    levels: None,
                    count,
                }
            }
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
    /// A level that the node's splitting rows lack. Such rows take the node's own mean.
    Neither,
}

#[derive(Debug, Clone)]
pub enum Cut {
    /// Bins up to this one go left.
    UpTo(u16),
    Sides(Box<[Side]>),
}

/// The count and the total of the outcome.
pub type Tally = (f64, f64);

/// Scans bins in order. Gives the best gain, the last bin on the left and the first on the right.
#[inline(always)]
fn best_cut(
    bins: impl Iterator<Item = (usize, Tally)>,
    (rows, total): Tally,
    mut least: f64,
) -> Option<(f64, usize, usize)> {
    let mut left = 0.0;
    let mut sum = 0.0;
    let mut previous = 0;
    let mut best = None;
    for (bin, tally) in bins {
        let excess = sum * rows - total * left;
        let sizes = left * (rows - left) * rows;
        // The margin lets the first of two equal gains win, whatever the rounding.
        if excess * excess > least * (1.0 + 1e-9) * sizes && left.min(rows - left) >= LEAF as f64 {
            least = excess * excess / sizes;
            best = Some((least, previous, bin));
        }
        left += tally.0;
        sum += tally.1;
        previous = bin;
    }
    best
}

/// The split of `rows` on this column that lowers the squared error most, if by more than `least`.
pub fn best(column: &Binned, rows: &[u32], outcomes: &[f64], total: f64, least: f64) -> Option<(f64, Cut)> {
    let whole = (rows.len() as f64, total);
    let cells = rows.iter().map(|&row| column.bins[row as usize] as usize).zip(outcomes);
    let Some(levels) = column.levels else {
        let mut tallies = [(0.0, 0.0); BINS];
        let mut occupied = 0u64;
        for (bin, outcome) in cells {
            let tally = &mut tallies[bin % BINS];
            *tally = (tally.0 + 1.0, tally.1 + outcome);
            occupied |= 1 << (bin % BINS);
        }
        let bins = std::iter::from_fn(|| {
            let bin = occupied.trailing_zeros() as usize;
            occupied &= occupied.wrapping_sub(1);
            Some((bin, *tallies.get(bin)?))
        });
        return best_cut(bins, whole, least).map(|(gain, left, right)| (gain, Cut::UpTo(((left + right) / 2) as u16)));
    };
    let mut tallies = vec![(0.0, 0.0); levels];
    let mut present = Vec::new();
    for (level, outcome) in cells {
        if tallies[level].0 == 0.0 {
            present.push(level);
        }
        tallies[level] = (tallies[level].0 + 1.0, tallies[level].1 + outcome);
    }
    best_partition(&tallies, present, whole, least)
}

/// The same from the tallies of all the column's bins.
pub fn best_among(column: &Binned, tallies: &[Tally], whole: Tally, least: f64) -> Option<(f64, Cut)> {
    let occupied = tallies.iter().copied().enumerate().filter(|(_, tally)| tally.0 > 0.0);
    if column.levels.is_some() {
        return best_partition(tallies, occupied.map(|(level, _)| level).collect(), whole, least);
    }
    best_cut(occupied, whole, least).map(|(gain, left, right)| (gain, Cut::UpTo(((left + right) / 2) as u16)))
}

/// The best partition of levels is a cut in the order of their means (Fisher 1958).
fn best_partition(tallies: &[Tally], mut present: Vec<usize>, whole: Tally, least: f64) -> Option<(f64, Cut)> {
    let mean = |level: usize| (tallies[level].1 / tallies[level].0) as f32;
    present.sort_by(|&a, &b| mean(a).total_cmp(&mean(b)));
    let (gain, last, _) = best_cut(present.iter().map(|&level| tallies[level]).enumerate(), whole, least)?;
    let mut sides = vec![Side::Neither; tallies.len()];
    present
        .iter()
        .enumerate()
        .for_each(|(rank, &level)| sides[level] = if rank <= last { Side::Left } else { Side::Right });
    Some((gain, Cut::Sides(sides.into())))
}
