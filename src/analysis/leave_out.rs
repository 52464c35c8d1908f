//! Each cluster's weight, and the estimate when it is left out and the analysis is run again.

use rayon::prelude::*;
use serde::Serialize;

use super::{Analysis, Effect};
use crate::arm::ByArm;
use crate::diagnostics::clusters::shares;
use crate::error::{Result, refuse};
use crate::job::{Job, Stage};
use crate::matching::Estimand;
use crate::numeric::sorted_by;

#[derive(Debug, Clone, Serialize)]
pub struct ClusterRow {
    pub estimand: Estimand,
    pub cluster: String,
    pub rows: usize,
    pub treated: usize,
    /// Its share of the treated arm's weight, and of the control arm's.
    pub treated_share: f64,
    pub control_share: f64,
    /// `None` if the analysis fails without it, or it was not among those rerun.
    pub estimate_without: Option<f64>,
}

/// Every cluster, the heaviest first. The first `reruns` are each left out in turn.
pub fn cluster_rows(analysis: &Analysis, estimand: Estimand, reruns: usize, job: &Job) -> Result<Vec<ClusterRow>> {
    let design = analysis.design();
    let cohort = analysis.cohort();
    if !cohort.clustered {
        refuse!(Spec, "no cluster column is named, so there are no clusters to list. Set `columns.cluster`.");
    }
    let weights = design.weights(estimand);
    let ByArm { control, treated } = ByArm::from_fn(|arm| shares(cohort, &weights, arm));
    let order = sorted_by(&(0..cohort.clusters() as u32).collect::<Vec<_>>(), |cluster| {
        -control[cluster as usize] - treated[cluster as usize]
    });
    let position = design.estimands.iter().position(|&offered| offered == weights.estimand).unwrap_or(0);
    job.begin(Stage::Repeating, reruns.min(order.len()))?;
    let describe = |(rank, &cluster): (usize, &u32)| {
        let cluster = cluster as usize;
        let mut without = None;
        if rank < reruns {
            let rest = cohort.of_clusters((0..cohort.clusters()).filter(|&other| other != cluster)).rescaled();
            without = Effect::rerun(rest, &analysis.spec, &job.part(), |effect| Ok(effect.estimate))?;
            job.advance(1)?;
        }
        Ok(ClusterRow {
            estimand: weights.estimand,
            cluster: cohort.notes.clusters[cluster].clone(),
            rows: cohort.span(cluster).len(),
            treated: cohort.treated[cohort.span(cluster)].iter().filter(|&&arm| arm).count(),
            treated_share: treated[cluster],
            control_share: control[cluster],
            estimate_without: without.map(|estimates| estimates[position]),
        })
    };
    order.par_iter().enumerate().with_max_len(1).map(describe).collect()
}
