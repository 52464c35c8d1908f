//! Warnings about a design and about a result.
//!
//! Each file looks at one matter. A warning advises a `Cure` only where the cause that it found is one that
//! the cure acts on, and the spec would still be valid.

mod balance;
mod clusters;
mod cure;
mod heavy;
mod intervals;
mod leftover;
mod models;
mod places;
mod score;
mod study;
mod unmatched;
mod verdict;
mod weights;

pub use study::on_parts;
pub use verdict::Verdict;
pub use weights::on_weights;

use super::{Analysis, Assessed};
use crate::matching::{Design, bins_of};
use crate::spec::{Choice, Cure, Distance, Nuisance, Spec, Version};
use crate::warning::{Code, Warning, warn_of};
use base::error::Result;
use base::job::Job;
use base::words::{counted, quoted, quoted_list};
use table::Table;

/// The warnings that are known once the matching is done, the most important first.
pub fn on_design(assessed: &Assessed, table: &Table, spec: &Spec) -> Vec<Warning> {
    let design = &assessed.design;
    let mut warnings = design.cohort.notes.warnings.clone();
    warnings.extend(study::on_shape(table, &design.cohort, spec));
    unmatched::warn(design, spec, &mut warnings);
    score::warn(assessed, spec, &mut warnings);
    balance::warn(assessed, spec, &mut warnings);
    clusters::warn(assessed, spec, &mut warnings);
    warnings.extend(heavy::warn(assessed, spec));
    places::warn(assessed, table, spec, &mut warnings);
    on_covariates(design, &mut warnings);
    warnings.extend(idle_bins(design, spec));

    warnings.sort_by_key(Warning::importance);
    warnings
}

/// All of an analysis's warnings, the most important first.
pub fn on_result(analysis: &Analysis, job: &Job) -> Result<Vec<Warning>> {
    let mut warnings = [&analysis.matched.warnings[..], &analysis.outcome.warnings, &analysis.spec.ignored()].concat();
    intervals::warn(analysis, &mut warnings);
    models::warn(analysis, &mut warnings);
    warnings.extend(untamed_by_model(analysis));
    warnings.extend(places::on_neighbours(analysis));
    if let Some(imbalance) = warnings.iter_mut().find(|warning| warning.code == Code::Imbalance) {
        leftover::judge(imbalance, analysis, job)?;
    }
    if analysis.spec.version < Version::NEWEST {
        let finding = "This spec keeps the defaults of version 1, whose model is additive. The newer ones may give other numbers.";
        warnings.push(Warning::curable(Code::OldDefaults, finding, [Cure::NewestDefaults]));
    }

    warnings.sort_by_key(Warning::importance);
    Ok(warnings)
}

/// The `auto` distance spares the matches a stray code, and a model with slopes must be spared it too.
fn untamed_by_model(analysis: &Analysis) -> Option<Warning> {
    let nuisance = analysis.spec.nuisance();
    let has_slopes =
        matches!(nuisance, Nuisance::Linear | Nuisance::WeightedLinear | Nuisance::Sieve | Nuisance::Spline);
    let mut features =
        analysis.design().features.iter().filter(|_| has_slopes && analysis.spec.distance() == Distance::Auto);
    let feature = features.find(|feature| feature.has_stray_codes())?;
    let finding =
        format!("The `{}` model takes the stray value in {} as it is.", nuisance.name(), quoted(&feature.name));
    Some(Warning::curable(Code::StrayValue, finding, [Cure::Model(Nuisance::Auto)]).serious_if(true))
}

fn idle_bins(design: &Design, spec: &Spec) -> Option<Warning> {
    let is_binned = |name: &&String| {
        design.features.iter().any(|feature| *feature.covariate == ***name && bins_of(feature, spec).is_some())
    };
    let names = quoted_list(spec.matching.bins.keys().filter(|name| !is_binned(name)));
    let message = format!("`matching.bins` is ignored for {names}: only a quantity that is matched on has bins.");
    (!names.is_empty()).then(|| Warning::new(Code::Ignored, message))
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
