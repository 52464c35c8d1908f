//! An honest regression forest (Wager and Athey 2018) whose trees sample whole clusters.

mod split;
mod tree;

use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::folds::by_cluster;
use super::{Arm, Fit, STEPS, Training};
use crate::error::Result;
use crate::numeric::random::{Purpose, stream};
use crate::numeric::{add_scaled, gather};
use split::Binned;
use tree::Tree;

/// The most rows that a tree splits on, and the most that it estimates from.
const HALF: usize = 50_000;
/// Rows that go down the trees together.
const BATCH: usize = 4096;

/// A tree, its gain from each feature, and which of the arm's clusters it saw, as bits.
struct Grown {
    tree: Tree,
    gains: Vec<f64>,
    saw: Vec<u64>,
}

pub fn fit(training: &Training, arm: &Arm) -> Result<Fit> {
    let Training { cohort, features, spec, job, .. } = *training;
    let columns: Vec<Binned> = features.par_iter().map(|feature| Binned::cut(feature, &arm.rows)).collect();
    let clusters: Vec<&[u32]> = by_cluster(cohort, &arm.rows).collect();
    let trees = spec.model.trees;
    let grow = |index: usize| {
        job.advance((index + 1) * STEPS / trees - index * STEPS / trees)?;
        let mut draws = stream(spec.seed, Purpose::Tree, index);
        let mut order: Vec<u32> = (0..clusters.len() as u32).collect();
        // A third of the clusters choose the splits, a third fill the leaves, and a third are held out.
        let third = ((clusters.len() + 1) / 3).min(HALF);
        let chosen = order.partial_shuffle(&mut draws, (2 * third).clamp(1, clusters.len().max(2) - 1)).0;
        let mut saw = vec![0u64; cohort.clusters().div_ceil(64)];
        for cluster in chosen.iter().map(|&chosen| cohort.cluster[clusters[chosen as usize][0] as usize] as usize) {
            saw[cluster / 64] |= 1 << (cluster % 64);
        }
        let mut halves = match chosen.split_at(chosen.len() / 2) {
            ([], only) => {
                let mut rows = clusters[only[0] as usize].to_vec();
                rows.shuffle(&mut draws);
                [rows.split_off(rows.len().div_ceil(2)), rows]
            }
            (first, second) => [first, second].map(|half| gather::<_, Vec<_>>(&clusters, half).concat()),
        };
        for half in halves.iter_mut().filter(|half| half.len() > HALF) {
            *half = half.partial_shuffle(&mut draws, HALF).0.to_vec();
        }
        let (tree, gains) = Tree::grow(&columns, &arm.outcome, halves, &mut draws, job)?;
        Ok(Grown { tree, gains, saw })
    };
    let forest: Vec<Grown> = (0..trees).into_par_iter().map(grow).collect::<Result<_>>()?;

    let mut fitted = vec![0.0; cohort.len()];
    let mut held_out = vec![0.0; cohort.len()];
    let batches = fitted.par_chunks_mut(BATCH).zip(held_out.par_chunks_mut(BATCH)).enumerate();
    batches.try_for_each(|(batch, (fitted, held_out))| {
        let first = batch * BATCH;
        let size = fitted.len();
        let mut values = vec![0.0; size];
        let mut votes = vec![0.0; size];
        for grown in &forest {
            job.check()?;
            grown.tree.predict(&columns, first, &mut values);
            add_scaled(fitted, (trees as f64).recip(), &values);
            for (((sum, votes), value), &cluster) in
                held_out.iter_mut().zip(&mut votes).zip(&values).zip(&cohort.cluster[first..])
            {
                let unseen = f64::from(grown.saw[cluster as usize / 64] >> (cluster % 64) & 1 == 0);
                *sum += unseen * value;
                *votes += unseen;
            }
        }
        // A cluster that every tree saw is predicted by the arm's mean, which is zero here.
        held_out.iter_mut().zip(votes).for_each(|(sum, votes)| *sum /= f64::max(votes, 1.0));
        Ok(())
    })?;
    if clusters.len() < 2 {
        held_out.clone_from(&fitted);
    }
    let mut importance = vec![0.0; features.len()];
    forest.iter().for_each(|grown| add_scaled(&mut importance, 1.0, &grown.gains));
    importance.iter_mut().for_each(|gain| *gain = gain.max(0.0));
    let total = importance.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    Ok(Fit {
        fitted,
        held_out,
        implied: Vec::new(),
        terms: 0,
        importance: importance.iter().map(|gain| gain / total).collect(),
    })
}
