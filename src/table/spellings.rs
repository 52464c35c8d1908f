//! How a file writes its numbers and dates. Any of them may be an id, which an export must give back as it was.

use std::borrow::Cow;

use foldhash::HashMap;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Spellings {
    /// By the bits of each one's number.
    listed: HashMap<u64, Box<str>>,
    padding: Padding,
}

/// The zeros that a column's numbers end with, as in `1.0` or `2.50`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Padding {
    /// The fewest that any number with a decimal point has.
    pub decimals: usize,
    /// Whether whole numbers have them too.
    pub of_whole_numbers: bool,
}

impl Spellings {
    /// These numbers are written so.
    pub fn listing<'a>(spelt: impl IntoIterator<Item = (f64, &'a str)>) -> Self {
        let listed =
            spelt.into_iter().filter(|own| !own.0.is_nan()).map(|(number, text)| (number.to_bits(), text.into()));
        Self { listed: listed.collect(), padding: Padding::default() }
    }

    /// Every number is written with this padding.
    pub fn padded(padding: Padding) -> Self {
        Self { listed: HashMap::default(), padding }
    }

    /// Those of several files' dates, end to end.
    pub fn of_dates<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        let listed = parts.flat_map(|part| part.listed.iter().map(|(&bits, text)| (bits, text.clone())));
        Self { listed: listed.collect(), padding: Padding::default() }
    }

    /// Whether every number is as short as it can be, but for any `.0`.
    pub fn are_plain(&self) -> bool {
        self.listed.is_empty() && self.padding.decimals <= 1
    }

    /// How this number is written, if that is listed.
    pub fn listed(&self, number: f64) -> Option<&str> {
        self.listed.get(&number.to_bits()).map(|text| &**text)
    }

    /// A number's `shortest` text, with the zeros that the file ends it with.
    pub fn pad<'a>(&self, shortest: Cow<'a, str>) -> Cow<'a, str> {
        let Padding { decimals, of_whole_numbers } = self.padding;
        if decimals == 0 || shortest.is_empty() || shortest.contains('e') {
            return shortest;
        }
        match shortest.split_once('.') {
            Some((whole, fraction)) => format!("{whole}.{fraction:0<decimals$}").into(),
            None if of_whole_numbers => format!("{shortest}.{:0<decimals$}", "").into(),
            None => shortest,
        }
    }
}
