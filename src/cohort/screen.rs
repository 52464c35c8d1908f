//! Covariates that add nothing, and covariates that give the treatment away.

use super::{Cohort, Feature, Values};
use crate::arm::Arm;
use crate::error::{Result, refuse};
use crate::job::Job;
use crate::numeric::summary::range;
use crate::spec::{Level, Spec};
use crate::warning::{Warning, warn_of};
use crate::words::{counted, quoted, quoted_list};

fn is_constant(values: &Values) -> bool {
    match values {
        Values::Levels { names, .. } => names.len() < 2,
        Values::Numbers { values, .. } => {
            // Cluster means of equal values can differ by rounding.
            let (low, high) = range(values.iter().copied());
            high - low <= 4.0 * f64::EPSILON * low.abs().max(high.abs())
        }
    }
}

/// Whether one is the other in different units or under different labels.
fn is_copy(a: &Values, b: &Values, rows: usize) -> bool {
    if let (Values::Numbers { values: a, scale: of_a, .. }, Values::Numbers { values: b, scale: of_b, .. }) = (a, b) {
        let alike =
            |sign: f64| a.iter().zip(b.iter()).all(|(&a, &b)| (of_a.apply(a) - sign * of_b.apply(b)).abs() < 1e-9);
        return alike(1.0) || alike(-1.0);
    }
    let Some(levels) = a.levels().filter(|&levels| b.levels() == Some(levels)) else { return false };
    let mut twin = vec![None; levels];
    (0..rows).all(|row| *twin[a.get(row) as usize].get_or_insert(b.get(row)) == b.get(row))
}

/// Takes out constants and copies, and names them.
pub fn drop_redundant(cohort: &mut Cohort, warnings: &mut Vec<Warning>, job: &Job) -> Result<()> {
    let mut kept = Vec::<Feature>::new();
    let mut constant = Vec::new();
    for feature in std::mem::take(&mut cohort.features) {
        job.check()?;
        let copied = |other: &&Feature| {
            other.covariate != feature.covariate && is_copy(&other.values, &feature.values, cohort.len())
        };
        if is_constant(&feature.values) {
            constant.extend((feature.name == feature.covariate).then_some(feature.name));
        } else if let Some(original) = kept.iter().find(copied) {
            warn_of!(
                warnings,
                Redundant,
                "{} repeats {}, and is left out.",
                quoted(&feature.name),
                quoted(&original.name)
            );
        } else {
            kept.push(feature);
        }
    }
    if kept.is_empty() {
        refuse!(Data, "no covariate varies in the rows used: {} is constant. Choose another.", quoted_list(&constant));
    }
    if !constant.is_empty() {
        warn_of!(warnings, Redundant, "Constant in the rows used, and left out: {}.", quoted_list(&constant));
    }
    cohort.features = kept;
    Ok(())
}

/// Refuses a covariate that separates the arms, and warns of levels that only one arm has.
pub fn check_overlap(cohort: &Cohort, spec: &Spec, warnings: &mut Vec<Warning>) -> Result<()> {
    // One cluster in an arm is set apart by almost any covariate; that sample gets an estimate and no interval.
    let few = cohort.clusters_in(Arm::Control).min(cohort.clusters_in(Arm::Treated)) < 2;
    let features = cohort.features_on(spec.matching.on);
    if features.is_empty() {
        refuse!(
            Data,
            "no cluster covariate varies in the rows used. Choose another, or set `matching.on` to \"both\"."
        );
    }
    for feature in &features {
        let name = quoted(&feature.name);
        let (separates, lone) = match feature.values.counts_by_arm(&cohort.treated) {
            Some(counts) => {
                let lone: Vec<usize> = (0..counts.len())
                    .filter(|&level| counts[level].control == 0 || counts[level].treated == 0)
                    .collect();
                (
                    lone.len() == counts.len(),
                    lone.iter().map(|&level| (level, counts[level].control + counts[level].treated)).collect(),
                )
            }
            None => {
                let span = |arm| {
                    range(
                        (0..cohort.len()).filter(|&row| cohort.treated[row] == arm).map(|row| feature.values.get(row)),
                    )
                };
                let control = span(false);
                let treated = span(true);
                (control.1 < treated.0 || treated.1 < control.0, Vec::new())
            }
        };
        if separates && !few {
            refuse!(
                Separation,
                "{name} separates the arms completely: no treated row is like any control on it, so no match is fair. \
                 If it only restates the treatment{}, take it out of the covariates.",
                if feature.level == Level::Cluster { " or the cluster" } else { "" }
            );
        } else if separates {
            warn_of!(
                warnings,
                Separation,
                "{name} separates the arms completely, so its effect cannot be told from the treatment's."
            );
        } else if !lone.is_empty() {
            warn_of!(
                warnings,
                OneArmLevel,
                "{name} has {} in one arm only ({}): {}. Those rows have no true match, and the other arm's model gives them its average. \
                 Group rare levels, or list the column in `matching.exact` to drop them.",
                counted(lone.len(), "level"),
                counted(lone.iter().map(|level| level.1).sum(), "row"),
                quoted_list(lone.iter().map(|level| feature.term(level.0)))
            );
        }
    }
    Ok(())
}
