//! How a cohort was made.

use super::rows::Losses;
use super::transform::Applied;
use crate::arm::ByArm;
use crate::warning::Warning;

/// Cohorts that are derived from another share its notes.
#[derive(Debug, Clone, Default)]
pub struct Notes {
    /// The arms' labels.
    pub arms: ByArm<String>,
    /// Empty without a cluster column.
    pub clusters: Vec<String>,
    /// Empty without exact matching.
    pub strata: Vec<String>,
    pub losses: Losses,
    /// Of the covariates. The outcome keeps its own.
    pub transforms: Vec<Applied>,
    pub warnings: Vec<Warning>,
}

impl Notes {
    /// Takes in what was noted of one covariate.
    pub(super) fn absorb(&mut self, other: Self) {
        self.transforms.extend(other.transforms);
        self.warnings.extend(other.warnings);
    }
}
