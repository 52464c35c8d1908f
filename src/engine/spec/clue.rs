//! What clusters reveal about themselves, beyond their covariates.

use super::Model;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub enum Clue {
    /// The cluster's means of the unit covariates.
    #[serde(rename = "cluster_means")]
    Means,
    #[serde(rename = "cluster_size")]
    Size,
    /// The cluster's own level of the outcome, which can be told from the effect only if it holds both arms.
    #[serde(rename = "cluster_intercepts")]
    Intercepts,
}

impl Clue {
    pub const ALL: [Self; 3] = [Self::Means, Self::Size, Self::Intercepts];

    /// Under `[model]`.
    pub fn key(self) -> &'static str {
        match self {
            Self::Means => "cluster_means",
            Self::Size => "cluster_size",
            Self::Intercepts => "cluster_intercepts",
        }
    }
}

impl Model {
    pub fn may_use(&self, clue: Clue) -> bool {
        let allowed = match clue {
            Clue::Means => self.cluster_means,
            Clue::Size => self.cluster_size,
            Clue::Intercepts => self.cluster_intercepts,
        };
        allowed.unwrap_or(true)
    }

    pub fn allow(&mut self, clue: Clue, allowed: bool) {
        let key = match clue {
            Clue::Means => &mut self.cluster_means,
            Clue::Size => &mut self.cluster_size,
            Clue::Intercepts => &mut self.cluster_intercepts,
        };
        *key = Some(allowed);
    }
}
