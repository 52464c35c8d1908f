//! Boosted trees (Friedman 2001) on what a regression leaves. Every prediction is from trees that did not see its cluster.

use rayon::prelude::*;

use super::boosted_tree::BoostedTree;
use super::folds::{Blocks, FOLDS, components};
use super::forest::split::Binned;
use super::histogram::Histograms;
use super::search::surveyed_rows;
use crate::cohort::{Cohort, Feature};
use crate::numeric::summary::Components;
use crate::numeric::{dot, gather};
use base::error::Result;
use base::job::Job;
use base::parallel;

const MOST_ROUNDS: usize = 150;
/// Boosting ends after this many rounds with no new best.
const PATIENCE: usize = 10;
/// Trees are kept only if they lower the held-out error by this share.
const WORTHWHILE: f64 = 0.002;

/// What the trees learn from. Its rows are the surveyed ones, numbered among themselves.
struct Lesson {
    /// Each row's.
    clusters: Vec<u32>,
    histograms: Histograms,
    /// The variance between clusters over that within them.
    ratio: f64,
}

/// The trees that leave one fold out.
struct Fold {
    learns_from: Vec<u32>,
    held_out: Vec<u32>,
    /// For every surveyed row, what is still to be explained.
    left: Vec<f64>,
    trees: Vec<BoostedTree>,
}

pub struct Boosted {
    pub rounds: usize,
    /// What the trees add to each row's prediction, if it were in each arm.
    pub additions: Vec<Vec<f64>>,
}

impl Lesson {
    /// The errors in `rows` less their cluster's predicted level. Trees that chased that would only learn the clusters.
    fn gradient(&self, left: &[f64], rows: &[u32]) -> Vec<f64> {
        let mut gradient: Vec<f64> = gather(left, rows);
        let mut rest = &mut gradient[..];
        let by_cluster = rows.chunk_by(|&a, &b| self.clusters[a as usize] == self.clusters[b as usize]);
        for members in by_cluster.take_while(|_| self.ratio > 0.0) {
            let Some(errors) = rest.split_off_mut(..members.len()) else { break };
            let level = errors.iter().sum::<f64>() * self.ratio / (1.0 + errors.len() as f64 * self.ratio);
            for error in errors {
                *error -= level;
            }
        }
        gradient
    }

    fn loss(&self, fold: &Fold) -> f64 {
        dot(&self.gradient(&fold.left, &fold.held_out), &gather::<_, Vec<_>>(&fold.left, &fold.held_out))
    }

    /// Adds a tree, and gives the held-out loss.
    fn add_tree(&self, fold: &mut Fold) -> f64 {
        let targets = self.gradient(&fold.left, &fold.learns_from);
        let tree = BoostedTree::grow(&self.histograms, fold.learns_from.clone(), targets, &mut fold.left);
        for row in fold.held_out.iter().map(|&row| row as usize) {
            fold.left[row] -= tree.predict(|feature| self.histograms.columns[feature].bins[row]);
        }
        fold.trees.push(tree);
        self.loss(fold)
    }

    /// Grows every fold's trees in step, and gives the number of rounds that predicts best.
    fn boost(&self, folds: &mut [Fold], job: &Job) -> Result<usize> {
        let at_first: f64 = folds.iter().map(|fold| self.loss(fold)).sum();
        let mut least = at_first;
        let mut best = 0;
        for round in 1..=MOST_ROUNDS {
            job.check()?;
            let losses: Vec<f64> = parallel::map(folds.iter_mut(), |fold| self.add_tree(fold));
            let loss: f64 = losses.iter().sum();
            if loss < least * (1.0 - 1e-4) {
                least = loss;
                best = round;
            } else if round >= best + PATIENCE {
                break;
            }
        }
        Ok(if least < (1.0 - WORTHWHILE) * at_first { best } else { 0 })
    }
}

/// `features` begin with the treatment. `None` if trees do not help.
pub fn fit(cohort: &Cohort, features: &[Feature], residuals: &[f64], job: &Job) -> Result<Option<Boosted>> {
    let blocks = Blocks::deal_by_turns(cohort, FOLDS);
    let rows = cohort.seen_among(surveyed_rows(cohort));
    if blocks.len() < FOLDS {
        return Ok(None);
    }

    let Components { between, within } = components(cohort, &cohort.seen_among(cohort.all_rows()), residuals);
    let lesson = Lesson {
        clusters: gather(&cohort.cluster, &rows),
        histograms: Histograms::new(parallel::map(features, |feature| Binned::cut(feature, &rows, &rows))),
        ratio: if within > 0.0 { between / within } else { 0.0 },
    };

    let mut folds: Vec<Fold> = Vec::new();
    for block in 0..FOLDS {
        let (held_out, learns_from) = (0..rows.len() as u32)
            .partition(|&position| blocks.block_of_row(cohort, rows[position as usize] as usize) == Some(block));
        folds.push(Fold { learns_from, held_out, left: gather(residuals, &rows), trees: Vec::new() });
    }

    let rounds = lesson.boost(&mut folds, job)?;
    if rounds == 0 {
        return Ok(None);
    }

    let all_rows = cohort.all_rows();
    let columns = if rows == all_rows {
        lesson.histograms.columns
    } else {
        parallel::map(features, |feature| Binned::cut(feature, &rows, &all_rows))
    };
    let indicated = cohort.indicated_arms();
    let additions = parallel::try_map(cohort.arm_numbers(), |arm| {
        let rows = (0..cohort.len()).into_par_iter().map_init(Vec::new, |bins, row| {
            job.check()?;
            bins.clear();
            bins.extend(indicated.iter().map(|&indicated| u16::from(arm == indicated)));
            bins.extend(columns[bins.len()..].iter().map(|column| column.bins[row]));
            let trees = &folds[blocks.block_of_row(cohort, row).unwrap_or(0)].trees[..rounds];
            Ok(trees.iter().map(|tree| tree.predict(|feature| bins[feature])).sum())
        });
        rows.collect()
    })?;
    Ok(Some(Boosted { rounds, additions }))
}
