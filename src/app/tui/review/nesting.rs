//! Which columns never vary inside another's groups. That is how a cluster shows itself, whatever it is called.

use std::hash::{BuildHasher, Hash};

use foldhash::HashMap;

use base::parallel;
use table::{Column, Table};

/// Only so many rows and columns are looked at.
const ROWS: usize = 20_000;
const COLUMNS: usize = 500;
/// A column is constant inside groups by more than chance if shuffling it would break that in this many rows.
const CONVINCING: f64 = 10.0;

pub struct Nesting {
    /// For each column, a key for each row that is the same where the value is. A blank has none.
    keys: Vec<Vec<Option<u64>>>,
    /// For each column, the chance that two rows differ.
    variety: Vec<f64>,
}

fn keys_of(column: &Column) -> Vec<Option<u64>> {
    let key = |row| if column.is_quantity() { column.number(row).to_bits() } else { hash(column.text(row)) };
    (0..column.len().min(ROWS)).map(|row| (!column.is_blank(row)).then(|| key(row))).collect()
}

fn hash(value: impl Hash) -> u64 {
    foldhash::fast::FixedState::default().hash_one(value)
}

fn variety(keys: &[Option<u64>]) -> f64 {
    let mut counts = HashMap::<u64, usize>::default();
    for &key in keys.iter().flatten() {
        *counts.entry(key).or_default() += 1;
    }
    let rows: usize = counts.values().sum();
    1.0 - counts.values().map(|count| count * count).sum::<usize>() as f64 / (rows * rows) as f64
}

impl Nesting {
    /// Keys the values of the first [`ROWS`] rows and [`COLUMNS`] columns once, so that any can be tried as a grouping.
    pub fn survey(table: &Table) -> Self {
        let keys: Vec<_> = parallel::map(table.columns.iter().take(COLUMNS), keys_of);
        Self { variety: keys.iter().map(|keys| variety(keys)).collect(), keys }
    }

    /// The other columns that are constant inside this one's groups.
    pub fn constant_within(&self, grouping: usize) -> Vec<usize> {
        let Some(groups) = self.keys.get(grouping) else { return Vec::new() };
        let mut latest = HashMap::default();
        let rows = groups.iter().enumerate().filter_map(|(row, group)| Some((latest.insert((*group)?, row)?, row)));
        let neighbours: Vec<(usize, usize)> = rows.collect();

        let is_constant = |&column: &usize| {
            let keys = &self.keys[column];
            let compared = neighbours.iter().filter_map(|&(earlier, row)| keys[earlier].zip(keys[row]));
            compared.clone().all(|(first, second)| first == second)
                && compared.count() as f64 * self.variety[column] >= CONVINCING
        };
        (0..self.keys.len()).filter(|&column| column != grouping).filter(is_constant).collect()
    }
}
