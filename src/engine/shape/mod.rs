//! From the table that a file holds to the table that a study needs.
//!
//! `derive` adds the columns that an `expression` defines. The filter then picks rows, `copies` parts stacked
//! imputations, and `panel` makes one row of each unit. The result is an ordinary table, which remembers its
//! origin so that messages and exports can speak of the file's own rows.

mod copies;
mod derive;
mod expression;
mod panel;
mod repeats;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::sync::Arc;

pub use derive::{Preview, preview};
pub use expression::filter_sources;
pub use repeats::{Repeats, starts};

use crate::spec::{Columns, Spec};
use base::error::Result;
use table::{Origin, Table};

impl Spec {
    /// The part of the spec that shapes a table. Two specs that agree in it can share one.
    pub fn shaping(&self) -> Self {
        let mut key = Self { derive: self.derive.clone(), panel: self.panel.clone(), ..Self::default() };
        key.prepare.keep.clone_from(&self.prepare.keep);
        key.columns.imputation.clone_from(&self.columns.imputation);
        if self.derive.values().chain(&self.prepare.keep).any(|text| text.contains("cluster_")) {
            key.columns.cluster.clone_from(&self.columns.cluster);
        }
        if self.panel.is_set() {
            key.columns =
                Columns { cluster_covariates: Vec::new(), unit_covariates: Vec::new(), ..self.columns.clone() };
            key.prepare.log.clone_from(&self.prepare.log);
            key.matching.exact.clone_from(&self.matching.exact);
        }
        key
    }

    pub fn shapes_table(&self) -> bool {
        self.shaping() != Self::default()
    }
}

/// Of stacked imputations it gives the first, with the others in its origin.
pub fn shaped<'a>(file: &'a Table, spec: &Spec) -> Result<Cow<'a, Table>> {
    if !spec.shapes_table() {
        return Ok(Cow::Borrowed(file));
    }
    let (whole, verdicts) = derive::apply(file, spec)?;
    if spec.prepare.keep.is_none() && spec.columns.imputation.is_none() && !spec.panel.is_set() {
        return Ok(Cow::Owned(whole));
    }

    let whole = Arc::new(whole);
    let mut tables = Vec::new();
    for copy in copies::split(&whole, spec)? {
        let origin = Origin {
            whole: Arc::clone(&whole),
            rows: derive::kept(&copy, &verdicts, spec)?,
            read: copy.rows.len(),
            undecided: copy.rows.iter().filter(|&&row| verdicts[row as usize].is_none()).count(),
            copy: copy.name,
            other_copies: Vec::new(),
            series: None,
        };
        let table = Table::from_origin(origin);
        tables.push(if spec.panel.is_set() { panel::collapse(table, spec)? } else { table });
    }

    let mut first = tables.remove(0);
    if let Some(origin) = &mut first.origin {
        origin.other_copies = tables;
    }
    Ok(Cow::Owned(first))
}
