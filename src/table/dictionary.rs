//! A column of text as its distinct values and a code for each row.

use foldhash::HashMap;

use super::categories::recode;
use super::number::{self, Blanks};
use crate::Decimal;

#[derive(Debug, Default)]
pub struct Dictionary {
    index: HashMap<Box<str>, u32>,
    /// The values that a spreadsheet stored as numbers, whatever their text looks like.
    typed: HashMap<u32, f64>,
    codes: Vec<u32>,
}

impl Dictionary {
    /// Adds a row. Its text is kept untrimmed, and stored only the first time that it occurs.
    pub fn push(&mut self, text: &str) {
        let code = self.index.get(text).copied().unwrap_or_else(|| self.intern(text.into()));
        self.codes.push(code);
    }

    /// Adds a row that a spreadsheet stored as a number, so that no guess at the decimal mark can change it.
    pub fn push_number(&mut self, number: f64) {
        self.push(&number.to_string());
        self.typed.extend(self.codes.last().map(|&code| (code, number)));
    }

    fn intern(&mut self, text: Box<str>) -> u32 {
        let fresh = self.index.len() as u32;
        *self.index.entry(text).or_insert(fresh)
    }

    /// Adds the rows of another dictionary after this one's.
    pub fn append(&mut self, other: Self) {
        let (texts, codes, _) = other.into_parts();
        let new: Vec<u32> = texts.into_iter().map(|text| self.intern(text)).collect();
        self.codes.extend(recode(&codes, &new));
    }

    /// The distinct texts, each row's code, and the typed numbers by code.
    pub fn into_parts(self) -> (Vec<Box<str>>, Vec<u32>, HashMap<u32, f64>) {
        let mut texts = vec![Box::default(); self.index.len()];
        for (text, code) in self.index {
            texts[code as usize] = text;
        }
        (texts, self.codes, self.typed)
    }

    /// The decimal mark, if the text is all numbers under one convention and not under the other.
    pub fn decimal_evidence(&self, blanks: &Blanks) -> Option<Decimal> {
        let written = self.index.iter().filter(|(_, code)| !self.typed.contains_key(code));
        // A word such as "n.d." says nothing either way.
        let texts = written.map(|(text, _)| trim(text).trim_matches(number::UNITS).trim());
        let texts = texts.filter(|text| text.contains(|letter: char| letter.is_ascii_digit()) && !blanks.holds(text));
        let fits = |decimal| texts.clone().all(|text| number::parse(text, decimal).is_some());
        match (fits(Decimal::Point), fits(Decimal::Comma)) {
            (true, false) => Some(Decimal::Point),
            (false, true) => Some(Decimal::Comma),
            _ => None,
        }
    }
}

impl<S: AsRef<str>> FromIterator<S> for Dictionary {
    fn from_iter<I: IntoIterator<Item = S>>(texts: I) -> Self {
        let mut dictionary = Self::default();
        for text in texts {
            dictionary.push(text.as_ref());
        }
        dictionary
    }
}

/// Strips white space from both ends, and with it byte order marks and zero-width spaces.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}
