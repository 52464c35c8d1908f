//! What a reader of the result should know before trusting it.

use serde::Serialize;

/// The kind of a warning. Variants stand in order of importance.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Code {
    NoInterval,
    ConstantOutcome,
    Separation,
    IgnoresClusters,
    RowsUnmatched,
    RowsDropped,
    PoorOverlap,
    Imbalance,
    FewClusters,
    DominantCluster,
    LargeCorrection,
    PoorModel,
    ManyTerms,
    ReplicatesFailed,
    MixedClusters,
    OneArmLevel,
    Redundant,
    Ignored,
    Input,
    // The rest describe the analysis, and call for no action.
    FewPartners,
    Filled,
    ClusterMean,
    Transformed,
    Selected,
    NotComputable,
    NoClusters,
}

impl Code {
    pub fn is_notice(self) -> bool {
        self >= Self::FewPartners
    }

    /// Whether showing it would tell a blinded user something about the outcome.
    pub fn reveals_outcome(self) -> bool {
        matches!(
            self,
            Self::ConstantOutcome | Self::LargeCorrection | Self::PoorModel | Self::Selected | Self::ReplicatesFailed
        )
    }
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Warning {
    pub code: Code,
    pub message: String,
}

impl Warning {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }
}

/// Adds a warning with a formatted message to a list.
macro_rules! warn_of {
    ($warnings:expr, $code:ident, $($message:tt)+) => {
        $warnings.push($crate::warning::Warning::new($crate::warning::Code::$code, format!($($message)+)))
    };
}
pub(crate) use warn_of;
