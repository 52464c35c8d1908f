//! A spec's version, which fixes its defaults and so its numbers.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
pub enum Version {
    One = 1,
    Two = 2,
    Three = 3,
}

impl Version {
    /// For flags alone, and for a new set-up.
    pub const NEWEST: Self = Self::Three;

    pub const ALL: [Self; 3] = [Self::One, Self::Two, Self::Three];

    /// For a file that gives none.
    pub fn unstated() -> Self {
        Self::One
    }
}

impl From<Version> for u32 {
    fn from(version: Version) -> Self {
        version as Self
    }
}

impl TryFrom<u32> for Version {
    type Error = &'static str;

    fn try_from(number: u32) -> Result<Self, Self::Error> {
        Self::ALL.into_iter().find(|&version| version as u32 == number).ok_or("not a known version")
    }
}
