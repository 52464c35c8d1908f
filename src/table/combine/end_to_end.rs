//! Columns from several places, one under another.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::clash;
use crate::categories::recode;
use crate::column::Cells;
use crate::dictionary::Dictionary;
use crate::spellings::Spellings;
use crate::{Case, Column, Fault, Kind, MISSING, Value};
use base::words::{quoted, quoted_list};

/// Some rows of a column to be.
pub struct Piece<'a> {
    /// The file or the column that it comes from, for messages.
    pub from: &'a str,
    /// `None` if that lacks it.
    pub column: Option<&'a Column>,
    pub rows: usize,
}

impl<'a> Piece<'a> {
    /// Its column, unless that has no value and so no type.
    fn filled(&self) -> Option<&'a Column> {
        self.column.filter(|column| (0..self.rows).any(|row| !column.is_blank(row)))
    }
}

/// At least one piece has a column. Types that clash become a fault, which stops only an analysis that uses it.
pub fn end_to_end(name: &str, pieces: &[Piece]) -> Column {
    let filled: Vec<(&str, &Column)> = pieces.iter().filter_map(|piece| Some((piece.from, piece.filled()?))).collect();
    let first_kind = filled.first().map_or(Kind::Number, |(_, column)| column.kind);
    let is_one_kind = filled.iter().all(|(_, column)| column.kind == first_kind);
    let has_labels = filled.iter().any(|(_, column)| column.kind == Kind::Labelled);
    let has_text = filled.iter().any(|(_, column)| match column.kind {
        Kind::Text if has_labels => values_of(column).iter().any(|value| value.number.is_nan()),
        kind => matches!(kind, Kind::Text | Kind::Date),
    });
    let kind = if is_one_kind {
        first_kind
    } else if has_text {
        Kind::Text
    } else {
        Kind::Labelled
    };

    let mut column = match kind {
        Kind::Number => spelt_numbers(name, pieces),
        Kind::Date => {
            let spellings = Spellings::of_dates(filled.iter().map(|(_, column)| &*column.spellings)).into();
            Column { spellings, ..Column::new(name, kind, numbers(pieces)) }
        }
        _ => Column::new(name, kind, coded(pieces, kind)),
    };
    let given = pieces.iter().filter_map(|piece| piece.column);
    column.label = given.clone().find_map(|own| own.label.clone());
    column.doubt = given.clone().find_map(|own| own.doubt);
    column.fault = first_fault(pieces)
        .or_else(|| clash::of_types(&filled).or_else(|| clash::of_labels(&filled)).map(Fault::Clash));
    column.file = given.clone().find_map(|own| own.file.clone());

    let mut notes: Vec<String> = given.filter_map(|own| own.note.clone()).collect();
    notes.dedup();
    let lacking = quoted_list(pieces.iter().filter(|piece| piece.column.is_none()).map(|piece| piece.from));
    notes.extend(
        (!lacking.is_empty()).then(|| format!("There is no {} in {lacking}, so it is blank there.", quoted(name))),
    );
    notes.extend(clash::spelt_apart(&column, &filled).or_else(|| clash::named_apart(&column, pieces)));
    column.note = (!notes.is_empty()).then(|| notes.join(" "));
    column
}

/// Pieces that spell their numbers differently keep each spelling, since `1.1` and `1.10` may be two ids.
/// A whole number is the same one with or without `.0`.
fn spelt_numbers(name: &str, pieces: &[Piece]) -> Column {
    let filled: Vec<&Column> = pieces.iter().filter_map(Piece::filled).collect();
    let has_no_text = filled.iter().all(|column| matches!(column.cells, Cells::Numbers(_)));
    if has_no_text && filled.windows(2).all(|pair| pair[0].spellings == pair[1].spellings) {
        let spellings = filled.first().map(|column| Arc::clone(&column.spellings)).unwrap_or_default();
        return Column { spellings, ..Column::new(name, Kind::Number, numbers(pieces)) };
    }
    if has_no_text && filled.iter().all(|column| column.spellings.are_plain()) {
        return Column::new(name, Kind::Number, numbers(pieces));
    }

    let mut texts = Dictionary::default();
    for piece in pieces {
        for row in 0..piece.rows {
            texts.push(&piece.column.map(|column| without_zero_fraction(column, row)).unwrap_or_default());
        }
    }
    let (texts, codes, _) = texts.into_parts();
    let values: Vec<Value> = texts.iter().map(|text| Value::new(&**text, text.parse().unwrap_or(f64::NAN))).collect();
    let distinct: HashSet<u64> = values.iter().map(|value| value.number.to_bits()).collect();
    if distinct.len() == values.len() {
        let spellings = Spellings::listing(values.iter().map(|value| (value.number, &*value.text))).into();
        return Column { spellings, ..Column::new(name, Kind::Number, numbers(pieces)) };
    }
    let kept: Vec<u32> =
        values.iter().zip(0..).map(|(value, code)| if value.text.is_empty() { MISSING } else { code }).collect();
    Column::new(name, Kind::Number, Cells::Coded { codes: recode(&codes, &kept), values })
}

/// A number as it is written, in a form that reads back as itself. It is empty for a blank.
fn without_zero_fraction(column: &Column, row: usize) -> String {
    let written = column.text_as_written(row);
    if written.parse() != Ok(column.number(row)) {
        return column.spell(column.number(row));
    }
    let whole = written
        .split_once('.')
        .filter(|(whole, fraction)| !whole.is_empty() && fraction.bytes().all(|digit| digit == b'0'));
    whole.map_or(&*written, |(whole, _)| whole).to_owned()
}

fn numbers(pieces: &[Piece]) -> Cells {
    let mut numbers = Vec::with_capacity(pieces.iter().map(|piece| piece.rows).sum());
    for piece in pieces {
        numbers.extend((0..piece.rows).map(|row| piece.column.map_or(f64::NAN, |column| column.number(row))));
    }
    Cells::Numbers(numbers)
}

/// Among labelled codes, a plain number takes the label that another piece gives it.
fn coded(pieces: &[Piece], kind: Kind) -> Cells {
    let labelled = pieces.iter().filter_map(Piece::filled).filter(|own| kind == Kind::Labelled && own.kind == kind);
    let labels: HashMap<u64, Value> =
        labelled.flat_map(values_of).map(|value| (value.number.to_bits(), value)).collect();

    let mut codes = Vec::new();
    let mut values = Vec::new();
    for piece in pieces {
        let Some(column) = piece.filled() else {
            codes.resize(codes.len() + piece.rows, MISSING);
            continue;
        };
        let own = column.categories(Case::Keep);
        let offset = values.len() as u32;
        codes.extend(own.codes.iter().map(|&code| if code == MISSING { code } else { offset + code }));
        for value in own.levels {
            let label = labels.get(&value.number.to_bits()).filter(|_| value.code.is_none());
            values.push(label.cloned().unwrap_or(value));
        }
    }
    merged(codes, values)
}

/// Its distinct values, as they are spelt.
pub fn values_of(column: &Column) -> Vec<Value> {
    column.categories(Case::Keep).levels
}

/// With one value for each text.
fn merged(codes: Vec<u32>, all: Vec<Value>) -> Cells {
    let mut known: HashMap<Box<str>, u32> = HashMap::default();
    let mut values = Vec::new();
    let mut new_codes = Vec::with_capacity(all.len());
    for value in all {
        new_codes.push(*known.entry(value.text.clone()).or_insert_with(|| {
            values.push(value);
            values.len() as u32 - 1
        }));
    }
    Cells::Coded { codes: recode(&codes, &new_codes), values }
}

/// With its row counted among all the pieces'.
fn first_fault(pieces: &[Piece]) -> Option<Fault> {
    let mut before = 0;
    for piece in pieces {
        if let Some(mut fault) = piece.column.and_then(|column| column.fault.clone()) {
            if let Fault::Stray { row, .. }
            | Fault::Ambiguous { row, .. }
            | Fault::Century { row }
            | Fault::Unresolved { row } = &mut fault
            {
                *row += before;
            }
            return Some(fault);
        }
        before += piece.rows;
    }
    None
}
