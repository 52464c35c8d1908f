//! What a reader of the result should know before trusting it.

use serde::Serialize;

use crate::spec::Cure;
use crate::words::alternatives;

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
    WideCaliper,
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
    ClusterClue,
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
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Warning {
    pub code: Code,
    pub message: String,
    /// The changes that the message advises, the likeliest to help first.
    #[serde(skip)]
    pub cures: Vec<Cure>,
}

impl Warning {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), cures: Vec::new() }
    }

    /// The message is the finding, and then any cures.
    pub fn curable(code: Code, finding: impl Into<String>, cures: impl IntoIterator<Item = Cure>) -> Self {
        let cures: Vec<Cure> = cures.into_iter().collect();
        let mut message = finding.into();
        if !cures.is_empty() {
            message += &format!(" Try {}.", alternatives(&cures));
        }
        Self { code, message, cures }
    }
}

/// Adds a warning with a formatted message to a list.
macro_rules! warn_of {
    ($warnings:expr, $code:ident, $($message:tt)+) => {
        $warnings.push($crate::warning::Warning::new($crate::warning::Code::$code, format!($($message)+)))
    };
}
pub(crate) use warn_of;
