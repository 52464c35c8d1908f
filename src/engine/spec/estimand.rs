//! Whose effect is estimated.

use serde::{Deserialize, Serialize};

use base::arm::Arm;

/// Whose average effect is estimated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Estimand {
    /// All rows.
    Ate,
    /// The treated rows.
    Att,
    /// The control rows.
    Atc,
    /// The rows that could well have been in either arm.
    Ato,
}

impl Estimand {
    pub const ALL: [Self; 4] = [Self::Ate, Self::Att, Self::Atc, Self::Ato];
    /// Those that most schemes offer.
    pub const USUAL: [Self; 3] = [Self::Ate, Self::Att, Self::Atc];

    /// The usual abbreviation, in capitals, such as "ATT".
    pub fn name(self) -> &'static str {
        match self {
            Self::Ate => "ATE",
            Self::Att => "ATT",
            Self::Atc => "ATC",
            Self::Ato => "ATO",
        }
    }

    /// The target population in words, to follow "the effect on".
    /// `noun` is what a row is called.
    pub fn whom(self, noun: &str) -> String {
        match self {
            Self::Ate => format!("all {noun}s"),
            Self::Att => "the treated".to_owned(),
            Self::Atc => "the controls".to_owned(),
            Self::Ato => format!("the {noun}s where the arms overlap"),
        }
    }

    /// Those of the usual three that average over this arm's rows.
    pub fn targeting(arm: Arm) -> [Self; 2] {
        [Self::Ate, if arm == Arm::Treated { Self::Att } else { Self::Atc }]
    }

    /// Whether the arm's rows are among those whose effect is averaged.
    #[inline(always)]
    pub fn targets(self, arm: Arm) -> bool {
        matches!(self, Self::Ate | Self::Ato) || (arm == Arm::Treated) == (self == Self::Att)
    }
}
