//! Matches as weights: the linear form that every estimand shares.

use serde::{Deserialize, Serialize};

use super::Matches;
use crate::arm::Arm;

/// Whose average effect is estimated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
#[non_exhaustive]
pub enum Estimand {
    /// All rows.
    Ate,
    /// The treated rows.
    Att,
    /// The control rows.
    Atc,
}

impl Estimand {
    pub(crate) const ALL: [Self; 3] = [Self::Ate, Self::Att, Self::Atc];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ate => "ATE",
            Self::Att => "ATT",
            Self::Atc => "ATC",
        }
    }

    pub(crate) fn whom(self) -> &'static str {
        match self {
            Self::Ate => "all rows",
            Self::Att => "the treated",
            Self::Atc => "the controls",
        }
    }

    /// Whether the arm's rows are among those whose effect is averaged.
    #[inline(always)]
    pub(crate) fn targets(self, arm: Arm) -> bool {
        self == Self::Ate || (arm == Arm::Treated) == (self == Self::Att)
    }
}

/// How each row takes part when both arms are matched.
#[derive(Debug, Clone)]
pub struct Usage {
    /// Whether the row found a partner.
    pub matched: Vec<bool>,
    /// Σ 1/|J| over the sets J that hold the row.
    pub shares: Vec<f64>,
}

impl Usage {
    pub fn of(matches: &Matches) -> Self {
        let matched = matches.group_of.iter().map(|&group| !matches.partners.get(group as usize).is_empty()).collect();
        Self { matched, shares: matches.shares(1) }
    }
}

impl Matches {
    /// For each row, the sum of |J| to the minus `power` over the sets J that hold it.
    pub fn shares(&self, power: i32) -> Vec<f64> {
        let mut shares = vec![0.0; self.members.len()];
        for (group, set) in self.partners.iter().enumerate() {
            let share = self.members.span(group).len() as f64 / (self.set_size(group) as f64).powi(power);
            set.iter().for_each(|&partner| shares[partner as usize] += share);
        }
        self.group_of.iter().map(|&group| shares[group as usize]).collect()
    }
}

/// The weights of one estimand: h, k, w and H in docs/method.md.
#[derive(Clone, Copy)]
pub struct Weights<'a> {
    pub estimand: Estimand,
    treated: &'a [bool],
    usage: &'a Usage,
    /// Target rows that were matched.
    pub units: usize,
    /// Target rows that were not.
    pub dropped: usize,
}

impl<'a> Weights<'a> {
    pub fn of(estimand: Estimand, treated: &'a [bool], usage: &'a Usage) -> Self {
        let count = |wanted| {
            treated
                .iter()
                .zip(&usage.matched)
                .filter(|&(&arm, &matched)| estimand.targets(arm.into()) & (matched == wanted))
                .count()
        };
        Self { estimand, treated, usage, units: count(true), dropped: count(false) }
    }

    #[inline(always)]
    pub fn target(&self, row: usize) -> f64 {
        f64::from(self.estimand.targets(self.treated[row].into()) & self.usage.matched[row])
    }

    #[inline(always)]
    pub fn as_partner(&self, row: usize) -> f64 {
        f64::from(self.estimand.targets((!self.treated[row]).into())) * self.usage.shares[row]
    }

    #[inline(always)]
    pub fn size(&self, row: usize) -> f64 {
        self.target(row) + self.as_partner(row)
    }

    pub fn total(&self) -> f64 {
        self.units as f64
    }

    #[inline(always)]
    pub fn in_arm(&self, row: usize, arm: Arm) -> f64 {
        f64::from(arm == self.treated[row].into()) * self.size(row)
    }

    #[inline(always)]
    pub fn signed(&self, row: usize) -> f64 {
        (2.0 * f64::from(self.treated[row]) - 1.0) * self.size(row)
    }
}
