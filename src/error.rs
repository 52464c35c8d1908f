//! The one error type of the engine.

use std::fmt::Display;
use std::path::Path;

/// Why an analysis could not be done. Each message names the cause and the cure.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The spec is malformed, or asks for something that is not valid.
    #[error("{0}")]
    Spec(String),
    /// The data cannot be read, or cannot support the analysis.
    #[error("{0}")]
    Data(String),
    /// The operating system refused a read or a write.
    #[error("{0}")]
    File(String),
    /// The work was stopped on request.
    #[error("cancelled")]
    Cancelled,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn reading(path: &Path, cause: impl Display) -> Self {
        Self::File(format!("cannot read {}: {cause}. Check the path and its permissions.", path.display()))
    }

    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::File(format!(
            "cannot write {}: {cause}. Check the folder's permissions and free space, or choose another place.",
            path.display()
        ))
    }

    /// Puts the file that a problem lies in before its message.
    pub(crate) fn within(self, file: impl Display) -> Self {
        match self {
            Self::Spec(message) => Self::Spec(format!("{file}: {message}")),
            Self::Data(message) => Self::Data(format!("{file}: {message}")),
            other => other,
        }
    }
}

/// For one run out of many: data that cannot support the analysis give `None`, and other errors stop all the runs.
pub(crate) fn unless_refused<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::Data(_)) => Ok(None),
        other => other.map(Some),
    }
}

/// Returns early with an [`Error`] of the given kind and a formatted message.
macro_rules! refuse {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::error::Error::$kind(format!($($message)+)))
    };
}
pub(crate) use refuse;
