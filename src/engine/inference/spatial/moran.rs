//! Moran's (1950) test that each area is like its nearest neighbours, at every scale from sites to regions.

use rayon::prelude::*;
use serde::Serialize;

use super::FEWEST_SITES;
use super::areas::{Area, Sites};
use crate::numeric::distribution::normal_cdf;
use crate::numeric::globe::Gazetteer;
use base::error::Result;
use base::job::Job;

const NEIGHBOURS: usize = 4;

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Moran {
    /// The correlation of a site with its nearest.
    pub moran_i: f64,
    /// One-sided: the least over the scales, times their number.
    pub p_value: f64,
}

impl Moran {
    /// Each scale has a quarter as many areas as the last. Clusters that share a place are one more.
    pub(super) fn test(sites: &Sites, job: &Job) -> Result<Self> {
        let mut scales = Vec::new();
        for halvings in (0..=sites.all_halvings()).rev().step_by(2).filter(|halvings| 1 << halvings >= FEWEST_SITES) {
            job.check()?;
            let areas = sites.areas(&sites.blocks(halvings));
            scales.push(Self::at_one_scale(&areas, &sites.z_scores(&areas)));
        }
        let mut p_values: Vec<f64> = scales.iter().map(|scale| scale.p_value).collect();
        let together = sites.at_no_distance().filter(|together| together.variance > 0.0);
        p_values.extend(together.map(|together| normal_cdf(-together.products / together.variance.sqrt())));

        let least = p_values.iter().copied().fold(1.0, f64::min);
        Ok(Self { moran_i: scales[0].moran_i, p_value: (least * p_values.len() as f64).min(1.0) })
    }

    /// The mean and variance are those over all permutations (Cliff and Ord 1981).
    fn at_one_scale(areas: &[Area], z: &[f64]) -> Self {
        let tree = Gazetteer::build(areas.iter().map(|area| area.place));
        let lists = areas.par_iter().enumerate().map(|(own, area)| {
            let mut nearest = tree.nearest(area.place, NEIGHBOURS + 1);
            nearest.retain(|&other| other as usize != own);
            std::array::from_fn(|rank| nearest[rank] as usize)
        });
        let lists: Vec<[usize; NEIGHBOURS]> = lists.collect();

        let mut products = 0.0;
        let mut mutual = 0.0;
        let mut links = vec![NEIGHBOURS as f64; areas.len()];
        for (own, list) in lists.iter().enumerate() {
            for &other in list {
                products += z[own] * z[other];
                mutual += f64::from(lists[other].contains(&own));
                links[other] += 1.0;
            }
        }

        let n = areas.len() as f64;
        let s0 = n * NEIGHBOURS as f64;
        let s1 = s0 + mutual;
        let s2: f64 = links.iter().map(|links| links * links).sum();
        let kurtosis = z.iter().map(|z| z.powi(4)).sum::<f64>() / n;
        let mean = -1.0 / (n - 1.0);
        let square = n * ((n * n - 3.0 * n + 3.0) * s1 - n * s2 + 3.0 * s0 * s0)
            - kurtosis * ((n * n - n) * s1 - 2.0 * n * s2 + 6.0 * s0 * s0);
        let variance = square / ((n - 1.0) * (n - 2.0) * (n - 3.0) * s0 * s0) - mean * mean;

        let moran_i = products / s0;
        let p_value =
            if kurtosis > 0.0 && variance > 0.0 { normal_cdf((mean - moran_i) / variance.sqrt()) } else { 1.0 };
        Self { moran_i, p_value }
    }
}
