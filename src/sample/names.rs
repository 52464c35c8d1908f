//! Ties the names in a spec to the columns of a table.

use crate::error::{Result, refuse};
use crate::spec::{Level, Spec};
use crate::table::{Categories, Column, Table};
use crate::words::quoted;

/// The spec with every column spelt as the table spells it, and named once in each list.
pub fn with_table_names(spec: &Spec, table: &Table) -> Result<Spec> {
    let mut spec = spec.clone();
    let spelt = |name: &str, key: &str| table.column(name, key).map(|column| column.name.clone());
    let columns = &mut spec.columns;
    let roles = [
        (&mut columns.outcome, "columns.outcome"),
        (&mut columns.event, "columns.event"),
        (&mut columns.treatment, "columns.treatment"),
        (&mut columns.cluster, "columns.cluster"),
    ];
    for (role, key) in roles {
        *role = role.as_deref().map(|name| spelt(name, key)).transpose()?;
    }
    let lists = [
        (&mut columns.cluster_covariates, "columns.cluster_covariates"),
        (&mut columns.unit_covariates, "columns.unit_covariates"),
        (&mut columns.categorical, "columns.categorical"),
        (&mut spec.prepare.log, "prepare.log"),
        (&mut spec.prepare.box_cox, "prepare.box_cox"),
        (&mut spec.matching.exact, "matching.exact"),
        (&mut spec.input.keep_case, "input.keep_case"),
    ];
    for (list, key) in lists {
        for name in std::mem::take(list) {
            let name = spelt(&name, key)?;
            if !list.contains(&name) {
                list.push(name);
            }
        }
    }
    let weights = spec.matching.weights.iter().map(|(name, &weight)| Ok((spelt(name, "matching.weights")?, weight)));
    spec.matching.weights = weights.collect::<Result<_>>()?;
    if let Some(name) = columns.cluster_covariates.iter().find(|name| columns.unit_covariates.contains(name)) {
        refuse!(Spec, "{} is listed as both a cluster and a unit covariate. Keep it in one list.", quoted(name));
    }
    Ok(spec)
}

/// The level at which a column varies.
pub fn natural_level(column: &Column, clusters: Option<&Categories>) -> Level {
    if clusters.is_some_and(|clusters| column.is_constant_within(clusters)) { Level::Cluster } else { Level::Unit }
}
