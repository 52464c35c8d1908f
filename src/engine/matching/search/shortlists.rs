//! Each row's nearest rows whatever their arm, for when the same points are matched under many treatments.
//!
//! A unit is a set of rows that are always in one arm together. Only a unit's nearest few rows can be anyone's
//! partners, so a short list spans many units, and under almost any treatment some of them are in each arm.

use rayon::prelude::*;

use super::{Collector, Found, TASK};
use crate::matching::Space;
use crate::numeric::lists::Lists;
use crate::numeric::{sort_key, squared_distance};
use base::error::Result;
use base::job::Job;

/// A list spans this many units.
const UNITS: usize = 48;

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
    /// The squared distance of the nearest unit that is left out. No row at or beyond it is listed.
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
        let mut squares = vec![0.0; units.items().len()];
        let mut nearest = Vec::with_capacity(units.len());
        let own = space.point(row);
        for unit in units.iter() {
            let mut least = f64::INFINITY;
            for &other in unit {
                let squared = squared_distance(own, space.point(other));
                squares[other as usize] = squared;
                least = if squared < least { squared } else { least };
            }
            nearest.push(least);
        }

        // Units of one row give one partner each, so more of them are needed.
        let listed = (UNITS * wanted).div_ceil(wanted.min(squares.len().div_ceil(units.len())));
        let horizon = match listed < nearest.len() {
            true => *nearest.clone().select_nth_unstable_by(listed, f64::total_cmp).1,
            false => f64::INFINITY,
        };

        let mut rows = Vec::new();
        let mut collector = Collector::new(wanted);
        for (unit, _) in units.iter().zip(nearest).filter(|&(_, least)| least < horizon) {
            collector.clear();
            for &position in unit {
                collector.offer(Found { position, count: 1, squared: squares[position as usize] });
            }
            rows.extend(collector.found().iter().filter(|near| near.squared < horizon));
        }
        rows.sort_unstable_by_key(|near: &Found| sort_key(near.squared));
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
