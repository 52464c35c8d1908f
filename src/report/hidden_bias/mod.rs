//! Whether a finding would survive a missing confounder: the tables, and one sentence.

pub mod contour;

use serde_json::json;

use super::grid::Grid;
use super::sections::Records;
use super::tables::{SMD, Shown};
use base::words::{Digits, count, p_value, percent, printable, share, shorten_among};
use engine::diagnostics::sensitivity::Test;
use engine::road::benchmarks::Benchmark;
use engine::road::confounding::Confounding;
use engine::spec::{Estimand, Level};
use engine::study::Analysis;

fn optional_share(value: Option<f64>) -> String {
    value.map_or_else(|| "n/a".to_owned(), share)
}

/// Completes "the share of residual variation".
fn between(level: Level) -> &'static str {
    if level == Level::Cluster { " between clusters" } else { "" }
}

fn groups_left_out(confounding: &Confounding) -> &'static str {
    match confounding.leaves_groups_out {
        true => " Strata or clusters that hold the matches could not be measured, and may be far stronger.",
        false => "",
    }
}

/// The tables that apply: the measures under every estimand, the benchmarks under this one, and Rosenbaum's bounds.
/// In a terminal a covariate's name has `room` cells.
pub fn tables(analysis: &Analysis, estimand: Estimand, room: usize) -> Vec<Option<Grid>> {
    vec![Some(measures(analysis)), benchmarks(analysis, estimand, room), rosenbaum(analysis)]
}

/// How strong a confounder must be to explain away each estimate, and to move its interval to no effect.
fn measures(analysis: &Analysis) -> Grid {
    let rows = analysis.hidden_bias.iter().map(|bias| {
        let e_values = [bias.e_value, bias.e_value_ci].map(|value| SMD.optional(value));
        let shares = [bias.robustness_value, bias.robustness_value_ci].map(optional_share);
        [bias.estimand.name().to_owned()].into_iter().chain(e_values).chain(shares).collect()
    });
    let header = ["", "E-value", "for the CI", "Robustness value", "for the CI"];
    let lacking = if analysis.is_by_cells() {
        " Cells by start and period have no robustness value."
    } else if analysis.sensitivity(analysis.estimand()).is_some_and(|own| !own.confounding.has_benchmarks()) {
        " No covariate's strength could be measured, so none is a benchmark."
    } else {
        ""
    };
    Grid::new(format!("Hidden bias{}", analysis.of_which_arms()), 1, &header, rows).with_note(format!(
        "To explain the estimate away, or move the CI to no effect, an unmeasured confounder needs at least that risk \
         ratio (the E-value) with both the treatment and the outcome, or to explain that share of what is left of both \
         (the robustness value).{lacking}{}",
        on_mixed_levels(analysis)
    ))
}

/// Robustness values at different levels cannot be compared.
fn on_mixed_levels(analysis: &Analysis) -> String {
    let at = |level| -> Vec<&str> {
        let all =
            analysis.hidden_bias.iter().filter(|bias| bias.confounding.as_ref().is_some_and(|own| own.level == level));
        all.map(|bias| bias.estimand.name()).collect()
    };
    let between_clusters = at(Level::Cluster);
    if between_clusters.is_empty() || at(Level::Unit).is_empty() {
        return String::new();
    }
    format!(
        " That share is between clusters for the {}, and between rows otherwise.",
        base::words::all_of(&between_clusters)
    )
}

/// Such as "0.42", "3.1" or "150". It is rounded down, so that it never flatters.
fn multiple(times: f64) -> String {
    match times {
        ..1.0 => Digits::fixed(2).plain((100.0 * times).floor() / 100.0),
        ..10.0 => Digits::fixed(1).plain((10.0 * times).floor() / 10.0),
        ..1000.0 => count(times as usize),
        _ => "1,000+".to_owned(),
    }
}

/// The covariate's label, and those of any that it is measured together with.
pub(crate) fn name(benchmark: &Benchmark, analysis: &Analysis) -> String {
    let all = [&benchmark.term].into_iter().chain(&benchmark.together_with);
    printable(&all.map(|own| analysis.cohort().label(own)).collect::<Vec<_>>().join(" + "))
}

fn benchmarks(analysis: &Analysis, estimand: Estimand, room: usize) -> Option<Grid> {
    let sensitivity = analysis.sensitivity(estimand)?;
    let all = Some(sensitivity.benchmarks()).filter(|all| !all.is_empty())?;
    let shown = Shown::for_estimate(&analysis.estimates[0]);
    let names: Vec<String> = all.iter().map(|own| name(own, analysis)).collect();
    let rows = all.iter().zip(&names).map(|(own, name)| {
        vec![
            shorten_among(name, &names, room, "..."),
            optional_share(own.treatment_share),
            optional_share(own.outcome_share),
            shown.interval(own.bounds),
            shown.interval(own.ci),
            own.multiple_ci.map_or_else(|| "never".to_owned(), multiple),
        ]
    });

    let interval = format!("{} CI", percent(sensitivity.coverage));
    let header = ["Covariate", "Arm", "Outcome", "Bounds", &interval, "Times"];
    let title = format!("If a confounder as strong as each covariate were missing ({})", estimand.name());
    let between = between(sensitivity.confounding.level);
    let impossible = if all.iter().any(|own| own.bounds.is_none()) {
        " n/a: too little of the arm is left for another to be as strong."
    } else {
        ""
    };
    let are_joined = all.iter().any(|own| !own.together_with.is_empty());
    let joined = if are_joined { " + joins covariates that are too alike to be measured apart." } else { "" };
    let groups = groups_left_out(sensitivity.confounding);
    Some(Grid::new(title, 1, &header, rows).with_note(format!(
        "Arm and Outcome are the shares of residual variation{between} that it would explain. Times is how many times \
         as strong it must be for the CI to reach no effect.{impossible}{joined}{groups}"
    )))
}

/// The covariate whose like would undo the finding soonest.
pub(crate) fn strongest(benchmarks: &[Benchmark]) -> Option<&Benchmark> {
    let order = |own: &Benchmark| [own.multiple_ci, own.multiple].map(|times| times.unwrap_or(f64::INFINITY));
    benchmarks.iter().min_by(|a, b| order(a).partial_cmp(&order(b)).unwrap_or(std::cmp::Ordering::Equal))
}

/// Such as "A confounder twice as strong as depth would not remove the finding; one 2.4 times as strong could."
/// `None` if no covariate could be measured.
pub fn sentence(analysis: &Analysis, estimand: Estimand) -> Option<String> {
    let sensitivity = analysis.sensitivity(estimand)?;
    let benchmarks = sensitivity.benchmarks();
    let strongest = strongest(&benchmarks)?;
    let name = name(strongest, analysis);
    let name = if benchmarks.len() > 1 { format!("{name}, the strongest covariate,") } else { name };

    let [low, high] = analysis.estimate(estimand).ci?;
    if low <= 0.0 && 0.0 <= high {
        let none = Shown::for_estimate(&analysis.estimates[0]).no_effect();
        return Some(format!(
            "The interval already includes {none}, so there is no finding for a confounder to remove."
        ));
    }
    let times = strongest.multiple_ci?;
    let survived = match times {
        ..0.01 => return Some(format!("A confounder far weaker than {name} could remove the finding.")),
        ..=1.0 if strongest.bounds.is_none() => {
            return Some(format!(
                "A confounder {} times as strong as {name} could remove the finding.",
                multiple(times)
            ));
        }
        ..=1.0 => return Some(format!("A confounder as strong as {name} could remove the finding.")),
        ..=2.0 => "",
        ..=3.0 => "twice ",
        _ => "three times ",
    };
    let groups = groups_left_out(sensitivity.confounding);
    Some(format!(
        "A confounder {survived}as strong as {name} would not remove the finding; it would have to be {} times as strong. \
         A covariate that acts through interactions or waves is stronger than is measured here.{groups}",
        multiple(times)
    ))
}

/// Every estimand's benchmarks, for the JSON result and a CSV file.
pub(super) fn records(analysis: &Analysis) -> Records {
    let each = analysis.estimates.iter().filter_map(|estimate| analysis.sensitivity(estimate.estimand));
    let rows = each.flat_map(|own| own.benchmarks()).map(|benchmark| json!(benchmark));
    Records { name: "benchmarks", rows: rows.collect(), is_file: true }
}

/// The methods paragraph's sentences, without their full stops.
pub(super) fn methods(analysis: &Analysis) -> Vec<String> {
    let all = &analysis.hidden_bias;
    let measures = [
        (all.iter().any(|bias| bias.e_value.is_some()), "E-values (VanderWeele and Ding 2017)"),
        (all.iter().any(|bias| bias.rosenbaum.is_some()), "Rosenbaum bounds (Rosenbaum 2002)"),
        (all.iter().any(|bias| bias.robustness_value.is_some()), "robustness values (Chernozhukov et al. 2022)"),
    ];
    let measures: Vec<&str> = measures.into_iter().filter_map(|(is_given, words)| is_given.then_some(words)).collect();
    if measures.is_empty() {
        return Vec::new();
    }

    let mut sentences =
        vec![format!("Sensitivity to hidden bias was summarised by {}", base::words::all_of(&measures))];
    let confounding = analysis.sensitivity(analysis.estimand()).map(|own| own.confounding);
    if let Some(confounding) = confounding.filter(|own| own.has_benchmarks()) {
        let between = if confounding.level == Level::Cluster { " of the clusters' means" } else { "" };
        sentences.push(format!(
            "We bounded the bias from a missing confounder as strong as each covariate, whose strength was its partial \
             R² in linear regressions{between} (Cinelli and Hazlett 2020)"
        ));
    }
    sentences
}

/// The largest one-sided p-value at each Gamma, for the first estimand.
/// `None` if there are no bounds, as without matched pairs, with sampling weights, or over pooled imputations.
fn rosenbaum(analysis: &Analysis) -> Option<Grid> {
    let bounds = analysis.hidden_bias.first()?.rosenbaum.as_ref()?;
    let rows = bounds.bounds.iter().map(|bound| vec![SMD.plain(bound.gamma), p_value(Some(bound.p_value))]);
    let test = if bounds.test == Test::Sign { "sign test" } else { "signed-rank test" };
    let verdict = match bounds.gamma > 1.0 {
        true => format!(
            "The finding is lost at Gamma = {:.2}: hidden bias that multiplies the odds of treatment by that much.",
            bounds.gamma
        ),
        false => "There is no finding to lose: the interval or this test already allows no effect.".to_owned(),
    };
    let clusters = if analysis.cohort().clustered {
        " The bounds take pairs as independent, so with clusters they flatter the finding."
    } else {
        ""
    };
    Some(
        Grid::new(format!("Hidden bias: Rosenbaum bounds ({test})"), 1, &["Gamma", "Largest one-sided p"], rows)
            .with_note(verdict + clusters),
    )
}
