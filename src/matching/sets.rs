//! Matched sets: each holds rows of both arms, and no row is in two. A pair is a set of two.

use super::{Space, Usage};
use crate::arm::{Arm, ByArm};
use crate::cohort::Cohort;
use crate::numeric::lists::Lists;

/// The set of a row that is in none.
const UNMATCHED: u32 = u32::MAX;

/// A treated row and its control.
pub type Pair = ByArm<u32>;

#[derive(Debug, Clone, PartialEq)]
pub struct Sets {
    set_of: Vec<u32>,
    members: ByArm<Lists<u32>>,
}

impl Sets {
    /// The sets stand in the order of their treated rows, out of `rows` in all.
    pub(super) fn from_pairs(rows: usize, mut pairs: Vec<Pair>) -> Self {
        pairs.sort_unstable_by_key(|pair| pair.treated);

        let mut sets = Self { set_of: vec![UNMATCHED; rows], members: ByArm::default() };
        for (pair, set) in pairs.into_iter().zip(0..) {
            for arm in Arm::BOTH {
                sets.set_of[pair[arm] as usize] = set;
                sets.members[arm].push([pair[arm]]);
            }
        }
        sets
    }

    pub fn len(&self) -> usize {
        self.members.treated.len()
    }

    pub fn set_of(&self, row: usize) -> Option<usize> {
        Some(self.set_of[row]).filter(|&set| set != UNMATCHED).map(|set| set as usize)
    }

    /// Each set's rows.
    pub fn iter(&self) -> impl Iterator<Item = ByArm<&[u32]>> {
        (0..self.len()).map(|set| ByArm::from_fn(|arm| self.members[arm].get(set)))
    }

    /// The sets as pairs, if every one is.
    pub fn pairs(&self) -> Option<Vec<Pair>> {
        self.iter().map(|set| set.values().all(|rows| rows.len() == 1).then(|| set.map(|rows| rows[0]))).collect()
    }

    /// The rows of one arm that share a set with `row`.
    pub(super) fn fellows(&self, row: usize, arm: Arm) -> &[u32] {
        self.set_of(row).map_or(&[], |set| self.members[arm].get(set))
    }

    /// Each row has the other arm's rows in its set as partners.
    pub(super) fn usage(&self, cohort: &Cohort) -> Usage {
        let mut shares = vec![0.0; self.set_of.len()];
        for set in self.iter() {
            for arm in Arm::BOTH {
                let others: f64 = set[arm.other()].iter().map(|&row| cohort.weight(row as usize)).sum();
                for &row in set[arm] {
                    shares[row as usize] = others / set[arm].len() as f64;
                }
            }
        }
        Usage { matched: self.set_of.iter().map(|&set| set != UNMATCHED).collect(), shares }
    }

    pub(super) fn total_distance(&self, space: &Space) -> f64 {
        let mut total = 0.0;
        for set in self.iter() {
            for &row in set.treated {
                let distances = set.control.iter().map(|&control| space.distance(row, control));
                total += distances.sum::<f64>() / set.control.len() as f64;
            }
        }
        total
    }
}
