//! An analysis's warnings in one line.

use serde::Serialize;

use crate::warning::{Severity, Warning};

#[derive(Debug, Clone, Serialize)]
pub struct Verdict {
    /// That of the worst warning.
    pub severity: Severity,
    pub message: String,
}

impl Verdict {
    /// The warnings must be in order of importance.
    pub fn reach(warnings: &[Warning]) -> Self {
        let severity = warnings.first().map_or(Severity::Note, |warning| warning.severity);
        let mut matters: Vec<&str> = Vec::new();
        for warning in warnings.iter().filter(|warning| warning.severity == severity) {
            if !matters.contains(&warning.code.matter()) {
                matters.push(warning.code.matter());
            }
        }

        let message = match severity {
            Severity::Serious => format!("Do not trust as it stands: {}.", matters.join("; ")),
            Severity::Caution => format!("Worth a look: {}.", matters.join("; ")),
            Severity::Note => "No check failed. None can see a missing confounder.".to_owned(),
        };
        Self { severity, message }
    }
}
