//! Logistic regression of the treatment on the covariates.

use rayon::prelude::*;

use super::basis::{Basis, TermKind};
use crate::cohort::Feature;
use crate::error::{Result, refuse};
use crate::job::Job;
use crate::numeric::distribution::expit;
use crate::numeric::regressors::{BLOCK, Block, Normal, TASK, predict};
use crate::numeric::summary::range;
use crate::numeric::{add_scaled, dot};
use crate::words::quoted_list;

/// Too small to move a coefficient that the data determine; it settles collinear ones.
const RIDGE: f64 = 1e-9;
/// A level seen in one arm only has an infinite coefficient, which would swamp the logit's SD and
/// so the caliper. Its covariate gets a normal prior with an SD of 2.5 instead.
const ONE_ARM_RIDGE: f64 = 0.16;

#[derive(Debug, Clone)]
pub struct Propensity {
    pub logits: Vec<f64>,
    pub coefficients: Vec<f64>,
}

/// The score in `xy`, the information in `xx`, and minus the log likelihood in `yy`.
fn measure(basis: &Basis, rows: &[u32], treated: &[bool], coefficients: &[f64], job: &Job) -> Result<Normal> {
    let task = |rows: &[u32]| {
        let mut sums = Normal::zeros(basis.width());
        let mut block = Block::new(basis);
        let [mut errors, mut weights] = [[0.0; BLOCK]; 2];
        for rows in rows.chunks(BLOCK) {
            job.check()?;
            block.load(basis, rows);
            let errors = &mut errors[..rows.len()];
            let weights = &mut weights[..rows.len()];
            block.predict(coefficients, errors);
            // A product of at most 2^128 saves a logarithm for each row.
            let mut product = 1.0;
            for ((error, weight), &row) in errors.iter_mut().zip(weights.iter_mut()).zip(rows) {
                let logit = *error;
                let arm = f64::from(treated[row as usize]);
                let odds = (-logit.abs()).exp();
                let likelier = (1.0 + odds).recip();
                product *= 1.0 + odds;
                sums.yy += logit.max(0.0) - arm * logit;
                *error = arm - 0.5 - (likelier - 0.5).copysign(logit);
                *weight = odds * likelier * likelier;
            }
            sums.yy += f64::ln(product);
            block.add_totals(0, errors, &mut sums.xy);
            block.add_gram(weights, &mut sums.xx);
        }
        Ok(sums)
    };
    let mut total = Normal::zeros(basis.width());
    for wave in rows.chunks(16 * TASK) {
        total = wave
            .par_chunks(TASK)
            .map(task)
            .collect::<Result<Vec<_>>>()?
            .iter()
            .fold(total, |sum, part| sum.plus(1.0, part));
    }
    Ok(total)
}

/// Newton's method with step halving. It stops after a step whose promised gain is below `tolerance`.
fn maximise(
    basis: &Basis,
    treated: &[bool],
    ridge: &[f64],
    start: Vec<f64>,
    tolerance: f64,
    job: &Job,
) -> Result<Propensity> {
    let rows: Vec<u32> = (0..treated.len() as u32).collect();
    let mut coefficients = start;
    let mut step = vec![0.0; ridge.len()];
    let mut least = f64::INFINITY;
    for _ in 0..200 {
        let mut sums = measure(basis, &rows, treated, &coefficients, job)?;
        for (column, (ridge, coefficient)) in ridge.iter().zip(&coefficients).enumerate() {
            sums.xx.add(column, column, *ridge);
            sums.xy[column] -= ridge * coefficient;
            sums.yy += 0.5 * ridge * coefficient * coefficient;
        }
        if sums.yy > least * (1.0 + 1e-10) {
            step.iter_mut().for_each(|step| *step /= 2.0);
            add_scaled(&mut coefficients, -1.0, &step);
            continue;
        }
        least = sums.yy;
        step = sums.xx.factor(0.0, job)?.solve(&sums.xy);
        add_scaled(&mut coefficients, 1.0, &step);
        if dot(&step, &sums.xy) < tolerance {
            break;
        }
    }
    Ok(Propensity { logits: predict(basis, &rows, &coefficients, job)?, coefficients })
}

impl Propensity {
    /// A score that was not fitted here.
    pub fn given(logits: Vec<f64>) -> Self {
        Self { logits, coefficients: Vec::new() }
    }

    /// The maximum-likelihood fit. A bootstrap replicate starts `near` the sample's, and stops once
    /// its error is far below its own sampling noise.
    pub fn fit(features: &[Feature], treated: &[bool], near: Option<&Self>, job: &Job) -> Result<Self> {
        let basis = Basis::first_order(features)?;
        let one_arm = |feature: &Feature| {
            let counts = feature.values.counts_by_arm(treated).unwrap_or_default();
            counts.iter().any(|count| (count.control == 0) != (count.treated == 0))
        };
        let one_arm: Vec<bool> = features.iter().map(one_arm).collect();
        let ridge = |term: &super::basis::Term| match term.kind {
            TermKind::Intercept => 0.0,
            TermKind::Indicator if one_arm[term.feature] => ONE_ARM_RIDGE,
            _ if one_arm[term.feature] => {
                ONE_ARM_RIDGE
                    / super::basis::Variable::single(&features[term.feature])
                        .map_or(1.0, |variable| variable.scale.sd.powi(2))
            }
            _ => RIDGE,
        };
        let ridge: Vec<f64> = basis.terms.iter().map(ridge).collect();
        let (start, tolerance) =
            near.map_or_else(|| (vec![0.0; ridge.len()], 1e-10), |near| (near.coefficients.clone(), 0.05));
        let fit = maximise(&basis, treated, &ridge, start, tolerance, job)?;
        let span = |arm| range(fit.logits.iter().zip(treated).filter(|row| *row.1 == arm).map(|row| *row.0));
        if span(false).1 < span(true).0 {
            let mut terms: Vec<_> = basis.terms.iter().zip(&fit.coefficients).skip(1).collect();
            terms.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
            let mut seen = foldhash::HashSet::default();
            refuse!(
                Separation,
                "complete separation: together the covariates predict the treatment perfectly, so there is no propensity score. \
                 Use fewer; the strongest are {}.",
                quoted_list(
                    terms.iter().map(|term| &features[term.0.feature].covariate).filter(|name| seen.insert(*name))
                )
            );
        }
        Ok(fit)
    }

    /// Probabilities under a standard normal prior on each coefficient, which exist even under separation.
    pub fn regularised(features: &[Feature], treated: &[bool], job: &Job) -> Result<Vec<f64>> {
        let basis = Basis::first_order(features)?;
        let ridge: Vec<f64> = basis.terms.iter().map(|term| f64::from(term.kind != TermKind::Intercept)).collect();
        Ok(maximise(&basis, treated, &ridge, vec![0.0; ridge.len()], 0.05, job)?
            .logits
            .into_iter()
            .map(expit)
            .collect())
    }
}
