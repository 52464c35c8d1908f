//! How alike two sites' residuals are, by the distance between them.

use serde::Serialize;

use super::areas::Sites;
use crate::numeric::{ascending, gather};

/// Past this many sites, runs of neighbouring ones are taken at even steps.
const MOST_SITES: usize = 600;
const RUN: usize = 4;

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Band {
    /// The mean distance of its pairs.
    pub km: f64,
    pub pairs: usize,
    pub correlation: f64,
    /// How far from zero chance alone takes the correlation, one time in twenty.
    pub chance: f64,
}

impl Band {
    fn new(km: f64, pairs: usize, correlation: f64) -> Self {
        Self { km, pairs, correlation, chance: 1.96 / (pairs as f64).sqrt() }
    }
}

/// Clusters that share a place come first, if any do. The next band holds one pair for every two sites, and each further one twice as many as the last.
pub(super) fn measure(sites: &Sites) -> Vec<Band> {
    let areas = sites.areas(&sites.blocks(sites.all_halvings()));
    let z = sites.z_scores(&areas);
    let step = areas.len().div_ceil(MOST_SITES);
    let chosen: Vec<usize> = (0..areas.len()).filter(|site| (site / RUN).is_multiple_of(step)).collect();

    let mut distances = Vec::new();
    let mut products = Vec::new();
    for (rank, &one) in chosen.iter().enumerate() {
        for &other in &chosen[..rank] {
            distances.push(areas[one].place.km_to(areas[other].place));
            products.push(z[one] * z[other]);
        }
    }

    let order = ascending(&distances);
    let mut rest = &order[..];
    let mut size = chosen.len() / 2;
    let mut bands = Vec::new();
    bands.extend(
        sites
            .at_no_distance()
            .map(|together| Band::new(0.0, together.pairs, together.products / together.pairs as f64)),
    );
    while !rest.is_empty() {
        let band;
        (band, rest) = rest.split_at(if rest.len() < 2 * size { rest.len() } else { size });
        let mean = |values: &[f64]| gather::<_, Vec<f64>>(values, band).iter().sum::<f64>() / band.len() as f64;
        bands.push(Band::new(mean(&distances), band.len(), mean(&products)));
        size *= 2;
    }
    bands
}
