//! Warnings about the models and the intervals.

use crate::analysis::Analysis;
use crate::arm::ByArm;
use crate::cohort::OutcomeKind;
use crate::model::Quality;
use crate::numeric::summary::range;
use crate::spec::{Choice, Level, Nuisance};
use crate::warning::{Warning, warn_of};
use crate::words::{count, counted, number, quoted};

/// A held-out error this many times the mean's counts as worse.
const WORSE: f64 = 1.02;

/// All of an analysis's warnings, the most important first.
pub fn on_result(analysis: &Analysis) -> Vec<Warning> {
    let mut warnings =
        [analysis.matched.warnings.clone(), analysis.outcome.warnings.clone(), analysis.spec.ignored()].concat();
    intervals(analysis, &mut warnings);
    if let Some(fitted) = &analysis.models {
        models(analysis, fitted, &mut warnings);
    }
    warnings.sort_by_key(|warning| warning.code);
    warnings
}

fn intervals(analysis: &Analysis, warnings: &mut Vec<Warning>) {
    let cohort = analysis.cohort();
    let spec = &analysis.spec;
    for same in analysis.intervals.lacking.chunk_by(|a, b| a.1 == b.1) {
        let estimands: Vec<&str> = same.iter().map(|(estimand, _)| estimand.name()).collect();
        warn_of!(warnings, NoInterval, "No interval for the {}: {}", estimands.join(", "), same[0].1);
    }
    let (low, high) = range(analysis.outcome.values.iter().copied());
    if low == high && analysis.outcome.kind != OutcomeKind::Survival {
        warn_of!(
            warnings,
            ConstantOutcome,
            "The outcome {} is constant, so the estimate is zero and says nothing. Check the column.",
            quoted(&analysis.outcome.label)
        );
    } else if analysis
        .estimates
        .iter()
        .any(|estimate| estimate.se.is_some_and(|se| se <= 1e-9 * (high - low).min(1e3 * estimate.estimate.abs())))
    {
        warn_of!(
            warnings,
            ConstantOutcome,
            "The SE is zero: the treatment and covariates determine the outcome. Check that none is derived from it."
        );
    }
    if cohort.clustered && cohort.clusters() < cohort.len() && !spec.variance().allows_for_clusters() {
        let better = spec.offer().variance_with_clusters;
        warn_of!(
            warnings,
            IgnoresClusters,
            "The `{}` variance ignores clusters, so the interval is probably too short. Use `{}`.",
            spec.variance().name(),
            better.name()
        );
    }
    if analysis.intervals.failed_replicates.total() > 0 {
        warn_of!(
            warnings,
            ReplicatesFailed,
            "{} of {} failed and are left out: {}. If that is many, choose another variance.",
            count(analysis.intervals.failed_replicates.total()),
            counted(spec.inference.replicates, "bootstrap replicate"),
            analysis.intervals.failed_replicates.reasons()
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

fn models(analysis: &Analysis, fitted: &ByArm<Quality>, warnings: &mut Vec<Warning>) {
    let cohort = analysis.cohort();
    let nuisance = analysis.spec.nuisance();
    let in_ses = analysis.estimates.iter().filter_map(|estimate| {
        Some((
            estimate.estimand.name(),
            (estimate.estimate - estimate.uncorrected).abs() / estimate.se.filter(|&se| se > 0.0)?,
        ))
    });
    if let Some((estimand, size)) = in_ses.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|largest| largest.1 > 1.0) {
        warn_of!(
            warnings,
            LargeCorrection,
            "The model's correction moves the {estimand} by {} SEs, so the result leans on the model. Compare models, or tighten the match.",
            number(size)
        );
    }
    let worse = fitted.values().filter_map(|model| Some((&model.arm, model.rmse?, model.rmse_of_mean?)));
    let worse: Vec<String> = worse
        .filter(|model| model.1 > WORSE * model.2)
        .map(|(arm, own, mean)| format!("{} {} against {}", quoted(arm), number(own), number(mean)))
        .collect();
    if !worse.is_empty() {
        warn_of!(
            warnings,
            PoorModel,
            "The {} model predicts held-out clusters worse than the mean does (RMSE in {}). Try fewer covariates or another model.",
            if nuisance == Nuisance::None { "variance's linear" } else { nuisance.name() },
            worse.join("; ")
        );
    }
    let cluster_level = analysis.design().features.iter().filter(|feature| feature.level == Level::Cluster);
    let cluster_terms =
        1 + cluster_level.map(|feature| feature.values.levels().map_or(1, |levels| levels - 1)).sum::<usize>();
    let unpenalised = matches!(nuisance, Nuisance::None | Nuisance::Linear | Nuisance::WeightedLinear);
    for treated in [false, true] {
        let clusters = cohort.clusters_in(treated.into());
        let rows = cohort.count(treated.into());
        let terms = fitted[treated.into()].free_terms.unwrap_or(0);
        let excess = if cluster_terms > 1 && cluster_terms >= clusters {
            format!("{} for {}", counted(cluster_terms, "cluster-level term"), counted(clusters, "cluster"))
        } else if unpenalised && terms >= rows {
            format!("{} for {}", counted(terms, "term"), counted(rows, "row"))
        } else {
            continue;
        };
        let cure = if unpenalised { ", or the `spline` model" } else { "" };
        warn_of!(
            warnings,
            ManyTerms,
            "The model of {} has {excess}, more than the data can pin down. Use fewer covariates{cure}.",
            quoted(&cohort.notes.arms[treated.into()])
        );
    }
}
