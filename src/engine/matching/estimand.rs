//! Whose effect is estimated.

use serde::{Deserialize, Serialize};

use base::arm::Arm;

/// Whose average effect is estimated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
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
    pub fn whom(self) -> &'static str {
        match self {
            Self::Ate => "all rows",
            Self::Att => "the treated",
            Self::Atc => "the controls",
            Self::Ato => "the rows where the arms overlap",
        }
    }

    /// Whether the arm's rows are among those whose effect is averaged.
    #[inline(always)]
    pub fn targets(self, arm: Arm) -> bool {
        matches!(self, Self::Ate | Self::Ato) || (arm == Arm::Treated) == (self == Self::Att)
    }
}
