//! The check of parallel trends in a difference-in-differences.
//!
//! It is the same comparison, of a change that came before the start and so should show no effect.

use super::kind::{Listed, Work};
use super::section::Words;
use super::{Kind, Layout, Row, Section};
use crate::options::Options;
use crate::road::{Answer, Comparison};
use crate::spec::Spec;
use crate::warning::{Code, Warning};
use base::error::Result;
use base::words::{number, p_value};
use table::Table;

/// An earlier trend is worth a look below this p-value, and serious below a tenth of it.
const DRIFTING: f64 = 0.05;

#[derive(Debug)]
pub struct EarlierTrend;

impl Kind for EarlierTrend {
    fn layout(&self) -> &'static Layout {
        &Layout {
            name: "parallel_trends",
            labels: &[],
            extras: &[],
            tests: None,
            balance: None,
            is_on_main_scale: false,
        }
    }

    fn take(&self, _: &mut Spec, options: &mut Options) -> bool {
        options.outcome.as_ref().is_some_and(|outcome| outcome.is_change)
    }

    /// There is none with one period before the start, or if the earlier change is itself matched on.
    fn list(&self, main: &Answer) -> Result<Vec<Listed>> {
        let sample = main.comparison().sample();
        let columns = &main.options().cohort.columns;
        let Some(series) = &sample.series else { return Ok(Vec::new()) };
        let is_matched_on = series.same_as_earlier_change.as_ref().is_some_and(|name| columns.level_of(name).is_some());
        if series.earlier_change.is_empty() || is_matched_on {
            return Ok(Vec::new());
        }

        let outcome = columns.outcome.as_deref().unwrap_or_default();
        let mut table = Table::clone(&sample.table);
        let position = table.position(outcome, "columns.outcome")?;
        table.columns[position] = table.columns[position].with_numbers(series.earlier_change.clone());

        let earlier = sample.with_table(table);
        let mut comparison = Comparison::new(earlier, main.options().for_outcome(outcome));
        if main.cohort().source.iter().all(|&unit| !series.earlier_change[unit as usize].is_nan()) {
            comparison = comparison.on_design_of(main.comparison());
        }
        let about = "the check of parallel trends".to_owned();
        Ok(vec![Listed { labels: Vec::new(), about, work: Work::Own(comparison.into()) }])
    }

    fn conclude(&self, section: &mut Section, main: &Answer) -> Vec<Warning> {
        let mut covariates = main.options().cohort.columns.covariates();
        let caveat = match covariates.any(|(name, _)| name.starts_with("trend") || name.starts_with("baseline")) {
            true => " Matching on the earlier outcome makes that likely whatever the truth.",
            false => "",
        };
        let change = "the last period before the start, less those before it";
        section.words = Words {
            title: "Check of parallel trends".to_owned(),
            summary: "earlier trends",
            headings: Vec::new(),
            note: format!("The same analysis of {change}. It should be near zero.{caveat}"),
            methods: vec![format!("As a check of parallel trends, we repeated the analysis on {change}")],
        };

        if section.rows.is_empty() {
            return vec![Warning::new(
                Code::NotComputable,
                "Parallel trends cannot be checked: that needs two periods before the start, or three if `trend` is a covariate.",
            )];
        }
        Warning::under_each(section.estimands(), |estimand| section.under(estimand).into_iter().filter_map(drift))
    }
}

fn drift(row: &Row) -> Option<Warning> {
    let check = row.estimate()?;
    if let Some(failure) = &check.workings.no_interval {
        return Some(Warning::new(
            Code::NotComputable,
            format!("The check of parallel trends has no interval: {failure}"),
        ));
    }

    let p = check.p_value.filter(|&p| p < DRIFTING)?;
    let message = format!(
        "Before the start, the matched arms already moved apart by {} ({}, p {}). Their trends may not be parallel, and the effect may hold that drift.",
        number(check.estimate),
        check.estimand.name(),
        p_value(Some(p))
    );
    Some(Warning::new(Code::EarlierTrend, message).serious_if(p < DRIFTING / 10.0))
}
