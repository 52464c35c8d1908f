//! What a table's rows are to each other, whatever the spec says: imputations of one data set, or a unit's repeats.

use std::hash::{BuildHasher, Hasher};

use base::limits;
use foldhash::{HashMap, HashSet};
use table::{Column, Table};

use super::repeats::{Repeats, key, tally};
use crate::cohort::looks_like_time;

/// What mice, Stata, SPSS and SAS call the imputation's number. No other evidence is needed.
const SOFTWARE_NAMES: &[&str] = &[".imp", "x.imp", "_imp", "_mi_m", "_mj", "imputation_", "_imputation_", "_mult_"];
/// These are believed if each value has as many rows.
const PLAIN_NAMES: &[&str] = &["imp", "impnum", "imp_num", "imp_id", "imputation", "imputation_number", "implicate"];
/// Fewer rows, or fewer values in every column, can be alike by design.
const MANY: usize = 20;

#[derive(Debug, Clone, Default)]
pub struct Structure {
    pub stack: Option<Stack>,
    pub repeats: Vec<Repeats>,
}

/// A column that numbers imputations.
#[derive(Debug, Clone)]
pub struct Stack {
    pub column: String,
    pub imputations: usize,
    /// Whether each has as many rows, so that they could be pooled.
    pub is_even: bool,
}

impl Structure {
    /// A panel's units have been told apart already.
    pub fn survey(table: &Table) -> Self {
        if table.is_of_units() {
            return Self::default();
        }
        // A filter can leave the imputations uneven, or leave only one.
        let stack = base::parallel::map(&table.whole().columns, |column| Stack::read(column, table.whole()));
        let stack = stack
            .into_iter()
            .flatten()
            .find(|stack| table.column(&stack.column, "").is_ok_and(|column| tally(column, 1).is_none()));
        Self { stack, repeats: Repeats::find(table) }
    }
}

impl Stack {
    fn read(column: &Column, table: &Table) -> Option<Self> {
        let name = column.name.to_lowercase();
        let is_named_by_software = SOFTWARE_NAMES.contains(&name.as_str());
        let mut counts = tally(column, limits::IMPUTATIONS + 1)?;
        // The original stands as number 0.
        let original = counts.remove(&0f64.to_bits());
        let rows = *counts.values().max().filter(|_| counts.len() > 1)?;
        let is_even = counts.values().chain(&original).all(|&own| own == rows);

        let is_stack = is_named_by_software
            || (is_even && PLAIN_NAMES.contains(&name.as_str()))
            || (is_even && rows >= MANY && !looks_like_time(column) && has_twins(column, table));
        is_stack.then(|| Self { column: column.name.clone(), imputations: counts.len(), is_even })
    }
}

/// Whether many rows at the column's last value stand again, cell for cell, at another, and hardly ever at their own.
fn has_twins(column: &Column, table: &Table) -> bool {
    let mut rows_at: HashMap<u64, Vec<usize>> = HashMap::default();
    for row in 0..column.len() {
        rows_at.entry(key(column, row).unwrap_or_default()).or_default().push(row);
    }
    let mut blocks: Vec<Vec<usize>> = rows_at.into_values().collect();
    blocks.sort_unstable_by_key(|rows| rows[0]);
    let [.., first, second] = &blocks[..] else { return false };

    // A column with no value in both, such as the row's number, tells nothing.
    let mut compared = Vec::new();
    let mut most_values = 0;
    for other in &table.columns {
        let values: HashSet<Option<u64>> = first.iter().map(|&row| key(other, row)).collect();
        let is_shared = second.iter().any(|&row| values.contains(&key(other, row)));
        if is_shared || is_measured(other, first) {
            compared.push(other);
            most_values = most_values.max(values.len());
        }
    }

    let own: HashSet<u64> = first.iter().map(|&row| fingerprint(&compared, row)).collect();
    let twins = second.iter().filter(|&&row| own.contains(&fingerprint(&compared, row))).count();
    let own_twins = first.len() - own.len();
    compared.len() > 2 && most_values >= MANY && 5 * twins >= second.len() && 4 * own_twins <= twins
}

/// A measurement differs from row to row because the rows differ.
fn is_measured(column: &Column, rows: &[usize]) -> bool {
    column.is_quantity() && rows.iter().any(|&row| column.number(row).fract().abs() > 0.0)
}

fn fingerprint(columns: &[&Column], row: usize) -> u64 {
    let mut hasher = foldhash::quality::FixedState::default().build_hasher();
    for column in columns {
        hasher.write_u64(key(column, row).unwrap_or(u64::MAX));
    }
    hasher.finish()
}
