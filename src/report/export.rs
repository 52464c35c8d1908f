//! What an export is made from.

use base::words::quoted_list;
use engine::checks::placebo::Placebo;
use engine::history::{Reveal, Trial};
use engine::study::Analysis;
use table::Table;

#[derive(Clone, Copy)]
pub struct Export<'a> {
    pub analysis: &'a Analysis,
    pub table: &'a Table,
    pub trials: &'a [Trial],
    pub reveals: &'a [Reveal],
    pub placebo: Option<&'a Placebo>,
}

impl Export<'_> {
    /// What weights.csv lacks.
    pub fn omission(&self) -> Option<String> {
        let unreadable = self.table.columns.iter().filter(|column| column.is_unreadable());
        let names = quoted_list(unreadable.map(|column| &column.name));
        (!names.is_empty()).then(|| format!("In weights.csv, the columns that cannot be read are blank: {names}."))
    }
}
