//! The columns that name the clusters.

use crate::spec::{Columns, Input, Level, Role};
use base::error::Result;
use table::{Case, Categories, Column, Table};

/// The columns that together name a cluster. On a command line they are written `district,village`.
pub fn cluster_columns<'a>(table: &'a Table, columns: &Columns) -> Result<Vec<&'a Column>> {
    let mut found = Vec::new();
    for name in columns.clusters() {
        if let Ok(column) = table.column(name, "") {
            found.push(column);
            continue;
        }
        for part in name.split(',') {
            found.push(table.column(part, Role::Cluster.key())?);
        }
    }
    Ok(found)
}

/// Each row's cluster, if any column names them.
pub fn clusters_of(table: &Table, columns: &Columns, input: &Input) -> Result<Option<Categories>> {
    let columns = cluster_columns(table, columns)?.into_iter();
    let each = columns.map(|column| column.categories(Case::for_column(column, input)));
    Ok(each.reduce(|outer, inner| outer.crossed(&inner)))
}

/// The level at which a column varies.
pub fn natural_level(column: &Column, clusters: Option<&Categories>) -> Level {
    if clusters.is_some_and(|clusters| column.is_constant_within(clusters)) { Level::Cluster } else { Level::Unit }
}
