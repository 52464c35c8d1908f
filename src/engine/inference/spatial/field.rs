//! The covariance of areas' residuals: a share of each cluster's own level is a field whose correlation
//! falls exponentially with distance.
//!
//! One map says little about a long range, so no single range or share is picked. Each pair on a grid counts by its
//! restricted likelihood, which allows for the two arms' means having been taken out of the residuals.

use std::ops::Range;

use super::Allowance;
use super::areas::{Area, Sites};
use crate::numeric::dot;
use crate::numeric::lists::Lists;
use crate::numeric::summary::{quantile, sorted};
use crate::numeric::symmetric::Symmetric;
use base::error::Result;
use base::job::Job;
use base::parallel;

/// The fit takes at most two to this power of areas.
const MOST_HALVINGS: u32 = 8;
const RANGES: usize = 8;
/// The field's variance over that of an area's own level.
const ODDS: [f64; 7] = [0.0, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0];
/// At its range, the correlation is e⁻³, or 5%.
const DECAY: f64 = 3.0;

/// One range on the grid.
#[derive(Debug)]
struct GridRange {
    /// What a field of variance one adds to each product of two areas' weights, beyond what squared residuals show.
    unseen: Symmetric,
    /// The field's variance and its square, each summed over the shares with their probabilities.
    variance: f64,
    squared_variance: f64,
}

#[derive(Debug)]
pub struct Field {
    pub range_km: f64,
    ranges: Vec<GridRange>,
    /// The rows of each cluster of each area.
    members: Vec<Vec<Range<usize>>>,
}

/// How an estimate rests on each area.
#[derive(Debug, Clone, PartialEq)]
pub struct Loadings {
    /// Each of its clusters' weighted residuals.
    noises: Lists<f64>,
    /// Its signed weight.
    totals: Vec<f64>,
}

/// One point of the grid.
struct GridFit {
    log_likelihood: f64,
    variance: f64,
}

/// From twice the usual gap between neighbours to twice the width of the map, evenly in the log.
fn ranges(distances: &Symmetric) -> Vec<f64> {
    let size = distances.size();
    let from = |own: usize| (0..size).filter(move |&other| other != own).map(move |other| distances.get(own, other));
    let gaps = sorted((0..size).map(|own| from(own).fold(f64::INFINITY, f64::min)).collect());
    let widest = (0..size).flat_map(from).fold(0.0, f64::max);
    let shortest = quantile(&gaps, 0.5).max(1e-4 * widest);
    (0..RANGES).map(|step| 2.0 * shortest * (widest / shortest).powf(step as f64 / (RANGES - 1) as f64)).collect()
}

/// Unit vectors that span the intercept and the treated share.
fn fitted_terms(areas: &[Area]) -> Vec<Vec<f64>> {
    let count = areas.len() as f64;
    let share = areas.iter().map(|area| area.treated).sum::<f64>() / count;
    let terms = [vec![1.0; areas.len()], areas.iter().map(|area| area.treated - share).collect()];
    let varying = terms.into_iter().map(|term| (dot(&term, &term).sqrt(), term)).filter(|(length, _)| *length > 1e-6);
    varying.map(|(length, term)| term.iter().map(|value| value / length).collect()).collect()
}

fn fit_one(sites: &Sites, areas: &[Area], correlation: &Symmetric, odds: f64, job: &Job) -> Result<GridFit> {
    let own_part = areas.iter().map(|area| area.clusters.recip()).sum::<f64>() / areas.len() as f64;
    let share = odds * own_part / (1.0 + odds * own_part);
    let mut covariance = Symmetric::zeros(areas.len());
    covariance.add_matrix(share * sites.between, correlation);
    covariance.add_diagonal(
        &areas.iter().map(|area| area.row_noise + (1.0 - share) * sites.between / area.clusters).collect::<Vec<_>>(),
    );
    let factor = covariance.factor(0.0, job)?;

    // Whiten the terms and the residuals, and take each term out of those after it.
    let mut columns = fitted_terms(areas);
    let free = (areas.len() - columns.len()) as f64;
    columns.push(areas.iter().map(|area| area.residual).collect());
    columns.iter_mut().for_each(|column| factor.forward(column));
    let products = Symmetric::from_fn(columns.len(), |a, b| dot(&columns[a], &columns[b]));
    let of_terms = Symmetric::from_fn(columns.len() - 1, |a, b| products.get(a, b)).factor(0.0, job)?.log_determinant();
    let log_squares = products.factor(0.0, job)?.log_determinant() - of_terms;

    let log_likelihood = -(factor.log_determinant() + of_terms + free * log_squares) / 2.0;
    Ok(GridFit { log_likelihood, variance: share * sites.between * log_squares.exp() / free })
}

/// The correlations, with the diagonal less what is left of it once the `terms` are taken out of the field.
fn unseen(mut correlation: Symmetric, terms: &[Vec<f64>]) -> Symmetric {
    let size = correlation.size();
    let products: Vec<Vec<f64>> = terms.iter().map(|term| correlation.times(term)).collect();

    let mut left = vec![-1.0; size];
    for (term, product) in terms.iter().zip(&products) {
        for area in 0..size {
            left[area] += 2.0 * term[area] * product[area];
        }
        for other in terms {
            let between = dot(product, other);
            (0..size).for_each(|area| left[area] -= term[area] * other[area] * between);
        }
    }
    correlation.add_diagonal(&left);
    correlation
}

impl Field {
    /// Over a grid of ranges, unless one is given.
    pub(super) fn fit(sites: &Sites, range_km: Option<f64>, job: &Job) -> Result<Self> {
        let blocks = sites.blocks(MOST_HALVINGS);
        let areas = sites.areas(&blocks);
        let distances = Symmetric::from_fn(areas.len(), |a, b| areas[a].place.km_to(areas[b].place));
        let grid = range_km.map_or_else(|| ranges(&distances), |km| vec![km]);

        let fitted: Vec<(Symmetric, Vec<GridFit>)> = parallel::try_map(&grid, |km| {
            let correlation = Symmetric::from_fn(areas.len(), |a, b| (-DECAY * distances.get(a, b) / km).exp());
            let fits = ODDS.iter().map(|&odds| fit_one(sites, &areas, &correlation, odds, job));
            let mut fits = fits.collect::<Result<Vec<GridFit>>>()?;
            fits.retain(|fit| fit.log_likelihood.is_finite());
            Ok((unseen(correlation, &fitted_terms(&areas)), fits))
        })?;

        let all = fitted.iter().flat_map(|(_, fits)| fits);
        let best = all.clone().map(|fit| fit.log_likelihood).fold(f64::NEG_INFINITY, f64::max);
        let total: f64 = all.map(|fit| (fit.log_likelihood - best).exp()).sum();
        let chance = |fit: &GridFit| (fit.log_likelihood - best).exp() / total;

        let mut log_range = 0.0;
        let mut ranges = Vec::new();
        for ((unseen, fits), km) in fitted.into_iter().zip(grid) {
            let moment = |power| fits.iter().map(|fit| chance(fit) * fit.variance.powi(power)).sum::<f64>();
            log_range += moment(0) * km.ln();
            ranges.push(GridRange { unseen, variance: moment(1), squared_variance: moment(2) });
        }

        let members =
            blocks.iter().map(|clusters| clusters.iter().map(|&cluster| sites.cohort.span(cluster as usize)).collect());
        Ok(Self { range_km: range_km.unwrap_or(log_range.exp()), ranges, members: members.collect() })
    }

    /// Of an estimate that moves by `weights` with each row's residual.
    pub(super) fn loadings(&self, weights: &[f64], residuals: &[f64]) -> Loadings {
        let mut loadings = Loadings { noises: Lists::default(), totals: Vec::new() };
        for clusters in &self.members {
            loadings.noises.push(clusters.iter().map(|rows| dot(&weights[rows.clone()], &residuals[rows.clone()])));
            loadings.totals.push(clusters.iter().flat_map(|rows| &weights[rows.clone()]).sum());
        }
        loadings
    }

    /// What neighbours add to the covariance of two estimates, or to the variance of one.
    pub(super) fn between(&self, one: &Loadings, other: &Loadings) -> Allowance {
        let mut variance = 0.0;
        let mut uncertainty = 0.0;

        // Inside an area no model is needed: its clusters are summed as one.
        for (own, others) in one.noises.iter().zip(other.noises.iter()) {
            let across = own.iter().sum::<f64>() * others.iter().sum::<f64>() - dot(own, others);
            variance += across;
            uncertainty += across * across;
        }

        let mut mean = 0.0;
        let mut square = 0.0;
        for range in &self.ranges {
            let form = dot(&one.totals, &range.unseen.times(&other.totals));
            mean += range.variance * form;
            square += range.squared_variance * form * form;
        }
        Allowance { variance: variance + mean, uncertainty: uncertainty + (square - mean * mean).max(0.0) }
    }
}
