//! Why work stops: a [`Failure`], whose [`Cause`] lets code act on it and count it.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;

use crate::words::count;

/// The kind of a failure.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Spec,
    File,
    Cancelled,
    /// Something about the data that no cause below names.
    Data,
    EmptyArm,
    /// The covariates predict the treatment perfectly.
    Separation,
    NoMatch,
    /// An arm has no events, so a hazard ratio is zero or infinite.
    NoEvents,
    /// The outcome shows no noise, so there is nothing to estimate a variance from.
    NoVariation,
    TooFewClusters,
    /// Past one of the limits in `limits.rs`.
    TooLarge,
}

impl Cause {
    /// Whether other rows might have passed. One run out of many is then skipped, and the rest go on.
    pub fn lies_in_the_data(self) -> bool {
        !matches!(self, Self::Spec | Self::File | Self::Cancelled)
    }

    /// Completes "12 runs had ...".
    fn phrase(self) -> &'static str {
        match self {
            Self::Spec | Self::File | Self::Cancelled | Self::Data => "data that could not be analysed",
            Self::EmptyArm => "an empty arm",
            Self::Separation => "covariates that separate the arms",
            Self::NoMatch => "no match",
            Self::NoEvents => "an arm with no events",
            Self::NoVariation => "an outcome that does not vary",
            Self::TooFewClusters => "too few clusters or rows",
            Self::TooLarge => "a size past a limit",
        }
    }
}

/// A cause, and a message for the user that names it and the cure.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub cause: Cause,
    message: String,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    /// The message is shown to the user, so it should say what is wrong and how to cure it.
    pub fn new(cause: Cause, message: impl Into<String>) -> Self {
        Self { cause, message: message.into() }
    }

    /// A [`Cause::File`] failure that names the file, and tells the user to check its path and permissions.
    pub fn reading(path: &Path, reason: impl Display) -> Self {
        Self::new(Cause::File, format!("cannot read {}: {reason}. Check the path and its permissions.", path.display()))
    }

    /// A [`Cause::File`] failure that names the file, and tells the user to check permissions and free space.
    pub fn writing(path: &Path, reason: impl Display) -> Self {
        let cure = "Check the folder's permissions and free space, or choose another place.";
        Self::new(Cause::File, format!("cannot write {}: {reason}. {cure}", path.display()))
    }

    /// Puts the file that a problem lies in before its message.
    pub fn within(self, file: impl Display) -> Self {
        match self.cause {
            Cause::File | Cause::Cancelled => self,
            cause => Self::new(cause, format!("{file}: {}", self.message)),
        }
    }
}

/// One run out of many: its result, or why its data could not give one.
pub type Attempt<T> = std::result::Result<T, Cause>;

/// Lets the other runs go on after a failure that lies in this run's data. Any other stops them all.
pub fn attempt<T>(result: Result<T>) -> Result<Attempt<T>> {
    match result {
        Ok(value) => Ok(Ok(value)),
        Err(failure) if failure.cause.lies_in_the_data() => Ok(Err(failure.cause)),
        Err(failure) => Err(failure),
    }
}

/// The runs that were left out, counted by cause.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Skipped(BTreeMap<Cause, usize>);

impl Skipped {
    /// The results that there are, in order, and a count of the rest.
    pub fn sift<T>(attempts: impl IntoIterator<Item = Attempt<T>>) -> (Vec<T>, Self) {
        let mut results = Vec::new();
        let mut skipped = Self::default();
        for attempt in attempts {
            match attempt {
                Ok(result) => results.push(result),
                Err(cause) => *skipped.0.entry(cause).or_default() += 1,
            }
        }
        (results, skipped)
    }

    /// How many runs were left out, for any cause.
    pub fn total(&self) -> usize {
        self.0.values().sum()
    }

    /// Such as "3 had an empty arm, 12 had no match".
    pub fn reasons(&self) -> String {
        let reasons = self.0.iter().map(|(cause, &runs)| format!("{} had {}", count(runs), cause.phrase()));
        reasons.collect::<Vec<_>>().join(", ")
    }
}

/// Returns early with a [`Failure`] of the given [`Cause`] and a formatted message.
#[macro_export]
macro_rules! refuse {
    ($cause:ident, $($message:tt)+) => {
        return Err($crate::error::Failure::new($crate::error::Cause::$cause, format!($($message)+)))
    };
}
pub use refuse;
