//! How a file writes its numbers and dates. Any of them may be an id, which an export must give back as it was.

use std::borrow::Cow;

use foldhash::HashMap;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Spellings {
    /// By the bits of each one's number.
    listed: HashMap<u64, Box<str>>,
    padding: Padding,
    /// The first two spellings that were met of one number.
    twice: Option<[Box<str>; 2]>,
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
        let listed = spelt
            .into_iter()
            .filter(|own| !own.0.is_nan())
            .map(|(number, text)| ((number + 0.0).to_bits(), text.into()));
        Self { listed: listed.collect(), ..Self::default() }
    }

    /// Every number is written with this padding.
    pub fn padded(padding: Padding) -> Self {
        Self { padding, ..Self::default() }
    }

    /// Those of several files' dates, end to end.
    pub fn of_dates<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        let listed = parts.flat_map(|part| part.listed.iter().map(|(&bits, text)| (bits, text.clone())));
        Self { listed: listed.collect(), ..Self::default() }
    }

    /// Whether every number is as short as it can be, but for any `.0`.
    pub fn are_plain(&self) -> bool {
        self.listed.is_empty() && self.padding.decimals <= 1
    }

    /// Takes note of how a number is written in one row. The first spelling is the one that is kept.
    pub fn meet(&mut self, number: f64, text: &str) {
        let first = self.listed.entry((number + 0.0).to_bits()).or_insert_with(|| text.into());
        if self.twice.is_none() && without_zero_fraction(first) != without_zero_fraction(text) {
            self.twice = Some([first.clone(), text.into()]);
        }
    }

    /// Two spellings of one number, which may have been meant as two ids.
    pub fn twice(&self) -> Option<&[Box<str>; 2]> {
        self.twice.as_ref()
    }

    /// How this number is written, if that is listed.
    pub fn listed(&self, number: f64) -> Option<&str> {
        self.listed.get(&(number + 0.0).to_bits()).map(|text| &**text)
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

/// A whole number is plainly the same with or without `.0`.
fn without_zero_fraction(text: &str) -> &str {
    text.split_once('.')
        .filter(|(_, fraction)| fraction.bytes().all(|digit| digit == b'0'))
        .map_or(text, |(whole, _)| whole)
}
