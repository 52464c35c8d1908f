//! One column of a table.

use crate::Derivation;
use crate::spellings::Spellings;
use std::borrow::Cow;
use std::sync::Arc;

use super::date;
use base::numbers::gather;

/// The code of a blank cell.
pub const MISSING: u32 = u32::MAX;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Number,
    /// Days since 1970.
    Date,
    Text,
    /// Numeric codes with labels, as Stata and SPSS have.
    Labelled,
}

/// Why a column cannot be taken at face value. It stops only an analysis that uses the column.
#[derive(Debug, Clone, PartialEq)]
pub enum Fault {
    /// Most cells are of one kind, and the one in this row is not.
    Stray { row: usize, among: Kind },
    /// The cell in this row can be read in two ways.
    Ambiguous { row: usize, kind: Kind },
    /// The two-digit year in this row could be in either century.
    Century { row: usize },
    /// A type that has no meaning here, such as a list.
    Unsupported(String),
    /// The file lacks the long text that this row points to.
    Unresolved { row: usize },
    /// The library for its format failed on it.
    Undecoded,
    /// Its pieces disagree. It says how, such as "numbers in a.csv and text in b.csv".
    Clash(String),
}

/// What else the author of text that spells numbers may have meant. It matters only in a covariate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Doubt {
    /// It is read as labels.
    MayBeQuantity,
    /// It has many values, and is read as a quantity.
    MayBeCodes,
}

/// A distinct value: its text, and the number that it stands for, or NaN.
#[derive(Debug, Clone, PartialEq)]
pub struct Value {
    pub text: Box<str>,
    pub number: f64,
    /// What the file stores, if the text is a value label.
    pub code: Option<Box<str>>,
}

impl Value {
    /// A value that is not a value label. `number` is NaN if the text stands for none.
    pub fn new(text: impl Into<Box<str>>, number: f64) -> Self {
        Self { text: text.into(), number, code: None }
    }
}

#[derive(Debug, Clone)]
pub enum Cells {
    /// NaN is a blank.
    Numbers(Vec<f64>),
    Coded {
        codes: Vec<u32>,
        values: Vec<Value>,
    },
}

#[derive(Debug, Clone)]
pub struct Column {
    pub name: String,
    /// The header in the file, where a duplicate forced another name.
    pub shared_heading: Option<String>,
    /// The variable label, in a format that has them.
    pub label: Option<String>,
    pub kind: Kind,
    pub cells: Cells,
    pub fault: Option<Fault>,
    pub doubt: Option<Doubt>,
    /// How the column was read, for the user to confirm if it is used.
    pub note: Option<String>,
    /// The joined file that it came from, if it is not the main one's.
    pub file: Option<String>,
    /// `None` if a file holds it.
    pub derivation: Option<Derivation>,
    /// How the file writes its numbers or dates.
    pub spellings: Arc<Spellings>,
}

impl Column {
    /// A column taken at face value: it has no label, fault, doubt or note, and counts as the file's own.
    pub fn new(name: &str, kind: Kind, cells: Cells) -> Self {
        Self {
            name: name.to_owned(),
            shared_heading: None,
            label: None,
            kind,
            cells,
            fault: None,
            doubt: None,
            note: None,
            file: None,
            derivation: None,
            spellings: Arc::default(),
        }
    }

    /// A quantity with one number for each row, where NaN is a blank.
    pub fn of_numbers(name: &str, numbers: Vec<f64>) -> Self {
        Self::new(name, Kind::Number, Cells::Numbers(numbers))
    }

    /// A column of labels, where each row's code is a position in `texts`, or [`MISSING`] for a blank.
    pub fn of_text(name: &str, codes: Vec<u32>, texts: impl IntoIterator<Item = String>) -> Self {
        let values = texts.into_iter().map(|text| Value::new(text, f64::NAN)).collect();
        Self::new(name, Kind::Text, Cells::Coded { codes, values })
    }

    /// Sets the variable label, trimmed; an empty one leaves the column with none.
    pub fn with_label(self, label: &str) -> Self {
        Self { label: Some(label.trim().to_owned()).filter(|label| !label.is_empty()), ..self }
    }

    /// The same column with other numbers in it.
    pub fn with_numbers(&self, numbers: Vec<f64>) -> Self {
        self.with_cells(Cells::Numbers(numbers))
    }

    fn with_cells(&self, cells: Cells) -> Self {
        Self {
            shared_heading: self.shared_heading.clone(),
            label: self.label.clone(),
            fault: self.fault.clone(),
            doubt: self.doubt,
            note: self.note.clone(),
            file: self.file.clone(),
            derivation: self.derivation.clone(),
            spellings: Arc::clone(&self.spellings),
            ..Self::new(&self.name, self.kind, cells)
        }
    }

    /// Some of its rows. A stray word that is not among them no longer spoils it.
    pub fn at(&self, rows: &[u32]) -> Self {
        let mut part = self.with_cells(match &self.cells {
            Cells::Numbers(numbers) => Cells::Numbers(gather(numbers, rows)),
            Cells::Coded { codes, values } => Cells::Coded { codes: gather(codes, rows), values: values.clone() },
        });

        let stray =
            (0..rows.len()).find(|&row| part.fault.is_some() && !part.is_blank(row) && part.number(row).is_nan());
        match (&mut part.fault, stray) {
            (Some(Fault::Stray { row, .. }), Some(stray)) => *row = stray,
            (&mut Some(Fault::Stray { among, .. }), None) => {
                part.kind = among;
                part.fault = None;
            }
            (Some(Fault::Ambiguous { row, .. } | Fault::Century { row } | Fault::Unresolved { row }), _) => {
                *row = rows.iter().position(|&kept| self.text(kept as usize) == self.text(*row)).unwrap_or(0);
            }
            _ => {}
        }
        part
    }

    /// Its name without the number that was added if several columns share a header.
    pub fn heading(&self) -> &str {
        self.shared_heading.as_ref().unwrap_or(&self.name)
    }

    /// How many rows it has, blanks included.
    #[expect(clippy::len_without_is_empty, reason = "nothing asks whether it is empty")]
    pub fn len(&self) -> usize {
        match &self.cells {
            Cells::Numbers(numbers) => numbers.len(),
            Cells::Coded { codes, .. } => codes.len(),
        }
    }

    /// Whether it holds numbers or dates. Numeric codes with value labels do not count.
    pub fn is_quantity(&self) -> bool {
        matches!(self.kind, Kind::Number | Kind::Date)
    }

    /// Whether its cells are blank only because they could not be read.
    pub fn is_unreadable(&self) -> bool {
        matches!(self.fault, Some(Fault::Unsupported(_) | Fault::Unresolved { .. } | Fault::Undecoded))
    }

    /// Whether the value is missing in this row, counted from 0. Text that stands for no number is not a blank.
    #[inline]
    pub fn is_blank(&self, row: usize) -> bool {
        match &self.cells {
            Cells::Numbers(numbers) => numbers[row].is_nan(),
            Cells::Coded { codes, .. } => codes[row] == MISSING,
        }
    }

    /// The cell's number: NaN for a blank or for text that stands for none.
    #[inline]
    pub fn number(&self, row: usize) -> f64 {
        match &self.cells {
            Cells::Numbers(numbers) => numbers[row],
            Cells::Coded { codes, values } => values.get(codes[row] as usize).map_or(f64::NAN, |value| value.number),
        }
    }

    /// The cell as it is shown; empty for a blank.
    pub fn text(&self, row: usize) -> Cow<'_, str> {
        match &self.cells {
            Cells::Numbers(numbers) => self.spell(numbers[row]).into(),
            Cells::Coded { codes, values } => values.get(codes[row] as usize).map_or("", |value| &value.text).into(),
        }
    }

    /// The cell as the file has it. A number keeps its spelling only if other programs would read that as the same number.
    pub fn text_as_written(&self, row: usize) -> Cow<'_, str> {
        match &self.cells {
            Cells::Numbers(numbers) => self.spell_as_written(numbers[row]),
            Cells::Coded { .. } => self.text(row),
        }
    }

    /// The same of a number or a date in a column that stores no text.
    pub(crate) fn spell_as_written(&self, number: f64) -> Cow<'_, str> {
        let listed = self.spellings.listed(number).filter(|text| self.kind == Kind::Date || text.parse() == Ok(number));
        listed.map_or_else(|| self.spellings.pad(self.spell(number).into()), Cow::from)
    }

    /// The same, but with a date in ISO 8601 unless it has dots, and so could be an id.
    pub fn text_to_export(&self, row: usize) -> Cow<'_, str> {
        let written = self.text_as_written(row);
        if self.kind == Kind::Date && !date::is_dotted(&written) { self.text(row) } else { written }
    }

    /// How the file writes this date, if it has dots and so could be an id.
    pub fn spelling_of(&self, number: f64) -> Option<&str> {
        self.spellings.listed(number).filter(|text| self.kind == Kind::Date && date::is_dotted(text))
    }

    /// Writes a number as this column would show it: empty for NaN, ISO 8601 for a date, and otherwise unrounded.
    pub fn spell(&self, number: f64) -> String {
        match self.kind {
            _ if number.is_nan() => String::new(),
            Kind::Date => date::spell(number),
            _ if number != 0.0 && !(1e-7..1e21).contains(&number.abs()) => format!("{number:e}"),
            _ => (number + 0.0).to_string(),
        }
    }

    /// Takes labelled codes and zero-padded digits as the quantities that they spell.
    pub fn read_as_quantity(&mut self) {
        self.doubt = None;
        if self.is_quantity() || self.fault.is_some() {
            return;
        }
        match (0..self.len()).find(|&row| !self.is_blank(row) && self.number(row).is_nan()) {
            Some(row) => self.fault = Some(Fault::Stray { row, among: Kind::Number }),
            None => {
                self.cells = Cells::Numbers((0..self.len()).map(|row| self.number(row)).collect());
                self.kind = Kind::Number;
                self.note = None;
            }
        }
    }
}
