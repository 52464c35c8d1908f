//! Warnings about a design and about a result.
//!
//! Each file looks at one matter. A warning advises a `Cure` only where the cause that it found is one that
//! the cure acts on, and the spec would still be valid.

mod balance;
mod clusters;
#[cfg(test)]
mod cure;
mod intervals;
mod models;
mod score;
mod unmatched;

use super::{Analysis, Assessed};
use crate::matching::Design;
use crate::spec::Spec;
use crate::warning::{Warning, warn_of};
use crate::words::{counted, quoted_list};

/// The warnings that are known once the matching is done, the most important first.
pub fn on_design(assessed: &Assessed, spec: &Spec) -> Vec<Warning> {
    let design = &assessed.design;
    let mut warnings = design.cohort.notes.warnings.clone();
    unmatched::warn(design, spec, &mut warnings);
    score::warn(assessed, spec, &mut warnings);
    balance::warn(assessed, spec, &mut warnings);
    clusters::warn(assessed, spec, &mut warnings);
    on_covariates(design, &mut warnings);

    warnings.sort_by_key(|warning| warning.code);
    warnings
}

/// All of an analysis's warnings, the most important first.
pub fn on_result(analysis: &Analysis) -> Vec<Warning> {
    let mut warnings = [&analysis.matched.warnings[..], &analysis.outcome.warnings, &analysis.spec.ignored()].concat();
    intervals::warn(analysis, &mut warnings);
    models::warn(analysis, &mut warnings);

    warnings.sort_by_key(|warning| warning.code);
    warnings
}

fn on_covariates(design: &Design, warnings: &mut Vec<Warning>) {
    if !design.space.dependent.is_empty() {
        let names = quoted_list(&design.space.dependent);
        warn_of!(
            warnings,
            Redundant,
            "The other covariates determine {names}, which adds nothing. It can be left out."
        );
    }

    let Some(selection) = &design.selection else { return };
    let kept = counted(selection.products.len(), "second-order term");
    let tried = if selection.tried_all { "" } else { " (squares only: there were too many products to try)" };
    let gone = match &selection.left_out[..] {
        [] => "No covariate left the distance.".to_owned(),
        names => format!("These left the distance: {}.", quoted_list(names)),
    };
    warn_of!(warnings, Selected, "The LASSO kept {kept}{tried}. {gone}");
}
