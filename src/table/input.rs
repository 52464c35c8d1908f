//! The readers' options: the `[input]` section of a spec.

use std::fmt;

use base::choice::choice;
use serde::{Deserialize, Serialize};

/// Overrides of what the reader would detect.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Input {
    pub encoding: Option<String>,
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Decimal>,
    pub dates: Option<DateOrder>,
    /// The last year that two digits can stand for.
    pub latest_year: Option<u16>,
    /// Lines above the header.
    pub skip: Option<usize>,
    pub sheet: Option<Label>,
    /// The spellings of a missing value, in place of the usual ones.
    pub missing: Option<Vec<Label>>,
    /// Columns to read as quantities though they are text, or carry value labels or leading zeros.
    pub numeric: Vec<String>,
    /// Columns whose labels are different when their case is.
    pub keep_case: Vec<String>,
}

choice!(Delimiter {
    Comma = "comma", "comma", "Fields are separated by commas.";
    Semicolon = "semicolon", "semicolon", "Fields are separated by semicolons.";
    Tab = "tab", "tab", "Fields are separated by tabs.";
    Pipe = "pipe", "pipe", "Fields are separated by vertical bars.";
    Space = "space", "space", "Fields are separated by runs of spaces.";
});

choice!(Decimal {
    Point = "point", "decimal point", "1,234.5";
    Comma = "comma", "decimal comma", "1.234,5";
});

choice!(DateOrder {
    DayFirst = "day-first", "day first", "01/02/2024 is the first of February.";
    MonthFirst = "month-first", "month first", "01/02/2024 is the second of January.";
});

/// A value of a column, as a spec names it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected text in quotes, a number, or true or false")]
pub enum Label {
    Flag(bool),
    Whole(i64),
    Number(f64),
    Text(String),
}

impl fmt::Display for Label {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(flag) => flag.fmt(out),
            Self::Whole(whole) => whole.fmt(out),
            Self::Number(number) => number.fmt(out),
            Self::Text(text) => text.fmt(out),
        }
    }
}
