//! The pairs made so far, for a scheme that works in several goes.

use crate::cohort::Cohort;
use crate::matching::{Pair, Plan, Sets, Strata};

pub struct PairTally<'a> {
    cohort: &'a Cohort,
    /// Every row, in the order that breaks ties.
    order: Vec<u32>,
    pairs: Vec<Pair>,
    partners: Vec<usize>,
}

impl<'a> PairTally<'a> {
    /// Starts with no pairs. The `seed` shuffles the order in which tied rows are taken.
    pub fn begin(cohort: &'a Cohort, seed: u64) -> Self {
        Self { cohort, order: Strata::shuffled_rows(cohort, seed), pairs: Vec::new(), partners: vec![0; cohort.len()] }
    }

    /// Records one go's pairs, each of which gives both of its rows one more partner.
    pub fn add(&mut self, pairs: Vec<Pair>) {
        for &row in pairs.iter().flat_map(Pair::values) {
            self.partners[row as usize] += 1;
        }
        self.pairs.extend(pairs);
    }

    /// How many pairs the row is in so far.
    pub fn partners(&self, row: u32) -> usize {
        self.partners[row as usize]
    }

    /// The controls that are free, and the treated rows that still seek one with so many partners.
    pub fn open_rows(&self, seeks: impl Fn(usize) -> bool) -> Vec<u32> {
        let is_open = |&row: &u32| match self.cohort.treated[row as usize] {
            true => seeks(self.partners(row)),
            false => self.partners(row) == 0,
        };
        self.order.iter().copied().filter(is_open).collect()
    }

    /// The number of pairs so far, so a treated row with two controls counts twice.
    pub fn len(&self) -> usize {
        self.pairs.len()
    }

    /// The matches so far, with the pairs that share a row joined into one set.
    pub fn plan(&self) -> Plan {
        Plan::of_sets(Sets::from_pairs(self.cohort, &self.pairs), self.cohort)
    }
}
