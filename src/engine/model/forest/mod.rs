//! An honest regression forest (Wager and Athey 2018) whose trees sample whole clusters.

pub(super) mod split;
mod tree;

use rand::seq::SliceRandom;

use super::folds::by_cluster;
use super::training::{ArmRows, STEPS};
use super::{Fit, Training};
use crate::cohort::Cohort;
use crate::numeric::random::{Purpose, Stream, stream};
use crate::numeric::{add_scaled, gather};
use base::error::Result;
use base::job::Job;
use base::parallel;
use base::words::counted;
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

impl Grown {
    /// `clusters` holds the arm's rows, cluster by cluster.
    fn grow(training: &Training, own: &ArmRows, columns: &[Binned], clusters: &[&[u32]], index: usize) -> Result<Self> {
        let Training { cohort, options, job, .. } = *training;
        let mut draws = stream(options.seed, Purpose::Tree, index);

        // A third of the clusters choose the splits, a third fill the leaves, and a third are held out.
        let mut order: Vec<u32> = (0..clusters.len() as u32).collect();
        let third = ((clusters.len() + 1) / 3).min(HALF);
        let chosen = order.partial_shuffle(&mut draws, (2 * third).clamp(1, clusters.len().max(2) - 1)).0;
        let chosen: Vec<&[u32]> = gather(clusters, chosen);

        let mut saw = vec![0u64; cohort.clusters().div_ceil(64)];
        for cluster in chosen.iter().map(|rows| cohort.cluster[rows[0] as usize] as usize) {
            saw[cluster / 64] |= 1 << (cluster % 64);
        }

        let halves = halve(&chosen, &mut draws);
        let (tree, gains) = Tree::grow(columns, &own.outcome, halves, &mut draws, job)?;
        Ok(Self { tree, gains, saw })
    }

    #[inline(always)]
    fn saw(&self, cluster: u32) -> bool {
        self.saw[cluster as usize / 64] >> (cluster % 64) & 1 == 1
    }
}

/// The rows to split on and the rows to estimate from. Only a lone cluster is divided between them.
fn halve(clusters: &[&[u32]], draws: &mut Stream) -> [Vec<u32>; 2] {
    let mut halves = match clusters.split_at(clusters.len() / 2) {
        ([], only) => {
            let mut rows = only.concat();
            rows.shuffle(draws);
            [rows.split_off(rows.len().div_ceil(2)), rows]
        }
        (first, second) => [first.concat(), second.concat()],
    };

    for half in halves.iter_mut().filter(|half| half.len() > HALF) {
        *half = half.partial_shuffle(draws, HALF).0.to_vec();
    }
    halves
}

/// Grows one arm's forest and predicts every row. The held-out predictions are out of bag, by cluster.
pub fn fit(training: &Training, own: &ArmRows) -> Result<Fit> {
    let Training { cohort, features, options, job, .. } = *training;
    let all_rows = cohort.all_rows();
    let columns: Vec<Binned> = parallel::map(features, |feature| Binned::cut(feature, &own.rows, &all_rows));
    let clusters: Vec<&[u32]> = by_cluster(cohort, &own.rows).collect();

    let trees = options.trees;
    let forest: Vec<Grown> = parallel::try_map(0..trees, |index| {
        job.advance((index + 1) * STEPS / trees - index * STEPS / trees)?;
        Grown::grow(training, own, &columns, &clusters, index)
    })?;

    let mut fit = predict(&forest, &columns, cohort, job)?;
    if clusters.len() < 2 {
        fit.held_out.clone_from(&fit.fitted);
    }

    let sampled = if cohort.clustered { " that sample whole clusters" } else { "" };
    fit.method = format!("an honest regression forest of {}{sampled} (Wager and Athey 2018)", counted(trees, "tree"));
    fit.importance = importance(&forest, features.len());
    Ok(fit)
}

/// Each row's mean over all the trees, and over those that did not see its cluster.
fn predict(forest: &[Grown], columns: &[Binned], cohort: &Cohort, job: &Job) -> Result<Fit> {
    let mut fitted = vec![0.0; cohort.len()];
    let mut held_out = vec![0.0; cohort.len()];

    let batches = fitted.chunks_mut(BATCH).zip(held_out.chunks_mut(BATCH)).enumerate();
    parallel::try_map(batches, |(batch, (fitted, held_out))| -> Result<()> {
        let first = batch * BATCH;
        let clusters = &cohort.cluster[first..first + fitted.len()];
        let mut values = vec![0.0; clusters.len()];
        let mut votes = vec![0.0f64; clusters.len()];

        for grown in forest {
            job.check()?;
            grown.tree.predict(columns, first, &mut values);
            add_scaled(fitted, (forest.len() as f64).recip(), &values);
            for (row, &cluster) in clusters.iter().enumerate() {
                let unseen = f64::from(!grown.saw(cluster));
                held_out[row] += unseen * values[row];
                votes[row] += unseen;
            }
        }

        // A cluster that every tree saw is predicted by the arm's mean, which is zero here.
        for (sum, votes) in held_out.iter_mut().zip(votes) {
            *sum /= votes.max(1.0);
        }
        Ok(())
    })?;
    Ok(Fit { fitted, held_out, ..Fit::default() })
}

fn importance(forest: &[Grown], features: usize) -> Vec<f64> {
    let mut gains = vec![0.0; features];
    for grown in forest {
        add_scaled(&mut gains, 1.0, &grown.gains);
    }

    let total = gains.iter().map(|gain| gain.max(0.0)).sum::<f64>().max(f64::MIN_POSITIVE);
    gains.iter().map(|gain| gain.max(0.0) / total).collect()
}
