//! Intervals that are missing, or too short.

use crate::analysis::Analysis;
use crate::cohort::OutcomeKind;
use crate::numeric::summary::range;
use crate::spec::{Choice, Cure};
use crate::warning::{Code, Warning, warn_of};
use base::error::Cause;
use base::words::{count, counted, quoted};

pub fn warn(analysis: &Analysis, warnings: &mut Vec<Warning>) {
    let Analysis { spec, outcome, intervals, .. } = analysis;
    for same in intervals.lacking.chunk_by(|a, b| a.1 == b.1) {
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
    } else if intervals.lacking.iter().any(|(_, failure)| failure.cause == Cause::NoVariation) {
        warn_of!(
            warnings,
            ConstantOutcome,
            "Among the matched rows, the treatment and covariates determine {name}. Check that none is derived from it."
        );
    }

    let cohort = analysis.cohort();
    if cohort.clusters() < cohort.len() && !spec.variance().allows_for_clusters() {
        let finding = format!(
            "The `{}` variance ignores clusters, so the interval is probably too short.",
            spec.variance().name()
        );
        let cure = Cure::Variance(spec.offer().variance_with_clusters);
        warnings.push(Warning::curable(Code::IgnoresClusters, finding, [cure]));
    }

    let failed = &intervals.failed_replicates;
    if failed.total() > 0 {
        let message = format!(
            "{} of {} failed and are left out: {}. If that is many, choose another variance.",
            count(failed.total()),
            counted(spec.inference.replicates, "bootstrap replicate"),
            failed.reasons()
        );
        warnings.push(
            Warning::new(Code::ReplicatesFailed, message).serious_if(10 * failed.total() > spec.inference.replicates),
        );
    }

    if analysis.estimates[0].raw.is_none() || analysis.hidden_bias.iter().any(|bias| bias.e_value.is_none()) {
        warn_of!(
            warnings,
            NotComputable,
            "A ratio of risks or hazards is zero or infinite here, so an E-value or the raw figure is missing."
        );
    }
}
