//! Rows that are lost by their outcome's value, through a blank and not through a filter that names it.
//!
//! `ifelse(y > 0, log(y), NA)` does that, and so does `!is.na(sqrt(y))`. An expression's form cannot tell, so this
//! tries it: a lost row that comes back when it is given a kept row's value was lost by its own.

use super::Options;
use super::derive::{Derived, apply_leniently};
use crate::numeric::sorted_by;
use crate::numeric::summary::range;
use table::{Column, Table};

/// More values than this are not codes for a missing one.
const MOST_CODES: usize = 5;

#[derive(Debug, Clone)]
pub struct Blanking {
    /// A column of the file that goes into an outcome or the event.
    pub root: String,
    pub outcome: String,
    pub rows: usize,
    /// Whether the values that were lost look like codes, such as -99.
    pub may_be_codes: bool,
}

/// Whether each row passes the filter, and has a value in each of the `needed` columns.
fn usable(derived: &Derived, needed: &[&String]) -> Vec<bool> {
    let needed = columns(&derived.table, needed);
    let verdicts = derived.verdicts.iter().enumerate();
    verdicts.map(|(row, &kept)| kept == Some(true) && needed.iter().all(|column| !column.is_blank(row))).collect()
}

fn columns<'a>(table: &'a Table, names: &[&String]) -> Vec<&'a Column> {
    names.iter().filter_map(|name| table.column(name, "").ok()).collect()
}

/// One for each root of any outcome whose value costs that outcome a row.
pub fn find(file: &Table, derived: &Derived, options: &Options) -> Vec<Blanking> {
    let main: Vec<&String> = options.columns.outcome.iter().chain(&options.columns.event).collect();
    let mut found = for_outcome(&main, file, derived, options);
    for other in &options.columns.other_outcomes {
        let mut own = for_outcome(&[other], file, derived, options);
        own.retain(|blanking| found.iter().all(|known| known.root != blanking.root));
        found.extend(own);
    }
    found
}

/// `needed` names the outcome, and any event.
fn for_outcome(needed: &[&String], file: &Table, derived: &Derived, options: &Options) -> Vec<Blanking> {
    let roots = columns(&derived.table, needed).into_iter().flat_map(Column::roots);
    let mut roots: Vec<String> = roots.map(|root| root.name).collect();
    roots.retain(|root| derived.table.columns.iter().any(|column| column.is_made_from(root)));
    roots.sort();
    roots.dedup();

    let is_usable = usable(derived, needed);
    roots.iter().filter_map(|root| try_root(file, root, needed, &is_usable, options)).collect()
}

fn try_root(file: &Table, root: &str, needed: &[&String], is_usable: &[bool], options: &Options) -> Option<Blanking> {
    let position = file.position(root, "").ok()?;
    let column = &file.columns[position];
    let known = (0..file.rows() as u32).filter(|&row| !column.is_blank(row as usize));
    let (kept, mut lost): (Vec<u32>, Vec<u32>) = known.partition(|&row| is_usable[row as usize]);
    if lost.is_empty() {
        return None;
    }

    let typical = *sorted_by(&kept, |row| column.number(row as usize)).get(kept.len() / 2)?;
    let mut sources: Vec<u32> = (0..file.rows() as u32).collect();
    for &row in &lost {
        sources[row as usize] = typical;
    }
    let mut changed = file.clone();
    changed.columns[position] = column.at(&sources);
    let is_usable_now = usable(&apply_leniently(&changed, options).ok()?, needed);

    lost.retain(|&row| is_usable_now[row as usize]);
    let may_be_codes = may_be_codes(column, &lost, &kept);
    (!lost.is_empty()).then(|| Blanking {
        root: root.to_owned(),
        outcome: needed[0].clone(),
        rows: lost.len(),
        may_be_codes,
    })
}

/// A few values that stand apart from the kept ones: negative among positive, far outside, or like 99 and 888.
fn may_be_codes(column: &Column, lost: &[u32], kept: &[u32]) -> bool {
    let (low, high) = range(kept.iter().map(|&row| column.number(row as usize)));
    let mut values: Vec<f64> = lost.iter().map(|&row| column.number(row as usize)).collect();
    values.sort_by(f64::total_cmp);
    values.dedup_by(|a, b| a.total_cmp(b).is_eq());

    let is_code = |&value: &f64| {
        let outside = (low - value).max(value - high);
        let is_nines = value.abs() > 10.0 && value.abs().to_string().bytes().all(|digit| b"789".contains(&digit));
        value.is_nan() || (value < 0.0 && low >= 0.0) || (value != 0.0 && outside > (high - low) / 2.0) || is_nines
    };
    values.len() <= MOST_CODES && values.iter().all(is_code)
}
