//! The imbalance that another analysis's own balance table cannot show, in what it no longer adjusts for.

use super::WORSE;
use crate::cohort::{Feature, features_if_used};
use crate::diagnostics::balance::Balance;
use crate::spec::Level;
use crate::study::Analysis;
use base::error::{Result, attempt};
use base::job::Job;
use table::Table;

/// The covariates and the exact columns.
fn balanced_on(analysis: &Analysis) -> Vec<(&str, Level)> {
    let covariates = analysis.design().features.chunk_by(|a, b| a.covariate == b.covariate);
    let exact = analysis.cohort().options.exact.iter().map(|name| (name.as_str(), Level::Unit));
    covariates.map(|own| (&*own[0].covariate, own[0].level)).chain(exact).collect()
}

/// Those, and the columns with a caliper.
fn adjusted_for(analysis: &Analysis) -> Vec<(&str, Level)> {
    let calipered = analysis.cohort().options.calipered.iter().map(|name| (name.as_str(), Level::Unit));
    balanced_on(analysis).into_iter().chain(calipered).collect()
}

fn have_same_rows([main, other]: [&Table; 2]) -> bool {
    main.rows() == other.rows() && (0..main.rows() as u32).all(|row| main.file_row(row) == other.file_row(row))
}

/// Whether two tables hold the same rows of the file, with other values in this derived column.
fn is_derived_anew(name: &str, tables: [&Table; 2]) -> bool {
    let [Ok(before), Ok(after)] = tables.map(|table| table.column(name, "")) else { return false };
    before.derivation.is_some()
        && have_same_rows(tables)
        && (0..before.len()).any(|row| before.text(row) != after.text(row))
}

/// Whether other definitions keep other rows, so that a derived covariate cannot be read as the main analysis has it.
pub fn derives_other_rows(main: &Analysis, other: &Analysis) -> bool {
    let tables = [main, other].map(|own| &*own.matched.sample.table);
    let is_derived = |name: &str| tables[0].column(name, "").is_ok_and(|column| column.derivation.is_some());
    main.spec.derive != other.spec.derive
        && adjusted_for(main).iter().any(|own| is_derived(own.0))
        && !have_same_rows(tables)
}

/// The worst in the main analysis's covariates with their bends, its exact columns and those with a caliper.
/// A column counts only if the other analysis balances it worse than the main one does.
pub fn imbalance(main: &Analysis, other: &Analysis, job: &Job) -> Result<f64> {
    let tables = [main, other].map(|own| &*own.matched.sample.table);
    let options = &main.cohort().options;
    let kept = balanced_on(other);

    let mut worst: f64 = 0.0;
    for (name, level) in adjusted_for(main) {
        let is_anew = main.spec.derive != other.spec.derive && is_derived_anew(name, tables);
        if !is_anew && kept.iter().any(|own| own.0 == name) {
            continue;
        }
        let is_exact = options.exact.iter().any(|exact| exact == name);
        let left_by = |analysis: &Analysis, table: &Table| -> Result<f64> {
            let Ok(column) = table.column(name, "") else { return Ok(0.0) };
            let lines = attempt(features_if_used(table, column, level, analysis.cohort(), job))?.unwrap_or_default();
            let bent = lines.iter().filter(|feature| is_exact || main.fitted.models_a_bend_in(feature));
            let features: Vec<Feature> = bent.filter_map(Feature::squared).chain(lines.iter().cloned()).collect();
            if features.is_empty() {
                return Ok(0.0);
            }
            let balance = analysis.matched.balance_of(&features, job)?;
            Ok(Balance::worst(Balance::under(&balance, analysis.estimand())).map_or(0.0, Balance::imbalance))
        };
        let left = left_by(other, if is_anew { tables[0] } else { tables[1] })?;
        if left > worst && left > left_by(main, tables[0])? + WORSE {
            worst = left;
        }
    }
    Ok(worst)
}
