//! The linear maps behind the Mahalanobis, standardized and Euclidean distances.

use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::cohort::{Cohort, Feature, Values};
use crate::matching::Options;
use crate::model::basis::{Basis, TermKind, Variable};
use crate::numeric::regressors::{BLOCK, Block, Normal};
use crate::numeric::symmetric::{Cholesky, Symmetric};
use crate::numeric::{add_scaled, vectorised};
use crate::spec::{Distance, Level};
use base::error::{Result, refuse};
use base::job::Job;
use base::limits;
use base::parallel;
use base::words::count;

/// A column is determined by others if they leave less than this share of its variance.
const SINGULAR: f64 = 1e-10;
/// The most terms for which a weighted Mahalanobis distance is computed.
const WEIGHTED_TERMS: usize = 500;

/// The first-order terms, without the intercept, and their moments.
struct Moments {
    basis: Basis,
    /// Zero for a term that is constant in this sample.
    inverse_sds: Vec<f64>,
    correlation: Symmetric,
}

impl Moments {
    fn measure(cohort: &Cohort, features: &[Feature], job: &Job) -> Result<Self> {
        let basis = Basis::first_order(features)?;
        let sums = Normal::sum(&basis, &cohort.all_rows(), &|_| (0.0, 1.0), job)?.xx;
        let rows = cohort.len() as f64;
        let terms = basis.width() - 1;
        let covariance = |a: usize, b: usize| {
            (sums.get(a + 1, b + 1) - sums.get(0, a + 1) * sums.get(0, b + 1) / rows) / (rows - 1.0)
        };
        let inverse = |variance: f64| if variance > SINGULAR { variance.sqrt().recip() } else { 0.0 };
        let inverse_sds: Vec<f64> = (0..terms).map(|term| inverse(covariance(term, term))).collect();
        let correlation = Symmetric::from_fn(terms, |a, b| covariance(a, b) * inverse_sds[a] * inverse_sds[b]);
        Ok(Self { basis, inverse_sds, correlation })
    }

    /// Levels and shares add up to one by construction, so only whole columns are named.
    fn dependent(&self, factor: &Cholesky, features: &[Feature]) -> Vec<String> {
        let mut kept = vec![false; features.len()];
        self.basis.terms[1..].iter().enumerate().for_each(|(index, term)| kept[term.feature] |= factor.keeps(index));
        let named = features.iter().zip(kept).filter(|(feature, kept)| !kept && feature.name == feature.covariate);
        named.map(|(feature, _)| feature.name.to_string()).collect()
    }
}

/// The covariates that the others determine.
pub fn dependent(cohort: &Cohort, features: &[Feature], job: &Job) -> Result<Vec<String>> {
    let moments = Moments::measure(cohort, features, job)?;
    Ok(moments.dependent(&moments.correlation.clone().factor(SINGULAR, job)?, features))
}

/// Refuses a distance whose coordinates, `rows` times `dims` of them, would pass the limit set on memory.
pub fn check_size(rows: usize, dims: usize) -> Result<()> {
    if rows * dims > limits::COORDINATES {
        refuse!(
            TooLarge,
            "{} rows of {} terms are past the distance's limit of {} values. Use fewer covariates or levels, or the `logit` distance.",
            count(rows),
            count(dims),
            count(limits::COORDINATES)
        );
    }
    Ok(())
}

/// What each term's squared difference is multiplied by.
fn weights(basis: &Basis, features: &[Feature], options: &Options) -> Vec<f64> {
    let terms = || basis.terms[1..].iter().map(|term| &features[term.feature]);
    // A category of L levels spans L − 1 dimensions once whitened, and otherwise counts L times.
    let size = |feature: &Feature| match &feature.values {
        Values::Levels { names, .. } => {
            (names.len() - usize::from(matches!(options.distance, Distance::Auto | Distance::Mahalanobis))) as f64
        }
        Values::Numbers { .. } => 1.0,
    };
    let given = |feature: &Feature| options.weights.get(&*feature.covariate).copied().unwrap_or(1.0);
    let total = |level| {
        features
            .iter()
            .filter(|feature| feature.level == level)
            .map(|feature| size(feature) * given(feature))
            .sum::<f64>()
    };
    let cluster = total(Level::Cluster);
    let unit = total(Level::Unit);
    let boost = if options.equal_levels && cluster > 0.0 && unit > 0.0 { unit / cluster } else { 1.0 };
    terms().map(|feature| given(feature) * if feature.level == Level::Cluster { boost } else { 1.0 }).collect()
}

pub struct Projection {
    basis: Basis,
    pub dims: usize,
    /// For each term, what one unit of it adds to a point.
    steps: Vec<Vec<f64>>,
    pub unit: f64,
    pub dependent: Vec<String>,
}

impl Projection {
    /// Finds the map under which the chosen distance is a straight line's length.
    /// For Mahalanobis it whitens by the covariance of all rows, with both arms together.
    pub fn fit(cohort: &Cohort, features: &[Feature], options: &Options, job: &Job) -> Result<Self> {
        let moments = Moments::measure(cohort, features, job)?;
        let factor = moments.correlation.clone().factor(SINGULAR, job)?;
        let dependent = moments.dependent(&factor, features);
        let Moments { basis, inverse_sds, correlation } = moments;
        let terms = inverse_sds.len();
        let weights = weights(&basis, features, options);
        let axis = |term: usize, length: f64| {
            (0..terms).map(|other| if other == term { length } else { 0.0 }).collect::<Vec<_>>()
        };
        let feature = |term: usize| &features[basis.terms[term + 1].feature];
        // A two-level category is one term here, and stands for two indicators.
        let copies = |term: usize| {
            if matches!(&feature(term).values, Values::Levels { names, .. } if names.len() == 2) { 2.0 } else { 1.0 }
        };
        let mut unit = 1.0;
        let steps: Vec<Vec<f64>> = match options.distance {
            Distance::Standardized => {
                (0..terms).map(|term| axis(term, inverse_sds[term] * f64::sqrt(weights[term] * copies(term)))).collect()
            }
            Distance::Euclidean => {
                let own = |term: usize| match basis.terms[term + 1].kind {
                    TermKind::Indicator => 1.0,
                    _ => Variable::single(feature(term)).map_or(1.0, |variable| variable.scale.sd),
                };
                // In units of the smallest SD, the tolerance for ties never blurs a column.
                unit = (0..terms).map(own).fold(f64::INFINITY, f64::min);
                (0..terms).map(|term| axis(term, own(term) / unit * f64::sqrt(weights[term] * copies(term)))).collect()
            }
            _ if weights.iter().all(|&weight| weight == 1.0) => {
                let whiten = |term: usize| {
                    job.check()?;
                    let mut step = axis(term, inverse_sds[term]);
                    factor.forward(&mut step);
                    Ok((0..terms).filter(|&dim| factor.keeps(dim)).map(|dim| step[dim]).collect())
                };
                parallel::try_map(0..terms, whiten)?
            }
            _ => {
                let root = inverse_root(&correlation)?;
                (0..terms)
                    .map(|term| {
                        (0..terms).map(|dim| inverse_sds[term] * root[(term, dim)] * weights[dim].sqrt()).collect()
                    })
                    .collect()
            }
        };
        Ok(Self { dims: steps[0].len().max(1), basis, steps, unit, dependent })
    }

    /// Every row's point, end to end, with `dims` coordinates for each.
    pub fn apply(&self, cohort: &Cohort, job: &Job) -> Result<Vec<f64>> {
        let mut coordinates = vec![0.0; cohort.len() * self.dims];
        let rows = cohort.all_rows();
        let blocks = coordinates.par_chunks_mut(BLOCK * self.dims).zip(rows.par_chunks(BLOCK));
        blocks.try_for_each_init(
            || Block::new(&self.basis),
            |block, (points, rows)| {
                block.load(&self.basis, rows);
                vectorised(
                    #[inline(always)]
                    || {
                        for (row, point) in points.chunks_mut(self.dims).enumerate() {
                            block.dense[1..]
                                .iter()
                                .zip(&self.steps)
                                .for_each(|(column, step)| add_scaled(point, column[row], step));
                            block
                                .levels
                                .iter()
                                .for_each(|factor| add_scaled(point, 1.0, &self.steps[factor[row] as usize - 1]));
                        }
                    },
                );
                job.check()
            },
        )?;
        Ok(coordinates)
    }
}

/// The symmetric whitening keeps each coordinate as close as can be to its own term, so a term's
/// weight has something to attach to, and the terms' order does not matter.
fn inverse_root(correlation: &Symmetric) -> Result<DMatrix<f64>> {
    let size = correlation.size();
    if size > WEIGHTED_TERMS {
        refuse!(
            TooLarge,
            "a weighted Mahalanobis distance has a limit of {WEIGHTED_TERMS} terms, and there are {}. Use the `standardized` distance.",
            count(size)
        );
    }
    let mut eigen = DMatrix::from_fn(size, size, |a, b| correlation.get(a, b)).symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = if *value > SINGULAR { value.sqrt().recip() } else { 0.0 });
    Ok(eigen.recompose())
}
