//! The penalised maximum of the treatment's logistic likelihood, with any sampling weights, by Newton's method.

use super::basis::Basis;
use crate::cohort::Cohort;
use crate::numeric::regressors::{BLOCK, Block, Normal, TASK};
use crate::numeric::symmetric::Cholesky;
use crate::numeric::{add_scaled, dot};
use base::error::Result;
use base::job::Job;
use base::parallel;

const MOST_STEPS: usize = 200;

/// Each row's arm, and its sampling weight if there are any.
#[derive(Clone, Copy)]
pub struct Assigned<'a> {
    pub treated: &'a [bool],
    pub weights: &'a [f64],
}

impl<'a> From<&'a Cohort> for Assigned<'a> {
    fn from(cohort: &'a Cohort) -> Self {
        Self { treated: &cohort.treated, weights: &cohort.weights }
    }
}

pub struct Maximum {
    pub coefficients: Vec<f64>,
    /// The information, as it was before the last step.
    pub information: Cholesky,
    /// The information along that step, for each row.
    pub last_curvature: f64,
}

/// The score in `xy`, the information in `xx`, and minus the log likelihood in `yy`.
fn measure(basis: &Basis, rows: &[u32], arms: Assigned, coefficients: &[f64], job: &Job) -> Result<Normal> {
    let mut total = Normal::zeros(basis.width());
    for wave in rows.chunks(16 * TASK) {
        let parts = parallel::try_map(wave.chunks(TASK), |rows| measure_part(basis, rows, arms, coefficients, job));
        for part in parts? {
            total = total.plus(1.0, &part);
        }
    }
    Ok(total)
}

fn measure_part(basis: &Basis, rows: &[u32], arms: Assigned, coefficients: &[f64], job: &Job) -> Result<Normal> {
    let mut sums = Normal::zeros(basis.width());
    let mut block = Block::new(basis);
    let [mut logits, mut errors, mut weights] = [[0.0; BLOCK]; 3];

    for rows in rows.chunks(BLOCK) {
        job.check()?;
        block.load(basis, rows);
        block.predict(coefficients, &mut logits[..rows.len()]);

        // A product of at most 2^128 saves a logarithm for each row.
        let mut product = 1.0;
        for (index, &row) in rows.iter().enumerate() {
            let logit = logits[index];
            let arm = f64::from(arms.treated[row as usize]);
            let odds = (-logit.abs()).exp();
            let likelier = (1.0 + odds).recip();

            let weight = arms.weights.get(row as usize).copied().unwrap_or(1.0);
            if weight == 1.0 {
                product *= 1.0 + odds
            } else {
                sums.yy += weight * odds.ln_1p()
            }
            sums.yy += weight * (logit.max(0.0) - arm * logit);
            errors[index] = weight * (arm - 0.5 - (likelier - 0.5).copysign(logit));
            weights[index] = weight * odds * likelier * likelier;
        }

        sums.yy += f64::ln(product);
        block.add_totals(0, &errors[..rows.len()], &mut sums.xy);
        block.add_gram(&weights[..rows.len()], &mut sums.xx);
    }
    Ok(sums)
}

/// A step that makes things worse is halved. It stops after a step whose promised gain is below `tolerance`.
pub fn maximise(
    basis: &Basis,
    arms: Assigned,
    ridge: &[f64],
    start: Vec<f64>,
    tolerance: f64,
    job: &Job,
) -> Result<Maximum> {
    let rows: Vec<u32> = (0..arms.treated.len() as u32).collect();
    let mut coefficients = start;
    let mut step = vec![0.0; ridge.len()];
    let mut least = f64::INFINITY;
    let mut steps = 0;

    loop {
        steps += 1;
        let mut sums = measure(basis, &rows, arms, &coefficients, job)?;
        sums.xx.add_diagonal(ridge);
        for (column, coefficient) in coefficients.iter().enumerate() {
            sums.xy[column] -= ridge[column] * coefficient;
            sums.yy += 0.5 * ridge[column] * coefficient * coefficient;
        }

        if sums.yy > least * (1.0 + 1e-10) && steps < MOST_STEPS {
            for part in &mut step {
                *part /= 2.0;
            }
            add_scaled(&mut coefficients, -1.0, &step);
            continue;
        }

        least = sums.yy;
        let information = sums.xx.factor(0.0, job)?;
        step = information.solve(&sums.xy);
        add_scaled(&mut coefficients, 1.0, &step);

        let gain = dot(&step, &sums.xy);
        if gain < tolerance || steps >= MOST_STEPS {
            let last_curvature = gain / dot(&step, &step) / rows.len() as f64;
            return Ok(Maximum { coefficients, information, last_curvature });
        }
    }
}
