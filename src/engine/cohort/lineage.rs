//! Derived columns that would carry the outcome or the treatment into the design.

use super::Options;
use crate::spec::{Columns, Role};
use base::error::{Result, refuse};
use base::words::quoted;
use table::{Column, Table};

/// The role, an outcome's or the treatment's, of a column that this one is made from.
pub fn made_from(column: &Column, columns: &Columns) -> Option<Role> {
    let treatment = columns.treatment.iter().map(|name| (Role::Treatment, name));
    let mut roles = columns.outcomes().chain(treatment);
    roles.find(|(_, name)| column.made_from.contains(name)).map(|(role, _)| role)
}

/// Whether the column is an outcome, is made from one, or goes into one. Its values could then give the result away.
pub fn touches_outcome(column: &Column, table: &Table, columns: &Columns) -> bool {
    let outcomes = columns.outcomes().filter_map(|(_, name)| table.column(name, "").ok());
    let mut related = outcomes.flat_map(|outcome| outcome.made_from.iter().chain([&outcome.name]));
    let is_covariate = |name: &String| columns.level_of(name).is_some();
    related.any(|name| !is_covariate(name) && (*name == column.name || column.made_from.contains(name)))
        && !is_covariate(&column.name)
}

pub fn check(table: &Table, options: &Options) -> Result<()> {
    let covariates = options.columns.covariates().map(|(name, _)| name);
    for name in covariates.chain(options.strata()).chain(&options.calipered).chain(&options.columns.score) {
        if let Some(role) = made_from(table.column(name, "columns")?, &options.columns) {
            refuse!(
                Spec,
                "{} is derived from the {}, so it cannot be matched on. Do without it.",
                quoted(name),
                role.name()
            );
        }
    }
    Ok(())
}
