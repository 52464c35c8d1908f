//! From the table that a file holds to the tables that a study needs.
//!
//! `derive` adds the columns that an `expression` defines. The filter then picks rows, `imputations` parts those
//! that are stacked, and `panel` makes one row of each unit. Each result is a [`Sample`], whose table remembers its
//! origin so that messages and exports can speak of the file's own rows.

mod derive;
mod expression;
mod imputations;
mod panel;
mod repeats;
mod series;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use derive::{Preview, preview};
pub use expression::filter_derivation;
pub use repeats::{Repeats, starts};
pub use series::Series;

use crate::spec::{Columns, Input, Panel};
use base::error::Result;
use table::{Origin, Table};

/// All that decides how a table is shaped. The default leaves it as it is.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Options {
    /// New columns, each with its expression.
    pub derive: BTreeMap<String, String>,
    /// An expression that is true for the rows to use.
    pub keep: Option<String>,
    pub panel: Panel,
    /// Only the roles that bear on the shape are set, and no covariate is.
    pub columns: Columns,
    pub input: Input,
    /// A panel's outcomes that are logged before their change is taken.
    pub log: Vec<String>,
    /// A panel's columns that are matched exactly, and so are not averaged.
    pub exact: Vec<String>,
}

/// One complete set of data: the file's kept rows, or one imputation's.
#[derive(Debug, Clone)]
pub struct Sample {
    pub table: Arc<Table>,
    /// The filter that chose its rows.
    pub filter: Option<String>,
    /// Its number among stacked imputations.
    pub imputation: Option<String>,
    /// If its rows are a panel's units.
    pub series: Option<Arc<Series>>,
}

/// A file as a study needs it.
#[derive(Debug, Clone)]
pub struct Shaped {
    /// One for each imputation. There is always at least one.
    pub samples: Vec<Sample>,
}

impl Sample {
    /// Every row of a table.
    pub fn of(table: Arc<Table>) -> Self {
        Self { table, filter: None, imputation: None, series: None }
    }
}

impl Shaped {
    /// Derives columns, filters rows, parts imputations and collapses a panel, as far as the options ask.
    pub fn new(file: &Arc<Table>, options: &Options) -> Result<Self> {
        if *options == Options::default() {
            return Ok(Self { samples: vec![Sample::of(Arc::clone(file))] });
        }
        let (whole, kept) = derive::apply(file, options)?;
        let whole = Arc::new(whole);
        if options.keep.is_none() && options.columns.imputation.is_none() && !options.panel.is_set() {
            return Ok(Self { samples: vec![Sample::of(whole)] });
        }

        let mut samples = Vec::new();
        for imputation in imputations::split(&whole, options)? {
            let mut table = Table::from_origin(Origin {
                whole: Arc::clone(&whole),
                rows: derive::kept_rows(&imputation, &kept, options)?,
                read: imputation.rows.len(),
                undecided: imputation.rows.iter().filter(|&&row| kept[row as usize].is_none()).count(),
                units: None,
            });
            let series = options.panel.is_set().then(|| panel::collapse(&mut table, options)).transpose()?;
            samples.push(Sample {
                table: Arc::new(table),
                filter: options.keep.clone(),
                imputation: imputation.name,
                series: series.map(Arc::new),
            });
        }
        Ok(Self { samples })
    }

    /// The first sample's table. Every sample has the same columns.
    pub fn table(&self) -> &Arc<Table> {
        &self.samples[0].table
    }
}
