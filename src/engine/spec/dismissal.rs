//! Cautions that the user has looked into, and does not want to see again.

use std::fmt;

use base::words::{nearest, quoted};
use serde::{Deserialize, Serialize};

use crate::code::Code;

/// How an error in a dismissal begins, so that the parser can name the key.
pub(super) const NOT_A_CODE: &str = "not a code: ";

/// The `[warnings]` section.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WarningKeys {
    pub dismiss: Vec<Dismissal>,
}

/// Written `code`, or `code:column` for only the cautions about that column.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Dismissal {
    pub code: Code,
    pub column: Option<String>,
}

impl TryFrom<String> for Dismissal {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let (name, column) = match text.split_once(':') {
            Some((name, column)) => (name.trim(), Some(column.trim().to_owned())),
            None => (text.trim(), None),
        };
        match Code::ALL.iter().find(|code| code.name() == name) {
            Some(&code) => Ok(Self { code, column }),
            None => {
                let meant = nearest(name, Code::ALL.iter().map(|code| code.name())).unwrap_or_default();
                Err(format!("{NOT_A_CODE}{} is not one. Did you mean `{meant}`?", quoted(name)))
            }
        }
    }
}

impl From<Dismissal> for String {
    fn from(dismissal: Dismissal) -> Self {
        dismissal.to_string()
    }
}

impl fmt::Display for Dismissal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.column {
            Some(column) => write!(out, "{}:{column}", self.code.name()),
            None => write!(out, "{}", self.code.name()),
        }
    }
}
