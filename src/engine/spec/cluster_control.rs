//! Cluster-level controls, or Mundlak terms: what clusters reveal about themselves, beyond their covariates.

use super::Model;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub enum ClusterControl {
    /// The cluster's means of the unit covariates.
    #[serde(rename = "cluster_means")]
    Means,
    #[serde(rename = "cluster_size")]
    Size,
    /// The cluster's own level of the outcome, which can be told from the effect only if it holds both arms.
    #[serde(rename = "cluster_intercepts")]
    Intercepts,
}

impl ClusterControl {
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
    /// Whether the `auto` model may try this control, as it may unless its key is set to false.
    pub fn may_use(&self, control: ClusterControl) -> bool {
        let allowed = match control {
            ClusterControl::Means => self.cluster_means,
            ClusterControl::Size => self.cluster_size,
            ClusterControl::Intercepts => self.cluster_intercepts,
        };
        allowed.unwrap_or(true)
    }

    /// The value of the key that turns a control on or off.
    pub fn key_of(&mut self, control: ClusterControl) -> &mut Option<bool> {
        match control {
            ClusterControl::Means => &mut self.cluster_means,
            ClusterControl::Size => &mut self.cluster_size,
            ClusterControl::Intercepts => &mut self.cluster_intercepts,
        }
    }
}
