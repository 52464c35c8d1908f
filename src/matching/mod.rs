//! Distances, and the ways of choosing partners. Every method gives one [`Matches`].

mod free;
mod greedy;
mod nearest;
mod optimal;
mod projection;
mod search;
mod space;
#[cfg(test)]
mod tests;
mod usage;

pub use nearest::same_arm_neighbours;
pub use space::Space;
pub use usage::{Estimand, Usage, Weights};

use crate::arm::Arm;
use crate::cohort::Cohort;
use crate::error::{Result, refuse};
use crate::job::{Job, Stage};
use crate::numeric::lists::Lists;
use crate::spec::{Method, Spec};

/// Who is matched to whom. Rows that the distance cannot tell apart form a group, and share one
/// set of partner groups.
#[derive(Debug, Clone)]
pub struct Matches {
    pub group_of: Vec<u32>,
    pub members: Lists<u32>,
    pub partners: Lists<u32>,
}

/// A treated row and its control.
pub type Pair = [u32; 2];

impl Matches {
    pub fn find(cohort: &Cohort, space: &Space, spec: &Spec, job: &Job) -> Result<Self> {
        if spec.makes_pairs() {
            return Ok(Self::of_pairs(cohort.len(), &pairs(cohort, space, spec, job)?));
        }
        job.begin(Stage::Matching, cohort.len())?;
        let matches = nearest::matches(cohort, space, spec, job)?;
        if matches.partners.items().is_empty() {
            return none_found(spec);
        }
        Ok(matches)
    }

    fn of_pairs(rows: usize, pairs: &[Pair]) -> Self {
        let links = pairs.iter().map(|&[treated, control]| (treated, control));
        Self::of_rows(Lists::grouping(rows, links))
    }

    /// From each row's partner rows.
    fn of_rows(partners: Lists<u32>) -> Self {
        let group_of: Vec<u32> = (0..partners.len() as u32).collect();
        Self { members: Lists::positions(group_of.len(), &group_of), group_of, partners }
    }

    /// The rows in a row's set.
    pub fn partners_of(&self, row: usize) -> impl Iterator<Item = u32> + '_ {
        let groups = self.partners.get(self.group_of[row] as usize);
        groups.iter().flat_map(|&group| self.members.get(group as usize).iter().copied())
    }

    /// The number of rows in a group's set.
    pub fn set_size(&self, group: usize) -> usize {
        self.partners.get(group).iter().map(|&partner| self.members.span(partner as usize).len()).sum()
    }

    /// The pairs, if the method made pairs.
    pub fn pairs(&self) -> Vec<Pair> {
        self.partners.iter().zip(0..).filter_map(|(set, row)| Some([row, *set.first()?])).collect()
    }

    /// For each group, the mean of `values` over its set; zero if the set is empty.
    pub fn partner_means(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let totals: Vec<f64> =
            self.members.iter().map(|rows| rows.iter().map(|&row| value(row as usize)).sum()).collect();
        let mean = |(group, set): (usize, &[u32])| {
            set.iter().map(|&partner| totals[partner as usize]).sum::<f64>() / self.set_size(group).max(1) as f64
        };
        self.partners.iter().enumerate().map(mean).collect()
    }

    /// The sum over treated rows of the mean distance to their partners, on the distance's own scale.
    pub fn total_distance(&self, cohort: &Cohort, space: &Space) -> f64 {
        let group = |(group, rows): (usize, &[u32])| {
            let partners = self.partners.get(group).iter().map(|&partner| self.members.get(partner as usize));
            let total: f64 = partners.map(|other| other.len() as f64 * space.distance(rows[0], other[0])).sum();
            total * rows.len() as f64 / self.set_size(group).max(1) as f64
        };
        self.members.iter().enumerate().filter(|(_, rows)| cohort.treated[rows[0] as usize]).map(group).sum()
    }
}

/// One-to-one matching without replacement.
pub fn pairs(cohort: &Cohort, space: &Space, spec: &Spec, job: &Job) -> Result<Vec<Pair>> {
    job.begin(Stage::Matching, cohort.count(Arm::Treated))?;
    let pairs = match spec.matching.method {
        Method::Optimal => optimal::pairs(cohort, space, spec, job)?,
        Method::Greedy | Method::Nearest => greedy::pairs(cohort, space, spec, job)?,
    };
    if pairs.is_empty() { none_found(spec) } else { Ok(pairs) }
}

fn none_found<T>(spec: &Spec) -> Result<T> {
    match spec.matching.caliper {
        Some(caliper) => refuse!(
            NoMatch,
            "no pair of rows lies within the caliper of {caliper} SD{}. Widen `matching.caliper`, or leave it out.",
            if spec.matching.exact.is_empty() { "" } else { " inside an exact stratum" }
        ),
        None => {
            refuse!(NoMatch, "no exact stratum holds both arms. List fewer or coarser columns in `matching.exact`.")
        }
    }
}

/// The controls and the treated rows of each stratum that has both, in the order of `rows`.
struct Strata(Lists<u32>);

impl Strata {
    fn split(cohort: &Cohort, rows: &[u32]) -> Self {
        let cell = |&row: &u32| (2 * cohort.stratum[row as usize] + u32::from(cohort.treated[row as usize]), row);
        Self(Lists::grouping(2 * cohort.notes.strata.len().max(1), rows.iter().map(cell)))
    }

    fn with_both_arms(&self) -> Vec<[&[u32]; 2]> {
        let arms = (0..self.0.len() / 2).map(|stratum| [self.0.get(2 * stratum), self.0.get(2 * stratum + 1)]);
        arms.filter(|arms| arms.iter().all(|rows| !rows.is_empty())).collect()
    }
}
