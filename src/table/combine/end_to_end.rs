//! Columns from several places, one under another.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::clash;
use crate::categories::recode;
use crate::column::Cells;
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

    let cells = if matches!(kind, Kind::Number | Kind::Date) { numbers(pieces) } else { coded(pieces, kind) };
    let mut column = Column::new(name, kind, cells);
    column.spellings = match kind {
        Kind::Number => spellings_of_numbers(pieces),
        Kind::Date => Spellings::of_dates(filled.iter().map(|(_, column)| &*column.spellings)).into(),
        Kind::Text | Kind::Labelled => Arc::default(),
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

/// A number is the same in every piece, however it is spelt. Its spelling is kept if they agree on that.
fn spellings_of_numbers(pieces: &[Piece]) -> Arc<Spellings> {
    let filled: Vec<&Column> = pieces.iter().filter_map(Piece::filled).collect();
    let has_no_text = filled.iter().all(|column| matches!(column.cells, Cells::Numbers(_)));
    if has_no_text && filled.windows(2).all(|pair| pair[0].spellings == pair[1].spellings) {
        return filled.first().map(|column| Arc::clone(&column.spellings)).unwrap_or_default();
    }
    if has_no_text && filled.iter().all(|column| column.spellings.are_plain()) {
        return Arc::default();
    }

    let mut spellings = Spellings::default();
    for column in filled {
        for row in (0..column.len()).filter(|&row| !column.is_blank(row)) {
            spellings.meet(column.number(row), &column.text_as_written(row));
        }
    }
    Arc::new(spellings)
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
    let of_text = pieces.iter().filter_map(Piece::filled).filter(|own| own.kind == Kind::Text);
    let texts: HashSet<Box<str>> = of_text.flat_map(values_of).map(|value| value.text).collect();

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
        for mut value in own.levels {
            // Among text, a number is the label that it is written as. A whole one loses its `.0` unless the text has that too.
            if kind == Kind::Text && column.kind == Kind::Number && matches!(column.cells, Cells::Numbers(_)) {
                let written = column.spell_as_written(value.number);
                if value.number.fract() != 0.0 || texts.contains(&*written) {
                    value.text = written.into();
                }
            }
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
