//! Derived columns that would carry the outcome or the treatment into the design.

use crate::spec::{Role, Spec};
use base::error::{Result, refuse};
use base::words::quoted;
use table::{Column, Table};

/// The role, an outcome's or the treatment's, of a column that this one is made from.
pub fn made_from(column: &Column, spec: &Spec) -> Option<Role> {
    let roles = spec.roles().filter(|(role, _)| role.is_outcome() || *role == Role::Treatment);
    roles
        .filter(|(_, name)| column.made_from.contains(name))
        .map(|(role, _)| role)
        .min_by_key(|role| !role.is_outcome())
}

/// Whether the column is an outcome, is made from one, or goes into one. Its values could then give the result away.
pub fn touches_outcome(column: &Column, table: &Table, spec: &Spec) -> bool {
    let outcomes =
        spec.roles().filter(|(role, _)| role.is_outcome()).filter_map(|(_, name)| table.column(name, "").ok());
    let mut related = outcomes.flat_map(|outcome| outcome.made_from.iter().chain([&outcome.name]));
    let is_covariate = |name: &String| spec.columns.level_of(name).is_some();
    related.any(|name| !is_covariate(name) && (*name == column.name || column.made_from.contains(name)))
        && !is_covariate(&column.name)
}

pub fn check(table: &Table, spec: &Spec) -> Result<()> {
    let covariates = spec.columns.covariates().map(|(name, _)| name);
    for name in covariates.chain(spec.strata()).chain(spec.caliper_columns()).chain(&spec.columns.score) {
        if let Some(role) = made_from(table.column(name, "columns")?, spec) {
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
