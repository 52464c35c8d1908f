//! Abadie and Imbens's (2016) variance for matching on a fitted propensity score, with Stata's choice of neighbours.
//!
//! The variance for a known score is adjusted by −c'Vc, and for the ATT or ATC by +d'Vd too, where V is the covariance
//! of the score's coefficients. docs/method.md gives c and d. Each is a sum over rows of the terms x times a number.

use super::abadie_imbens::{conditional_variances, imputed_effects, variance};
use crate::inference::{Effect, Observed, Spread};
use crate::matching::{self, Estimand, PartnerLists, Space, other_arm_neighbours, same_arm_neighbours};
use crate::model::basis::Basis;
use crate::numeric::distribution::expit;
use crate::numeric::regressors::{Normal, totals};
use crate::numeric::{add_scaled, dot};
use crate::spec::Distance;
use base::arm::{Arm, ByArm};
use base::error::{Result, refuse};
use base::job::Job;

/// A term is set aside if the others leave less than this share of its information.
const SINGULAR: f64 = 1e-10;

/// Allows for the score having been estimated, and ignores clusters. It fails if the adjusted variance is negative.
pub fn spread(effect: &Effect, lists: &PartnerLists, gradient: ByArm<f64>, job: &Job) -> Result<Spread> {
    let Observed { design, outcome, .. } = effect.observed;
    let cohort = &design.cohort;
    let job = &job.part();
    let rows = cohort.all_rows();
    let scores: Vec<f64> = rows.iter().map(|&row| expit(design.space.logit(row))).collect();
    let density = |row: usize| scores[row] * (1.0 - scores[row]);

    // The two rows of each arm that are nearest in score. In its own arm, a row is one of them.
    let own = same_arm_neighbours(cohort, &design.space, 1, job)?;
    let other = other_arm_neighbours(cohort, &design.space, 2, job)?;

    // As they count in the contrast, so that a ratio is a difference too.
    let signed: Vec<f64> = cohort.arms().zip(&outcome.values).map(|(arm, value)| gradient[arm] * value).collect();
    let estimand = effect.weights.estimand;
    // C₁ and C₀ enter c by the target's density over their own arm's.
    let part = |arm: Arm, row: usize| {
        let chances = ByArm { control: 1.0 - scores[row], treated: scores[row] };
        let of_target: f64 = Arm::BOTH.into_iter().filter(|&arm| estimand.targets(arm)).map(|arm| chances[arm]).sum();
        arm.sign() * of_target * chances[arm.other()]
    };
    let mut in_c = covariances(&own, &signed, |row| part(cohort.arm(row), row));
    add_scaled(&mut in_c, 1.0, &covariances(&other, &signed, |row| part(cohort.arm(row).other(), row)));

    let mut in_d = vec![0.0; cohort.len()];
    if estimand != Estimand::Ate {
        let imputed = imputed_effects(effect.observed, lists, gradient);
        let centre = rows.iter().map(|&row| effect.weights.target(row as usize) * imputed[row as usize]).sum::<f64>()
            / effect.weights.total();
        let on_score = effects_on_score(effect.observed, &other, &signed, job)?;
        let on_covariates = effects_on_covariates(effect.observed, gradient, job)?;

        // A higher score adds to the treated, and takes from the controls.
        let towards_target = if estimand == Estimand::Att { 1.0 } else { -1.0 };
        for row in 0..cohort.len() {
            in_c[row] += towards_target * density(row) * (on_score[row] - centre);
            in_d[row] = density(row) * (on_covariates[row] - centre);
        }
    }

    let basis = Basis::first_order(&design.features)?;
    let information = Normal::sum(&basis, &rows, &|row| (0.0, density(row)), job)?.xx.factor(SINGULAR, job)?;
    let quadratic = |numbers: &[f64]| {
        let vector = totals(&basis, &rows, &|row| numbers[row] / effect.weights.total(), job)?;
        Ok(dot(&vector, &information.solve(&vector)))
    };

    let known = variance(effect, lists, gradient, &conditional_variances(outcome, &own));
    let adjusted: f64 = known - quadratic(&in_c)? + quadratic(&in_d)?;
    if adjusted < 0.0 {
        refuse!(
            Data,
            "the adjustment for the fitted score is larger than the variance itself. Choose `abadie-imbens`."
        );
    }
    let method = "the variance of matching on an estimated propensity score (Abadie and Imbens 2016)";
    Ok(Spread::from_variance(adjusted, None, method))
}

/// The numbers v for which Σ vⱼxⱼ is Σᵢ part(i) Cov(x, y), where each covariance is over the rows of i's list.
fn covariances(lists: &PartnerLists, y: &[f64], part: impl Fn(usize) -> f64) -> Vec<f64> {
    let means = lists.by_row(&lists.partner_means(|row| y[row]));
    let factor = |row: usize| match lists.list_size(lists.group_of[row] as usize) {
        0 | 1 => 0.0,
        size => part(row) / (size - 1) as f64,
    };
    let factors = lists.credits(factor);
    let centres = lists.credits(|row| factor(row) * means[row]);
    (0..y.len()).map(|row| factors[row] * y[row] - centres[row]).collect()
}

/// m₁ − m₀: each arm's mean over its two rows nearest in score, without the row itself.
fn effects_on_score(observed: &Observed, other: &PartnerLists, signed: &[f64], job: &Job) -> Result<Vec<f64>> {
    let own = same_arm_neighbours(&observed.design.cohort, &observed.design.space, 2, job)?;
    let with_row = own.by_row(&own.partner_means(|row| signed[row]));
    let mut effects = other.by_row(&other.partner_means(|row| signed[row]));
    for (row, effect) in effects.iter_mut().enumerate() {
        let size = own.list_size(own.group_of[row] as usize) as f64;
        *effect += (size * with_row[row] - signed[row]) / (size - 1.0);
    }
    Ok(effects)
}

/// e*: each row's effect, imputed from the nearest row of the other arm on the covariates as they are.
fn effects_on_covariates(observed: &Observed, gradient: ByArm<f64>, job: &Job) -> Result<Vec<f64>> {
    let design = &observed.design;
    let unscaled = matching::Options { distance: Distance::Euclidean, ..design.options.clone() };
    let space = Space::projected(&design.cohort, &design.features, &unscaled, job)?;
    Ok(imputed_effects(observed, &other_arm_neighbours(&design.cohort, &space, 1, job)?, gradient))
}
