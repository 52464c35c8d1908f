//! The error that a caller gets.

use base::error::{Cause, Failure};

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

impl Error {
    pub(super) fn new(failure: Failure) -> Self {
        let message = failure.to_string();
        match failure.cause {
            Cause::Spec => Self::Spec(message),
            Cause::File => Self::File(message),
            Cause::Cancelled => Self::Cancelled,
            _ => Self::Data(message),
        }
    }
}
