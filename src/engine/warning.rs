//! What a reader of the result should know before trusting it.

use serde::Serialize;

use crate::spec::Cure;
use base::words::alternatives;

/// The worst first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The interval should not be trusted as it stands.
    Serious,
    /// Worth a look.
    Caution,
    /// Describes the analysis.
    Note,
}

/// Declares each code with its usual severity, and its matter in a few words for the verdict.
macro_rules! codes {
    ($($(#[$attribute:meta])* $code:ident = $severity:ident, $matter:literal;)+) => {
        /// The kind of a warning. Variants stand in order of importance.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
        #[serde(rename_all = "kebab-case")]
        pub enum Code {
            $($(#[$attribute])* $code,)+
        }

        impl Code {
            fn usual_severity(self) -> Severity {
                match self { $(Self::$code => Severity::$severity,)+ }
            }

            /// A few words for the verdict to list it by, such as "poor overlap".
            pub fn matter(self) -> &'static str {
                match self { $(Self::$code => $matter,)+ }
            }
        }
    };
}

codes! {
    NoInterval = Serious, "no interval";
    ConstantOutcome = Serious, "the outcome hardly varies";
    OwnPast = Serious, "units are matched to their own past";
    OutOfRange = Serious, "a risk lies outside 0 to 1";
    Separation = Serious, "some rows' arm is certain";
    ReversedScore = Serious, "the score may be for the other arm";
    IgnoresClusters = Serious, "the variance ignores clusters";
    StrayValue = Caution, "a stray value";
    EarlierTrend = Caution, "the arms were already drifting apart";
    FilterOnOutcome = Serious, "the filter looks at the outcome";
    PartOfOutcome = Serious, "the design uses part of the outcome";
    NoEstimate = Caution, "an estimand is out of reach";
    ComparisonFailed = Caution, "a comparison has no estimate";
    FewSubclasses = Caution, "fewer subclasses than asked for";
    RowsUnmatched = Caution, "unmatched rows";
    RowsDropped = Caution, "rows left out";
    WideCaliper = Serious, "a stretched caliper";
    PoorOverlap = Caution, "poor overlap";
    Imbalance = Caution, "imbalance";
    FewClusters = Caution, "few clusters";
    ExtremeWeights = Caution, "extreme weights";
    DominantCluster = Caution, "one heavy cluster";
    RoughOutcome = Caution, "the model cannot follow the outcome";
    LargeCorrection = Caution, "it leans on the model";
    PoorModel = Caution, "a poor model";
    ManyTerms = Serious, "too many terms";
    ReplicatesFailed = Caution, "failed replicates";
    MixedClusters = Caution, "clusters hold both arms";
    OneArmLevel = Caution, "values seen in one arm only";
    Redundant = Caution, "a redundant covariate";
    Ignored = Caution, "an ignored option";
    Input = Caution, "how the file was read";
    PossibleCodes = Caution, "numbers that may be codes";
    SubgroupDoubt = Caution, "a doubtful subgroup";
    InformativeWeights = Caution, "the sampling weights bear on the outcome";
    UnevenPanel = Caution, "units are seen in different periods";
    Filtered = Note, "the filter";
    Neighbours = Note, "neighbours may not be independent";
    Places = Note, "what a buffer or radius cost";
    Coordinates = Note, "unused coordinates";
    FewPartners = Note, "few partners";
    #[serde(rename = "cluster-clue")]
    ClusterControl = Note, "what clusters reveal";
    Filled = Note, "filled blanks";
    ClusterMean = Note, "cluster means";
    Transformed = Note, "transforms";
    Selected = Note, "the LASSO's selection";
    NotComputable = Note, "missing figures";
    NoClusters = Note, "no clusters";
    OldDefaults = Note, "an earlier version's defaults";
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Warning {
    pub code: Code,
    pub severity: Severity,
    pub message: String,
    /// The changes that the message advises, the likeliest to help first.
    #[serde(skip)]
    pub cures: Vec<Cure>,
}

impl Warning {
    /// With its code's usual severity, and no cures.
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, severity: code.usual_severity(), message: message.into(), cures: Vec::new() }
    }

    /// The message is the finding, and then any cures.
    pub fn curable(code: Code, finding: impl Into<String>, cures: impl IntoIterator<Item = Cure>) -> Self {
        let cures: Vec<Cure> = cures.into_iter().collect();
        let mut message = finding.into();
        if !cures.is_empty() {
            message += &format!(" Try {}.", alternatives(&cures));
        }
        Self { code, severity: code.usual_severity(), message, cures }
    }

    /// Serious if that is so, and otherwise a caution.
    pub fn serious_if(self, is_serious: bool) -> Self {
        Self { severity: if is_serious { Severity::Serious } else { Severity::Caution }, ..self }
    }

    /// The same, said of one part of a study, such as "In imputation 3".
    pub fn about(&self, part: &str) -> Self {
        Self { message: format!("{part}: {}", self.message), ..self.clone() }
    }

    /// The message, marked if it is serious.
    pub fn with_severity(&self) -> String {
        if self.severity == Severity::Serious { format!("Serious: {}", self.message) } else { self.message.clone() }
    }

    /// Whether it only describes the analysis, and casts no doubt on the result.
    pub fn is_note(&self) -> bool {
        self.severity == Severity::Note
    }

    /// Sorting by this puts the most important first.
    pub fn importance(&self) -> (Severity, Code) {
        (self.severity, self.code)
    }
}

/// Adds a warning with a formatted message to a list.
macro_rules! warn_of {
    ($warnings:expr, $code:ident, $($message:tt)+) => {
        $warnings.push($crate::warning::Warning::new($crate::warning::Code::$code, format!($($message)+)))
    };
}
pub(crate) use warn_of;
