//! Blocks of whole clusters, each of which is held out in turn.

use super::Fit;
use super::basis::Basis;
use super::training::STEPS;
use crate::cohort::Cohort;
use crate::numeric::lists::Lists;
use crate::numeric::regressors::{Normal, predict_each};
use crate::numeric::summary::Components;
use crate::numeric::{ascending, gather};
use base::error::Result;
use base::job::Job;
use base::parallel;

/// Up to this many clusters are held out one at a time.
const BLOCKS: usize = 50;
/// Folds for choosing a penalty.
pub const FOLDS: usize = 5;

/// Rows, in the sample's order, split where the cluster changes.
pub fn by_cluster<'a>(cohort: &'a Cohort, rows: &'a [u32]) -> impl Iterator<Item = &'a [u32]> {
    rows.chunk_by(|&a, &b| cohort.cluster[a as usize] == cohort.cluster[b as usize])
}

/// Some rows' values, in the same order, split where the cluster changes.
pub fn in_clusters<'a>(cohort: &Cohort, rows: &[u32], mut values: &'a [f64]) -> Vec<&'a [f64]> {
    by_cluster(cohort, rows).filter_map(|members| values.split_off(..members.len())).collect()
}

/// The variance between and within clusters, among some rows' entries in a list that has one for each row.
pub fn components(cohort: &Cohort, rows: &[u32], values: &[f64]) -> Components {
    if rows.len() == cohort.len() {
        return Components::estimate(cohort.spans().map(|span| &values[span]));
    }
    Components::estimate(in_clusters(cohort, rows, &gather::<_, Vec<_>>(values, rows)))
}

pub struct Blocks {
    /// The rows to learn from.
    pub rows: Lists<u32>,
    /// Each cluster's block, if it has such rows.
    block_of: Vec<Option<u32>>,
}

impl Blocks {
    /// A wide model gets fewer blocks, to bound its time and memory.
    pub fn most_for_width(width: usize) -> usize {
        match width {
            ..=120 => BLOCKS,
            121..=1000 => 4 * FOLDS,
            _ => FOLDS,
        }
    }

    /// Deals the clusters of `rows` into as many blocks as a model of `width` columns can afford.
    pub fn for_width(cohort: &Cohort, rows: &[u32], outcome: &[f64], width: usize) -> Self {
        Self::deal(cohort, rows, outcome, Self::most_for_width(width))
    }

    /// Clusters are dealt out in order of their mean outcome, so the blocks are alike and need no seed.
    pub fn deal(cohort: &Cohort, rows: &[u32], outcome: &[f64], most: usize) -> Self {
        let mut clusters = Vec::new();
        let mut means = Vec::new();
        for members in by_cluster(cohort, rows) {
            let mean = members.iter().map(|&row| outcome[row as usize]).sum::<f64>() / members.len() as f64;
            clusters.push(cohort.cluster[members[0] as usize]);
            // Single precision keeps equal means equal when the outcome is shifted or rescaled.
            means.push(f64::from(mean as f32));
        }

        let count = most.min(clusters.len());
        let mut block_of = vec![None; cohort.clusters()];
        for (rank, position) in ascending(&means).into_iter().enumerate() {
            block_of[clusters[position as usize] as usize] = Some((rank % count) as u32);
        }

        let members = rows.iter().filter_map(|&row| Some((block_of[cohort.cluster[row as usize] as usize]?, row)));
        Self { rows: Lists::grouping(count, members), block_of }
    }

    /// All the clusters, dealt out as they stand: first those that are mostly in one arm, and then the next.
    /// No outcome has a say, so a block is a fair test of a fit that left it out.
    pub fn deal_by_turns(cohort: &Cohort, most: usize) -> Self {
        let mut turns = vec![0.0; cohort.arm_numbers().len()];
        for (arm, turn) in cohort.arms_by_appearance().into_iter().rev().zip(0..) {
            turns[arm] = f64::from(turn);
        }
        let by_row: Vec<f64> = (0..cohort.len()).map(|row| turns[cohort.number(row)]).collect();
        Self::deal(cohort, &cohort.seen_among(cohort.all_rows()), &by_row, most)
    }

    /// The block that holds out the row's cluster; `None` if that cluster has no rows to learn from.
    pub fn block_of_row(&self, cohort: &Cohort, row: usize) -> Option<usize> {
        self.block_of[cohort.cluster[row] as usize].map(|block| block as usize)
    }

    /// The number of blocks. With fewer than two, nothing can be held out.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Each block's least-squares sums.
    pub fn sums(
        &self,
        basis: &Basis,
        observe: &(dyn Fn(usize) -> (f64, f64) + Sync),
        job: &Job,
    ) -> Result<Vec<Normal>> {
        parallel::try_map(0..self.len(), |block| Normal::sum(basis, self.rows.get(block), observe, job))
    }

    /// Every row's prediction from the `whole` fit, and from the coefficients that `without` gives for its cluster's block.
    /// Where nothing can be held out, the two are the same.
    pub fn predict(
        &self,
        cohort: &Cohort,
        basis: &Basis,
        whole: &[f64],
        without: &(dyn Fn(usize) -> Result<Vec<f64>> + Sync),
        job: &Job,
    ) -> Result<Fit> {
        // The clusters that are in no block come last.
        let blocks = if self.len() < 2 { 0 } else { self.len() };
        let members = (0..cohort.len())
            .map(|row| (self.block_of_row(cohort, row).unwrap_or(blocks).min(blocks) as u32, row as u32));
        let rows = Lists::grouping(blocks + 1, members);
        let predictions = parallel::try_map(0..=blocks, |block| {
            job.advance(STEPS / 2 / (blocks + 1))?;
            let others = if block < blocks { without(block)? } else { whole.to_vec() };
            predict_each(basis, rows.get(block), &[whole, &others], job)
        })?;

        let mut fit = Fit { fitted: vec![0.0; cohort.len()], held_out: vec![0.0; cohort.len()], ..Fit::default() };
        for (rows, own) in rows.iter().zip(predictions) {
            for ((&row, &fitted), &held_out) in rows.iter().zip(&own[0]).zip(&own[1]) {
                fit.fitted[row as usize] = fitted;
                fit.held_out[row as usize] = held_out;
            }
        }
        Ok(fit)
    }
}
