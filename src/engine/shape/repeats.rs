//! Rows that repeat a unit, as survey rounds do when they are pooled.

use std::hash::BuildHasher;

use foldhash::{HashMap, HashSet};
use table::{Column, Table};

use crate::cohort::looks_like_time;

/// A column with more values than this does not count a unit's rows.
const MOST_PERIODS: usize = 1000;
/// A pattern is evidence if chance would have broken it this many times.
const CONVINCING: f64 = 10.0;
/// With no index, a column with fewer values than this is a category,
const FEWEST_UNITS: usize = 20;
/// and one that is not named like an id is too, if any value has more rows than this.
const MOST_ROWS_A_UNIT: usize = 12;
/// One column that stays the same may be the treatment, and another a recoding, as age is of the year of birth.
const MANY_TRAITS: usize = 3;

/// A column that names units, several rows to each.
#[derive(Debug, Clone, PartialEq)]
pub struct Repeats {
    pub unit: String,
    /// The column that tells a unit's rows apart, if there is one.
    pub index: Option<String>,
    /// Whether that looks like time.
    pub is_over_time: bool,
    /// Whether some other column stays the same for each unit. Otherwise the same names may be of new units.
    pub persists: bool,
}

/// A number that is the same where the cell is. A blank has none.
pub fn key(column: &Column, row: usize) -> Option<u64> {
    if column.is_blank(row) {
        None
    } else if column.is_quantity() {
        Some((column.number(row) + 0.0).to_bits())
    } else {
        Some(foldhash::fast::FixedState::default().hash_one(column.text(row)))
    }
}

/// How many rows have each value; `None` if there are more than `most` values.
pub(super) fn tally(column: &Column, most: usize) -> Option<HashMap<u64, usize>> {
    let mut counts = HashMap::default();
    for key in (0..column.len()).filter_map(|row| key(column, row)) {
        *counts.entry(key).or_default() += 1;
        if counts.len() > most {
            return None;
        }
    }
    Some(counts)
}

/// The chance that two rows have the same value.
fn chance_of_same(counts: &HashMap<u64, usize>) -> f64 {
    let rows: usize = counts.values().sum();
    counts.values().map(|&count| pairs_among(count)).sum::<f64>() / pairs_among(rows)
}

fn pairs_among(rows: usize) -> f64 {
    rows as f64 * (rows as f64 - 1.0) / 2.0
}

fn is_whole(column: &Column) -> bool {
    !column.is_quantity() || (0..column.len()).all(|row| column.is_blank(row) || column.number(row).fract() == 0.0)
}

/// A column that could tell a unit's rows apart: time, or any that has each of its values equally often.
struct Index<'a> {
    column: &'a Column,
    is_time: bool,
    chance_of_same: f64,
}

impl<'a> Index<'a> {
    fn read(column: &'a Column) -> Option<Self> {
        let is_time = looks_like_time(column);
        if !(is_time || is_whole(column)) {
            return None;
        }
        let counts = tally(column, MOST_PERIODS).filter(|counts| counts.len() > 1)?;
        let is_even = counts.values().all(|&count| count * counts.len() == column.len());
        (is_time || is_even).then(|| Self { column, is_time, chance_of_same: chance_of_same(&counts) })
    }

    /// How many units there are, if hardly any has a value twice although chance would have had many do so.
    fn parts(&self, unit: &Column) -> Option<usize> {
        let mut cells = HashSet::default();
        let mut twice = 0;
        for row in 0..unit.len() {
            let Some(cell) = key(unit, row).zip(key(self.column, row)) else { continue };
            twice += usize::from(!cells.insert(cell));
            if twice > 2 + row / 100 {
                return None;
            }
        }

        let units = tally(unit, unit.len() * 9 / 10)?;
        let pairs: f64 = units.values().copied().map(pairs_among).sum();
        (pairs * self.chance_of_same >= CONVINCING * (1 + twice) as f64).then_some(units.len())
    }
}

impl Repeats {
    /// The likeliest unit for each column that could be an index, those over time first; then any other that repeats.
    pub fn find(table: &Table) -> Vec<Self> {
        let mut indexes: Vec<Index> = base::parallel::map(&table.columns, Index::read).into_iter().flatten().collect();
        indexes.sort_by_key(|index| !index.is_time);
        let labels: Vec<&Column> = table.columns.iter().filter(|column| is_whole(column)).collect();

        let mut found: Vec<Self> = Vec::new();
        for index in &indexes {
            let others = labels.iter().copied().filter(|unit| unit.name != index.column.name);
            let units = others.filter_map(|unit| Some((unit, index.parts(unit)?)));
            let Some((unit, _)) = units.rev().max_by_key(|&(unit, units)| (unit.is_named_like_id(), units)) else {
                continue;
            };
            let persists = traits(table, unit) > 0;
            if index.is_time || persists {
                let (unit, is_over_time) = (unit.name.clone(), index.is_time);
                found.push(Self { unit, index: Some(index.column.name.clone()), is_over_time, persists });
            }
        }

        let others = labels.into_iter().filter(|column| found.iter().all(|known| known.unit != column.name));
        let unindexed = base::parallel::map(others, |unit| Self::without_index(table, unit));
        found.extend(unindexed.into_iter().flatten());
        found
    }

    /// Where rows were lost, the column that tells a unit's rows apart is no longer even, and may not look like time.
    fn without_index(table: &Table, unit: &Column) -> Option<Self> {
        let sizes = tally(unit, unit.len() * 9 / 10)?;
        let is_id = unit.is_named_like_id();
        // A dose has one value in all the controls, and a date of enrolment has none.
        let is_small = sizes.values().all(|&rows| rows <= MOST_ROWS_A_UNIT);
        let is_filled = 10 * sizes.values().sum::<usize>() >= 9 * unit.len();
        if sizes.len() < FEWEST_UNITS || !(is_id || (is_small && is_filled)) {
            return None;
        }

        let traits = traits(table, unit);
        let persists = is_id || traits >= MANY_TRAITS;
        (traits > 0).then(|| Self { unit: unit.name.clone(), index: None, is_over_time: false, persists })
    }

    /// Each of these `rows` of the table that repeats an earlier one's unit, with that one, as positions in `rows`.
    pub fn pairs(&self, table: &Table, rows: &[u32]) -> Vec<(usize, usize)> {
        table.column(&self.unit, "").map(|unit| pairs(unit, rows.iter().map(|&row| row as usize))).unwrap_or_default()
    }
}

fn pairs(unit: &Column, rows: impl Iterator<Item = usize>) -> Vec<(usize, usize)> {
    let mut latest = HashMap::default();
    rows.enumerate().filter_map(|(place, row)| Some((latest.insert(key(unit, row)?, place)?, place))).collect()
}

/// How many other columns are the same throughout each unit, by more than chance, up to [`MANY_TRAITS`].
fn traits(table: &Table, unit: &Column) -> usize {
    let pairs = pairs(unit, 0..unit.len());
    let others = table.columns.iter().filter(|column| column.name != unit.name && column.derivation.is_none());
    let constant = others.filter(|column| {
        let compared = pairs.iter().filter_map(|&(earlier, later)| key(column, earlier).zip(key(column, later)));
        compared.clone().all(|(earlier, later)| earlier == later)
            && tally(column, usize::MAX)
                .is_some_and(|counts| compared.count() as f64 * (1.0 - chance_of_same(&counts)) >= CONVINCING)
    });
    constant.take(MANY_TRAITS).count()
}
