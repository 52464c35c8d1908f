//! Sampling weights in pairs and small sets.
//!
//! Partners are alike in their score, and not in their weights. One that took its partner's weight would leave the
//! matched controls a picture of the sample and not of the population. So each keeps its own weight, times its use as a
//! partner (Ridgeway et al. 2015). Those are scaled to the other arm's total in blocks of sets with like scores,
//! which allows for arms that were sampled at different rates.

use base::arm::{Arm, ByArm};

use super::{Sets, Space};
use crate::cohort::Cohort;

/// A ratio of totals over fewer sets than this is noticeably biased.
pub const SMALLEST_BLOCK: usize = 20;

/// How much of the other arm each row stands in for.
pub fn shares(sets: &Sets, cohort: &Cohort, space: &Space) -> Vec<f64> {
    let stratum = |set: &ByArm<&[u32]>| cohort.stratum[set.treated[0] as usize];
    let mut ordered: Vec<ByArm<&[u32]>> = sets.iter().collect();
    ordered.sort_by(|a, b| {
        stratum(a).cmp(&stratum(b)).then(space.logit(a.treated[0]).total_cmp(&space.logit(b.treated[0])))
    });

    let mut shares = vec![0.0; cohort.len()];
    for in_stratum in ordered.chunk_by(|a, b| stratum(a) == stratum(b)) {
        let count = in_stratum.len();
        let blocks = (count / count.isqrt().max(SMALLEST_BLOCK)).max(1);
        for block in 0..blocks {
            share_in_block(&in_stratum[block * count / blocks..(block + 1) * count / blocks], cohort, &mut shares);
        }
    }
    shares
}

fn share_in_block(block: &[ByArm<&[u32]>], cohort: &Cohort, shares: &mut [f64]) {
    for arm in Arm::BOTH {
        let mut wanted = 0.0;
        let mut given = 0.0;
        for set in block {
            wanted += set[arm.other()].iter().map(|&row| cohort.weight(row as usize)).sum::<f64>();
            let uses = set[arm.other()].len() as f64 / set[arm].len() as f64;
            for &row in set[arm] {
                shares[row as usize] = uses * cohort.weight(row as usize);
                given += shares[row as usize];
            }
        }
        for &row in block.iter().flat_map(|set| set[arm]) {
            shares[row as usize] *= wanted / given;
        }
    }
}
