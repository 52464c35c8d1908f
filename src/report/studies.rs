//! The tables of the simulation studies.

use super::grid::Grid;
use base::words::count;
use engine::simulate::{clustered_study, pairs_study};
use engine::spec::Choice;

fn with_error(value: f64, error: f64, decimals: usize) -> String {
    format!("{value:.decimals$} ({error:.decimals$})")
}

fn published(value: Option<f64>, factor: f64, decimals: usize) -> String {
    value.map_or_else(|| "-".to_owned(), |value| format!("{:.decimals$}", value * factor))
}

/// Bias, variance and coverage beside the figures of Cui et al. (2025). `rows` must not be empty.
pub fn clustered(study: &clustered_study::ClusteredStudy, rows: &[clustered_study::ClusteredRow]) -> Grid {
    let row = |row: &clustered_study::ClusteredRow| {
        let labels = [row.estimand.name(), row.on.name(), row.nuisance.name(), row.variance.name()].map(String::from);
        let figures = [
            with_error(1e3 * row.bias, 1e3 * row.bias_error, 0),
            published(row.paper_bias, 1e3, 0),
            format!("{:.0}", 1e3 * row.empirical_variance),
            with_error(1e3 * row.mean_variance, 1e3 * row.mean_variance_error, 0),
            published(row.paper_variance, 1e3, 0),
            with_error(100.0 * row.coverage, 100.0 * row.coverage_error, 1),
            published(row.paper_coverage, 100.0, 1),
            format!("{:.2}", row.width_ratio),
        ];
        [&labels[..], &figures].concat()
    };
    let design = &study.design;
    let title = format!(
        "{} clusters of size {}, {}: {} of {} runs",
        design.clusters,
        design.size,
        design.variant.label(),
        count(rows[0].runs),
        count(study.runs)
    );
    let header = [
        "",
        "On",
        "Model",
        "Variance",
        "Bias",
        "paper",
        "True var",
        "Mean var",
        "paper",
        "Coverage %",
        "paper",
        "Width",
    ];
    Grid::new(title, 4, &header, rows.iter().map(row)).with_note(
        "Bias and variances are in thousandths, with Monte Carlo errors in brackets. Width is the median half-width over the one that would just cover. \
         The paper is Cui et al. (2025), Tables 4 and 5.",
    )
}

/// Bias, SE ratio and coverage, with the published figures of Austin and Small (2014). `rows` must not be empty.
pub fn pairs(study: &pairs_study::PairsStudy, rows: &[pairs_study::PairsRow]) -> Grid {
    let row = |row: &pairs_study::PairsRow| {
        let labels =
            [row.matching.name(), row.outcome.name(), row.variance.name(), row.interval.name()].map(String::from);
        let figures = [
            format!("{:.4}", row.bias),
            with_error(row.se_ratio, row.se_ratio_error, 2),
            published(row.paper_se_ratio, 1.0, 2),
            with_error(100.0 * row.coverage, 100.0 * row.coverage_error, 1),
            format!("{:.1}", row.mean_pairs),
            published(row.paper_mean_pairs, 1.0, 1),
        ];
        [&labels[..], &figures].concat()
    };
    let design = study.design;
    let title = format!(
        "{} rows, {} treated, the {} score: {} of {} runs, {} replicates",
        count(study.rows),
        base::words::percent(design.prevalence),
        study.score.name(),
        count(rows[0].runs),
        count(study.runs),
        count(study.replicates)
    );
    let header =
        ["Matching", "Outcome", "Variance", "Interval", "Bias", "SE ratio", "paper", "Coverage %", "Pairs", "paper"];
    Grid::new(title, 4, &header, rows.iter().map(row)).with_note(format!(
        "Monte Carlo errors are in brackets. The paper is Austin and Small (2014); its SE ratios are means over all algorithms and prevalences. \
         Solved constants: treatment intercept {:.3}, outcome intercept {:.3}, log odds ratio {:.3}, conditional hazard ratio {:.3}.",
        design.treatment_intercept,
        design.outcome_intercept,
        design.log_odds_ratio,
        design.log_hazard_ratio.exp()
    ))
}
