//! The tables of a study's parts: the arms' means, subgroups, other outcomes, a panel's periods, and imputations.

use super::grid::Grid;
use super::tables::{SMD, Shown, arm_names};
use base::words::{Digits, count, p_value, percent, share};
use engine::analysis::Analysis;
use engine::inference::{Estimate, Wald};
use engine::matching::Estimand;

fn interval_heading(analysis: &Analysis) -> String {
    format!("{} CI", percent(analysis.spec.inference.level))
}

/// Such as "-35.1% (-49.7%, -19.9%)", for a logged outcome.
pub fn percent_change(estimate: &Estimate) -> Option<String> {
    let spell = |change: f64| format!("{}%", Digits::fixed(1).signed(change));
    let interval = estimate.percent_change_ci.map(|[low, high]| format!(" ({}, {})", spell(low), spell(high)));
    Some(spell(estimate.percent_change?) + &interval.unwrap_or_default())
}

/// Enough digits to tell the arms apart.
fn mean_digits(means: impl Iterator<Item = Option<f64>>) -> Digits {
    let (low, high) = engine::numeric::summary::range(means.flatten());
    Digits::for_scale(if high > low { (3.0 * (high - low)).min(high.abs().max(low.abs())) } else { high })
}

pub fn means(analysis: &Analysis) -> Option<Grid> {
    let estimates = &analysis.estimates;
    estimates[0].treated_mean?;
    let arms = arm_names(analysis.cohort());
    let digits = mean_digits(estimates.iter().flat_map(|estimate| [estimate.treated_mean, estimate.control_mean]));
    let rows = estimates.iter().map(|estimate| {
        let means = [estimate.treated_mean, estimate.control_mean].map(|mean| digits.optional(mean));
        [estimate.estimand.name().to_owned()].into_iter().chain(means).chain(percent_change(estimate)).collect()
    });

    let is_logged = estimates[0].percent_change.is_some();
    let header = ["", &arms.treated, &arms.control, "Change"];
    let grid = Grid::new(
        format!("Mean {} under each arm", analysis.outcome.label),
        1,
        &header[..3 + usize::from(is_logged)],
        rows,
    );
    Some(grid.with_note(if is_logged { "The change is in the geometric mean." } else { "" }))
}

pub fn test(wald: Option<&Wald>) -> String {
    let Some(wald) = wald else { return "no test".to_owned() };
    let second = wald.denominator_df.map_or("∞".to_owned(), |df| format!("{df:.1}"));
    format!("F({}, {second}) = {:.2}, p {}", wald.df, wald.statistic, p_value(Some(wald.p_value)))
}

/// Under one estimand, or all.
pub fn subgroups(analysis: &Analysis, only: Option<Estimand>) -> Option<Grid> {
    let column = analysis.spec.columns.subgroup.as_ref()?;
    let is_wanted = |estimand: &Estimand| only.is_none_or(|only| only == *estimand);
    let shown = Shown::for_estimate(&analysis.estimates[0]);
    let effects = analysis.subgroups.effects.iter().filter(|effect| is_wanted(&effect.estimate.estimand));
    let rows = effects.map(|effect| {
        let estimate = &effect.estimate;
        vec![
            estimate.estimand.name().to_owned(),
            effect.level.clone(),
            shown.effect(estimate.estimate),
            shown.interval(estimate.ci),
            p_value(estimate.p_value),
            count(estimate.units),
            SMD.plain(effect.worst_imbalance),
        ]
    });

    let estimands = analysis.design().offer.estimands.iter().copied().filter(is_wanted);
    let tests: Vec<String> = estimands
        .map(|estimand| format!("{}: {}", estimand.name(), test(analysis.subgroups.test_under(estimand))))
        .collect();
    let header = ["", column, "Estimate", &interval_heading(analysis), "p", analysis.spec.offer().units, "Worst SMD"];
    let grid = Grid::new(format!("Effect by {column} ({})", shown.measure.label()), 2, &header, rows);
    Some(grid.with_note(format!("Test that the effects are equal. {}.", tests.join("; "))))
}

pub fn other_outcomes(analysis: &Analysis, only: Option<Estimand>) -> Option<Grid> {
    let effects =
        analysis.other_outcomes.iter().filter(|effect| only.is_none_or(|only| only == effect.estimate.estimand));
    let rows = effects.map(|effect| {
        let estimate = &effect.estimate;
        let shown = Shown::for_estimate(estimate);
        vec![
            estimate.estimand.name().to_owned(),
            format!("{}{}", effect.label, if effect.same_matches { "" } else { " *" }),
            estimate.measure.label().to_owned(),
            shown.effect(estimate.estimate),
            shown.interval(estimate.ci),
            p_value(estimate.p_value),
            p_value(effect.holm_p_value),
        ]
    });

    let header = ["", "Outcome", "Measure", "Estimate", &interval_heading(analysis), "p", "Holm's p"];
    let own_rows = analysis.other_outcomes.iter().any(|effect| !effect.same_matches);
    let note = if own_rows { " * Its blanks lie in other rows, so it was matched by itself." } else { "" };
    let grid = Grid::new("All outcomes", 3, &header, rows)
        .with_note(format!("Holm's p allows for the number of outcomes.{note}"));
    (!grid.rows.is_empty()).then_some(grid)
}

pub fn earlier_trend(analysis: &Analysis) -> Option<Grid> {
    let shown = Shown::for_estimate(analysis.earlier_trend.first()?);
    let rows = analysis.earlier_trend.iter().map(|check| {
        vec![
            check.estimand.name().to_owned(),
            shown.effect(check.estimate),
            shown.interval(check.ci),
            p_value(check.p_value),
        ]
    });
    let is_matched_on =
        analysis.spec.columns.covariates().any(|(name, _)| name.starts_with("trend") || name.starts_with("baseline"));
    let caveat =
        if is_matched_on { " Matching on the earlier outcome makes that likely whatever the truth." } else { "" };
    let grid = Grid::new("Check of parallel trends", 1, &["", "Estimate", &interval_heading(analysis), "p"], rows);
    Some(grid.with_note(format!(
        "The same analysis of the last period before the start, less those before it. It should be near zero.{caveat}"
    )))
}

pub fn imputations(analysis: &Analysis) -> Option<Grid> {
    let copies = analysis.pooling.first()?.copies;
    let shown = Shown::for_estimate(&analysis.estimates[0]);
    let rows = analysis.pooling.iter().map(|pooling| {
        let (low, high) = engine::numeric::summary::range(pooling.estimates.iter().copied());
        let terms = analysis.matched.balance_under(pooling.estimand).iter();
        let worst = terms.filter_map(|term| term.smd_after_worst).map(f64::abs).fold(0.0, f64::max);
        vec![
            pooling.estimand.name().to_owned(),
            shown.interval(Some([low, high])),
            pooling.share_between.map_or_else(|| "n/a".to_owned(), share),
            SMD.plain(analysis.matched.worst_imbalance(pooling.estimand)),
            SMD.plain(worst),
        ]
    });
    let header = ["", "Estimates' range", "Variance between", "Worst mean SMD", "In any copy"];
    let grid = Grid::new(format!("Pooled over {copies} imputations"), 1, &header, rows);
    Some(
        grid.with_note(
            "Estimates and balance are over all the copies. Sizes, models and overlap are the first copy's.",
        ),
    )
}

/// Those that the study has.
pub fn all(analysis: &Analysis) -> Vec<Option<Grid>> {
    vec![
        means(analysis),
        subgroups(analysis, None),
        other_outcomes(analysis, None),
        earlier_trend(analysis),
        imputations(analysis),
    ]
}
