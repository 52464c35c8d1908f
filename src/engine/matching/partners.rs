//! Matches in which each row has partners of its own, and may be a partner to many.

use super::{Space, Usage};
use crate::cohort::Cohort;
use crate::numeric::gather;
use crate::numeric::lists::Lists;

/// Rows that the distance cannot tell apart form a group, and share one list of partner groups.
#[derive(Debug, Clone, PartialEq)]
pub struct PartnerLists {
    pub group_of: Vec<u32>,
    pub members: Lists<u32>,
    pub partners: Lists<u32>,
}

impl PartnerLists {
    /// From each row's partner rows.
    pub(super) fn of_rows(partners: Lists<u32>) -> Self {
        let group_of: Vec<u32> = (0..partners.len() as u32).collect();
        Self { members: Lists::positions(group_of.len(), &group_of), group_of, partners }
    }

    /// A row's partners, a group at a time.
    fn partner_groups(&self, group: usize) -> impl Iterator<Item = &[u32]> {
        self.partners.get(group).iter().map(|&partner| self.members.get(partner as usize))
    }

    /// The rows on this row's list, with every tied row among them; none if it is unmatched.
    pub fn partners_of(&self, row: usize) -> impl Iterator<Item = u32> + '_ {
        self.partner_groups(self.group_of[row] as usize).flatten().copied()
    }

    /// How many partners each row of a group has.
    pub fn list_size(&self, group: usize) -> usize {
        self.partner_groups(group).map(<[u32]>::len).sum()
    }

    /// For each row, the sum of s / |J|^power over the rows, of weight s, whose list J holds it.
    pub fn shares(&self, cohort: &Cohort, power: i32) -> Vec<f64> {
        let mut shares = vec![0.0; self.members.len()];
        for (group, partners) in self.partners.iter().enumerate() {
            let weight: f64 = self.members.get(group).iter().map(|&row| cohort.weight(row as usize)).sum();
            let share = weight / (self.list_size(group) as f64).powi(power);
            for &partner in partners {
                shares[partner as usize] += share;
            }
        }
        self.group_of.iter().map(|&group| shares[group as usize]).collect()
    }

    pub(super) fn usage(&self, cohort: &Cohort) -> Usage {
        let matched = self.group_of.iter().map(|&group| !self.partners.get(group as usize).is_empty()).collect();
        Usage { matched, shares: self.shares(cohort, 1), tilt: Vec::new() }
    }

    /// Each row's entry of a list that has one for each group.
    pub fn by_row(&self, of_groups: &[f64]) -> Vec<f64> {
        gather(of_groups, &self.group_of)
    }

    /// For each row, the sum of `value` over the rows whose lists hold it.
    pub fn credits(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut credits = vec![0.0; self.members.len()];
        for (members, partners) in self.members.iter().zip(self.partners.iter()) {
            let total: f64 = members.iter().map(|&row| value(row as usize)).sum();
            for &partner in partners {
                credits[partner as usize] += total;
            }
        }
        self.by_row(&credits)
    }

    /// For each group, the mean of `value` over its partners; zero if it has none.
    pub fn partner_means(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let totals: Vec<f64> =
            self.members.iter().map(|rows| rows.iter().map(|&row| value(row as usize)).sum()).collect();

        let mut means = Vec::with_capacity(totals.len());
        for (group, partners) in self.partners.iter().enumerate() {
            let total: f64 = partners.iter().map(|&partner| totals[partner as usize]).sum();
            means.push(total / self.list_size(group).max(1) as f64);
        }
        means
    }

    pub(super) fn total_distance(&self, cohort: &Cohort, space: &Space) -> f64 {
        let mut total = 0.0;
        for (group, rows) in self.members.iter().enumerate().filter(|(_, rows)| cohort.treated[rows[0] as usize]) {
            let distances =
                self.partner_groups(group).map(|other| other.len() as f64 * space.distance(rows[0], other[0]));
            total += distances.sum::<f64>() * rows.len() as f64 / self.list_size(group).max(1) as f64;
        }
        total
    }
}
