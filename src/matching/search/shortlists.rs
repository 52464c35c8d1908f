//! Each row's nearest rows whatever their arm, for when the same points are matched under many treatments.
//!
//! A unit is a set of rows that are always in one arm together. Only a unit's nearest few rows can be anyone's
//! partners, so a short list spans many units, and under almost any treatment some of them are in each arm.

use rayon::prelude::*;

use super::{Collector, Found, TASK};
use crate::error::Result;
use crate::job::Job;
use crate::matching::Space;
use crate::numeric::lists::Lists;
use crate::numeric::sort_key;

/// A list is long enough for this many units' rows.
const UNITS: usize = 64;

#[derive(Debug)]
pub struct Shortlists {
    /// The points that they were made for.
    coordinates: Vec<f64>,
    units: Lists<u32>,
    /// They serve a search for up to this many rows.
    wanted: usize,
    lists: Vec<Shortlist>,
}

#[derive(Debug)]
struct Shortlist {
    /// Nearest first. Their positions are rows.
    rows: Vec<Found>,
    /// The squared distance of the nearest row that did not fit.
    horizon: f64,
}

impl Shortlists {
    /// It measures every pair of rows.
    pub fn measure(space: &Space, units: Lists<u32>, wanted: usize, job: &Job) -> Result<Self> {
        let rows = (0..units.items().len() as u32).into_par_iter().with_min_len(TASK);
        let lists = rows.map(|row| job.check().map(|()| Shortlist::measure(space, &units, row, wanted)));
        Ok(Self { lists: lists.collect::<Result<_>>()?, coordinates: space.coordinates.clone(), units, wanted })
    }

    /// Whether `space` has the same points.
    pub fn suit(&self, space: &Space) -> bool {
        self.coordinates == space.coordinates
    }

    /// For each row, the position of the group that it is the first of. `None` if the groups hold only a part of some unit.
    pub(super) fn positions(&self, groups: &Lists<u32>) -> Option<Vec<Option<u32>>> {
        let mut is_held = vec![false; self.lists.len()];
        let mut positions = vec![None; self.lists.len()];
        for (members, position) in groups.iter().zip(0..) {
            positions[members[0] as usize] = Some(position);
            for &row in members {
                is_held[row as usize] = true;
            }
        }

        let is_whole = |unit: &[u32]| unit.iter().all(|&row| is_held[row as usize] == is_held[unit[0] as usize]);
        self.units.iter().all(is_whole).then_some(positions)
    }

    /// Hands `offer` the rows near to `row`, and says whether they were all that the collector could want.
    #[inline(always)]
    pub(super) fn walk(&self, row: u32, collector: &mut Collector, offer: impl Fn(Found, &mut Collector)) -> bool {
        let list = &self.lists[row as usize];
        for &near in &list.rows {
            if near.squared > collector.reach {
                break;
            }
            offer(near, collector);
        }
        collector.wanted <= self.wanted && (collector.reach < list.horizon || list.horizon.is_infinite())
    }
}

impl Shortlist {
    fn measure(space: &Space, units: &Lists<u32>, row: u32, wanted: usize) -> Self {
        let mut rows = Vec::new();
        let mut collector = Collector::new(wanted);
        for unit in units.iter() {
            collector.clear();
            for &position in unit {
                collector.offer(Found { position, count: 1, squared: space.squared(row, position) });
            }
            rows.extend_from_slice(collector.found());
        }

        let key = |near: &Found| sort_key(near.squared);
        let length = rows.len().min(UNITS * wanted);
        let horizon =
            if rows.len() > length { rows.select_nth_unstable_by_key(length, key).1.squared } else { f64::INFINITY };
        let mut rows = rows[..length].to_vec();
        rows.sort_unstable_by_key(key);
        Self { rows, horizon }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::matching::search::Index;
    use crate::numeric::random::{Purpose, below, normal, stream};

    #[test]
    fn they_find_what_a_search_finds_with_ties_rare_arms_and_units_that_are_split() {
        let job = Job::default();
        for case in 0..48 {
            let mut draws = stream(1, Purpose::Simulation, case);
            let (dims, grain, units) = ([1, 3, 12][case % 3], [1.0, 1e6][case % 2], [5, 90, 600, 600][case / 3 % 4]);
            let coordinates = (0..600 * dims).map(|_| (grain * normal(&mut draws)).round() / grain).collect();
            let plain = Space { dims, coordinates, ..Space::default() };
            let unit_of: Vec<u32> = (0..600).map(|row| row % units).collect();
            let lists = Shortlists::measure(&plain, Lists::positions(units as usize, &unit_of), 3, &job).unwrap();
            let listed = Space { shortlists: Some(Arc::new(lists)), ..plain.clone() };

            let rarity = [2, 40][case / 12 % 2];
            let treated: Vec<bool> =
                (0..units).map(|unit| unit == 0 || unit > 1 && below(&mut draws, rarity) == 0).collect();
            let strays = if case < 36 { 0 } else { 7 };
            let arms: (Vec<u32>, Vec<u32>) =
                (0..600).partition(|&row| treated[(row % units) as usize] != (row < strays));
            for wanted in [1, 3, 5] {
                let found = |space: &Space| {
                    let [a, b] =
                        [&arms.0, &arms.1].map(|rows| Index::build(space, &space.collapse(rows), false, &job).unwrap());
                    let [first, second] = Index::between([&a, &b], wanted, |found| found.position, &job).unwrap();
                    let lists = [first, second, a.within(wanted, &job).unwrap()];
                    lists.map(|lists| lists.iter().map(<[u32]>::to_vec).collect::<Vec<_>>())
                };
                assert_eq!(found(&listed), found(&plain), "case {case}");
            }
        }
    }
}
