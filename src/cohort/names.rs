//! Ties the names in a spec to the columns of a table.

use crate::error::{Result, refuse};
use crate::spec::{Level, Spec};
use crate::table::{Categories, Column, Table};
use crate::words::quoted;

/// The spec with every column spelt as the table spells it, and named once in each list.
pub fn with_table_names(spec: &Spec, table: &Table) -> Result<Spec> {
    table.check_input(&spec.input)?;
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
    for (list, key) in spec.lists_mut() {
        for name in std::mem::take(list) {
            let name = spelt(&name, key)?;
            if !list.contains(&name) {
                list.push(name);
            }
        }
    }
    let weights = spec.matching.weights.iter().map(|(name, &weight)| Ok((spelt(name, "matching.weights")?, weight)));
    spec.matching.weights = weights.collect::<Result<_>>()?;
    let columns = &spec.columns;
    if let Some(name) = columns.cluster_covariates.iter().find(|name| columns.unit_covariates.contains(name)) {
        refuse!(Spec, "{} is listed as both a cluster and a unit covariate. Keep it in one list.", quoted(name));
    }
    Ok(spec)
}

/// Forgets the names that the table lacks.
pub fn drop_unknown_names(spec: &mut Spec, table: &Table) {
    let known = |name: &String| table.position(name, "").is_ok();
    let columns = &mut spec.columns;
    for role in [&mut columns.outcome, &mut columns.event, &mut columns.treatment, &mut columns.cluster] {
        role.take_if(|name| !known(name));
    }
    spec.lists_mut().into_iter().for_each(|(list, _)| list.retain(known));
    spec.matching.weights.retain(|name, _| known(name));
    let columns = &mut spec.columns;
    if columns.cluster.is_none() {
        columns.unit_covariates.append(&mut columns.cluster_covariates);
    }
}

/// The level at which a column varies.
pub fn natural_level(column: &Column, clusters: Option<&Categories>) -> Level {
    if clusters.is_some_and(|clusters| column.is_constant_within(clusters)) { Level::Cluster } else { Level::Unit }
}
