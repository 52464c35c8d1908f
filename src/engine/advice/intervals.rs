//! Intervals that are missing, or too short.

use crate::cohort::OutcomeKind;
use crate::inference::Estimate;
use crate::numeric::summary::range;
use crate::road::Answer;
use crate::spec::{Choice, Cure};
use crate::warning::{Code, Warning, warn_of};
use base::error::Cause;
use base::words::{count, counted, quoted};

/// Warns of missing intervals, of an outcome with no variation left, and of a variance that ignores the clusters.
pub fn warn(answer: &Answer, warnings: &mut Vec<Warning>) {
    let outcome = &answer.outcome;
    let lacking = answer.estimates.iter().filter_map(|own| Some((own.estimand, own.workings.no_interval.as_ref()?)));
    let lacking: Vec<_> = lacking.collect();
    for same in lacking.chunk_by(|a, b| a.1 == b.1) {
        let estimands: Vec<&str> = same.iter().map(|(estimand, _)| estimand.name()).collect();
        warn_of!(warnings, NoInterval, "No interval for the {}: {}", estimands.join(", "), same[0].1);
    }

    let (low, high) = range(outcome.values.iter().copied());
    let name = quoted(&outcome.label);
    if low == high && outcome.kind != OutcomeKind::Survival {
        warn_of!(
            warnings,
            ConstantOutcome,
            "The outcome {name} is constant, so the estimate is zero and says nothing. Check the column."
        );
    } else if lacking.iter().any(|(_, failure)| failure.cause == Cause::NoVariation) {
        warn_of!(
            warnings,
            ConstantOutcome,
            "Among the matched rows, the treatment and covariates determine {name}. Check that none is derived from it."
        );
    }

    let cohort = answer.cohort();
    let variance = answer.options().inference.variance;
    if cohort.clusters() < cohort.len() && !variance.allows_for_clusters() {
        let finding =
            format!("The `{}` variance ignores clusters, so the interval is probably too short.", variance.name());
        let cure = Cure::Variance(answer.design().offer.variance_with_clusters);
        warnings.push(Warning::curable(Code::IgnoresClusters, finding, [cure]));
    }
}

/// One warning for each run of estimands that lost the same replicates, out of those `drawn`.
pub fn failed_replicates(estimates: &[Estimate], drawn: usize) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for same in estimates.chunk_by(|a, b| a.workings.failed_replicates == b.workings.failed_replicates) {
        let failed = &same[0].workings.failed_replicates;
        if failed.total() == 0 {
            continue;
        }
        let estimands: Vec<&str> = same.iter().map(|estimate| estimate.estimand.name()).collect();
        let message = format!(
            "For the {}, {} of {} failed and are left out: {}. If that is many, choose another variance.",
            estimands.join(", "),
            count(failed.total()),
            counted(drawn, "bootstrap replicate"),
            failed.reasons()
        );
        warnings.push(Warning::new(Code::ReplicatesFailed, message).serious_if(10 * failed.total() > drawn));
    }
    warnings
}
