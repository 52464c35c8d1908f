//! Further outcomes from one design, and a panel's check of parallel trends.

use std::sync::Arc;

use serde::Serialize;

use super::{Analysis, Cache};
use crate::cohort::Outcome;
use crate::inference::Estimate;
use crate::matching::{Design, Estimand};
use crate::spec::Spec;
use crate::warning::{Code, Severity, Warning};
use base::arm::ByArm;
use base::error::{Result, attempt};
use base::job::Job;
use base::words::quoted;
use table::{Series, Table};

#[derive(Debug, Clone, Serialize)]
pub struct OutcomeEffect {
    pub outcome: String,
    /// With its transform.
    #[serde(skip)]
    pub label: String,
    #[serde(flatten)]
    pub estimate: Estimate,
    /// Adjusted for all the outcomes under this estimand.
    pub holm_p_value: Option<f64>,
    /// Whether it has the main outcome's rows and matches.
    pub same_matches: bool,
}

/// Each arm's matched mean in one period.
#[derive(Debug, Clone, Serialize)]
pub struct PeriodMeans {
    pub estimand: Estimand,
    pub period: String,
    pub after_start: bool,
    pub treated_mean: Option<f64>,
    pub control_mean: Option<f64>,
}

/// The spec for one outcome alone, on the same strata.
fn alone(spec: &Spec, outcome: &str) -> Spec {
    let mut own = spec.clone();
    own.matching.exact = spec.strata().into_iter().cloned().collect();
    own.columns.outcome = Some(outcome.to_owned());
    own.columns.other_outcomes.clear();
    own.columns.subgroup = None;
    own
}

/// The spec's outcome on the main matches if it has their rows, and otherwise on its own.
fn analyse(main: &Analysis, table: &Table, spec: Spec, same_rows: bool, job: &Job) -> Result<Analysis> {
    let job = &job.part();
    if !same_rows {
        let mut cache = Cache::default();
        let mut table = table.clone();
        table.origin.iter_mut().for_each(|origin| origin.other_copies.clear());
        let (matched, outcome) = super::pipeline::match_one(&table, &spec, &mut cache, job)?;
        return Analysis::of_outcome(spec, matched, outcome, &mut cache, job);
    }
    let outcome = Arc::new(Outcome::read(table, main.cohort(), &spec, job)?);
    Analysis::of_outcome(spec, Arc::clone(&main.matched), outcome, &mut Cache::default(), job)
}

/// The main outcome comes first. What is serious or doubtful in another's analysis joins `warnings`.
pub fn estimate_all(
    main: &Analysis,
    table: &Table,
    warnings: &mut Vec<Warning>,
    job: &Job,
) -> Result<Vec<OutcomeEffect>> {
    let columns = &main.spec.columns;
    let Some(first) = columns.outcome.as_ref().filter(|_| !columns.other_outcomes.is_empty()) else {
        return Ok(Vec::new());
    };
    let blanks = table.column(first, "columns.outcome")?;
    let mut effects = effects_of(main, first, true);

    for name in &columns.other_outcomes {
        let column = table.column(name, "columns.other_outcomes")?;
        let same_rows = (0..table.rows()).all(|row| column.is_blank(row) == blanks.is_blank(row));
        let spec = alone(&main.spec, name);
        let other = analyse(main, table, spec, same_rows, job)
            .map_err(|failure| failure.within(format!("the outcome {}", quoted(name))))?;

        let is_new = |warning: &&Warning| main.warnings.iter().all(|known| known.message != warning.message);
        let matters = |warning: &&Warning| {
            warning.severity == Severity::Serious
                || matches!(warning.code, Code::Input | Code::StrayValue | Code::RowsDropped | Code::Neighbours)
        };
        warnings.extend(
            other
                .warnings
                .iter()
                .filter(is_new)
                .filter(matters)
                .map(|warning| warning.about(&format!("For {}", quoted(name)))),
        );
        effects.extend(effects_of(&other, name, same_rows));
    }
    effects.sort_by_key(|effect| effect.estimate.estimand as u8);
    adjust(&mut effects);
    Ok(effects)
}

fn effects_of(analysis: &Analysis, name: &str, same_matches: bool) -> Vec<OutcomeEffect> {
    let effects = analysis.estimates.iter().map(|estimate| OutcomeEffect {
        outcome: name.to_owned(),
        label: analysis.outcome.label.clone(),
        estimate: estimate.clone(),
        holm_p_value: None,
        same_matches,
    });
    effects.collect()
}

/// Holm's (1979) p-values, among each estimand's outcomes. One with no p-value still counts among them.
pub fn adjust(effects: &mut [OutcomeEffect]) {
    for family in effects.chunk_by_mut(|a, b| a.estimate.estimand == b.estimate.estimand) {
        let size = family.len();
        let mut rising: Vec<&mut OutcomeEffect> = family.iter_mut().collect();
        rising.sort_by(|a, b| a.estimate.p_value.unwrap_or(2.0).total_cmp(&b.estimate.p_value.unwrap_or(2.0)));

        let mut highest: f64 = 0.0;
        for (rank, effect) in rising.into_iter().enumerate() {
            effect.holm_p_value = effect.estimate.p_value.map(|p| highest.max(p * (size - rank) as f64).min(1.0));
            highest = effect.holm_p_value.unwrap_or(highest);
        }
    }
}

/// The same analysis of a change that came before the start, and so should show no effect. Empty if there is none.
pub fn earlier_trend(main: &Analysis, table: &Table, job: &Job) -> Result<Vec<Estimate>> {
    let Some(series) = table.series().filter(|series| !series.earlier_change.is_empty()) else { return Ok(Vec::new()) };
    if series.same_as_earlier_change.as_ref().is_some_and(|trend| main.spec.columns.level_of(trend).is_some()) {
        return Ok(Vec::new());
    }
    let name = main.spec.columns.outcome.as_deref().unwrap_or_default();
    let spec = alone(&main.spec, name);

    let mut earlier = table.clone();
    let column = &mut earlier.columns[table.position(name, "columns.outcome")?];
    *column = column.with_numbers(series.earlier_change.clone());
    let same_rows = main.cohort().source.iter().all(|&unit| !series.earlier_change[unit as usize].is_nan());
    Ok(attempt(analyse(main, &earlier, spec, same_rows, job))?.map(|check| check.estimates).unwrap_or_default())
}

pub fn over_time(design: &Design, series: &Series) -> Vec<PeriodMeans> {
    let cohort = &design.cohort;
    let mut row_of = vec![None; series.units.len()];
    for (row, &unit) in cohort.source.iter().enumerate() {
        row_of[unit as usize] = Some(row);
    }

    let mut means = Vec::new();
    for &estimand in design.offer.estimands {
        let weights = design.weights(estimand);
        let mut totals = vec![ByArm::<f64>::default(); series.periods.len()];
        let mut sizes = totals.clone();
        for seen in &series.observations {
            let Some(row) = row_of[seen.unit as usize] else { continue };
            totals[seen.period as usize][cohort.arm(row)] += weights.size(row) * seen.value;
            sizes[seen.period as usize][cohort.arm(row)] += weights.size(row);
        }

        for (index, period) in series.periods.iter().enumerate() {
            let own = ByArm::from_fn(|arm| crate::numeric::finite(totals[index][arm] / sizes[index][arm]));
            let after_start = index >= series.start;
            means.push(PeriodMeans {
                estimand,
                period: period.clone(),
                after_start,
                treated_mean: own.treated,
                control_mean: own.control,
            });
        }
    }
    means
}
