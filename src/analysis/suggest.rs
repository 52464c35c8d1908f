//! Proposes covariates from the LASSO and a forest's importances.

use super::Analysis;
use crate::arm::Arm;
use crate::cohort::{Feature, OutcomeKind};
use crate::diagnostics::balance::{Balance, THRESHOLD};
use crate::error::{Result, refuse};
use crate::job::Job;
use crate::model::lasso::PenaltyRule;
use crate::model::selection::{Selection, predict_treatment};
use crate::model::{Training, fit_outcome};
use crate::spec::{Level, Nuisance, Spec};

const TREES: usize = 200;
/// A category with fewer rows or clusters than this for each level would only memorise them.
const UNITS_PER_LEVEL: usize = 10;
/// A covariate is important to the forest if it has this many times an equal share of the gain.
const IMPORTANT: f64 = 1.5;
/// The LASSO keeps a category for any one level, so the forest must confirm it with this much.
const CONFIRMED: f64 = 0.03;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Proposal {
    Add,
    /// In use, and predicts the treatment but not the outcome.
    DropInstrument,
    Drop,
    /// Not in use, and best left so.
    AvoidInstrument,
}

#[derive(Debug, Clone)]
pub struct Suggestion {
    pub covariate: String,
    pub verdict: Proposal,
    pub reason: String,
}

/// `unused` holds the features of the columns that could be added.
pub fn suggest(analysis: &Analysis, mut unused: Vec<Feature>, spec: &Spec, job: &Job) -> Result<Vec<Suggestion>> {
    let cohort = analysis.cohort();
    if analysis.outcome.kind == OutcomeKind::Survival {
        refuse!(
            Spec,
            "suggestions predict the outcome, which a censored survival time does not allow. Choose covariates by balance."
        );
    }
    unused.retain(|feature| {
        let units = if feature.level == Level::Cluster { cohort.clusters() } else { cohort.len() };
        feature.values.levels().is_none_or(|levels| levels == 2 || levels * UNITS_PER_LEVEL <= units)
    });
    let features = &[cohort.features.clone(), unused].concat();
    let of_outcome = Selection::fit(cohort, features, &analysis.outcome.values, PenaltyRule::Sparse, job)?.survives;
    let of_treatment = predict_treatment(cohort, features, job)?;
    let balance = analysis.matched.balance_of(features, job)?;
    let mut forest = spec.clone();
    forest.model.trees = TREES;
    let fits = fit_outcome(Nuisance::Forest, &Training::new(cohort, features, &analysis.outcome.values, &forest, job))?;
    let positions: Vec<usize> = (0..features.len()).collect();
    let covariates: Vec<&[usize]> =
        positions.chunk_by(|&a, &b| features[a].covariate == features[b].covariate).collect();
    let mut suggestions = Vec::new();
    for parts in &covariates {
        let feature = &features[parts[0]];
        let [lasso, treatment] = [&of_outcome, &of_treatment].map(|marks| parts.iter().any(|&part| marks[part]));
        // The LASSO lets some noise through, so the arms must also differ on it visibly, and by three SEs.
        let units =
            |arm| if feature.level == Level::Cluster { cohort.clusters_in(arm) } else { cohort.count(arm) } as f64;
        let visible = THRESHOLD.max(3.0 * (units(Arm::Control).recip() + units(Arm::Treated).recip()).sqrt());
        let apart = |term: &Balance| {
            *term.covariate == *feature.covariate && term.smd_before.is_some_and(|smd| smd.abs() > visible)
        };
        let treatment = treatment && balance.iter().any(apart);
        let share: f64 =
            parts.iter().map(|&part| (fits.control.importance[part] + fits.treated.importance[part]) / 2.0).sum();
        let outcome = share * covariates.len() as f64 > if lasso { CONFIRMED } else { IMPORTANT };
        let evidence = format!("{}forest {:.0}%", if lasso && outcome { "LASSO, " } else { "" }, 100.0 * share);
        let (verdict, reason) = match (spec.columns.level_of(&feature.covariate).is_some(), outcome, treatment) {
            (false, true, true) => (Proposal::Add, "predicts both"),
            (false, true, false) => (Proposal::Add, "predicts the outcome"),
            (true, false, true) => (Proposal::DropInstrument, "likely an instrument"),
            (false, false, true) => (Proposal::AvoidInstrument, "likely an instrument"),
            (true, false, false) if feature.level == Level::Unit => (Proposal::Drop, "predicts neither"),
            _ => continue,
        };
        suggestions.push((
            share,
            Suggestion { covariate: feature.covariate.to_string(), verdict, reason: format!("{reason} ({evidence})") },
        ));
    }
    suggestions.sort_by(|a, b| a.1.verdict.cmp(&b.1.verdict).then(b.0.total_cmp(&a.0)));
    Ok(suggestions.into_iter().map(|entry| entry.1).collect())
}
