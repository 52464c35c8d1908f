//! SPSS's .sav and .zsav files, by the layout that GNU PSPP documents.
//!
//! The `dictionary` at the front describes the variables, and `cases` unpacks the rows behind it. The crates
//! for this format take no encoding, and convert dates before their missing codes can be matched.

mod cases;
mod dictionary;

use crate::bytes::{ByteOrder, unpadded};
use crate::decoder::Decoder;
use crate::stored::assemble;
use crate::stored::{Stored, Variable};
use base::error::Result;
use base::job::Job;
use base::words::quoted;
use dictionary::{Contents, Entry, Shown};
use table::Input;
use table::Table;
use table::date::SECONDS_A_DAY;
use table::dictionary::Dictionary;
use table::infer::Declared;
use table::refusals::{check_shape, damaged};

/// SPSS counts seconds from 14 October 1582.
const DAYS_BEFORE_1970: f64 = 141_428.0;

/// A variable's cells. Only the part for its type is filled.
#[derive(Default)]
struct Gathered {
    numbers: Vec<f64>,
    texts: Dictionary,
}

/// Reads a .sav or .zsav file with its value labels, and blanks its user-defined missing values.
/// A weight that was set in SPSS is noted, and not applied.
pub fn read(bytes: &[u8], input: &Input, job: &Job) -> Result<Table> {
    let contents = Contents::read(bytes)?;
    let decoder = Decoder::new(input, contents.encoding)?;
    let order = contents.body.order;
    let entries = &contents.entries;
    check_shape(contents.rows.unwrap_or(0), entries.len())?;

    let mut gathered: Vec<Gathered> = entries.iter().map(|_| Gathered::default()).collect();
    let mut rows = 0;
    cases::for_each(bytes, &contents, job, |case| {
        rows += 1;
        for (entry, cells) in entries.iter().zip(&mut gathered) {
            if entry.width == 0 {
                cells.numbers.push(number_in(entry, case[entry.slot], order));
            } else {
                cells.texts.push(&decoder.decode(&text_in(entry, case)));
            }
        }
        check_shape(rows, entries.len())
    })?;
    if let Some(promised) = contents.rows.filter(|&promised| promised != rows) {
        return Err(damaged("SPSS", format!("it declares {promised} rows and holds {rows}")));
    }

    let variables = entries.iter().zip(gathered).map(|(entry, cells)| Variable {
        name: decoder.decode(entry.name).into_owned(),
        label: decoder.decode(entry.label).into_owned(),
        stored: stored(entry, cells, order, &decoder),
    });
    let mut table = decoder.noted_in(assemble("SPSS", variables.collect(), input, job)?);
    if let Some(entry) = entries.iter().find(|entry| Some(entry.slot) == contents.weight_slot) {
        let name = quoted(&decoder.decode(entry.name));
        table.notes.push(format!("SPSS weights this file's rows by {name}. That setting is not carried over."));
    }
    Ok(table)
}

/// Missing codes are matched on the number as it is stored, whatever it is shown as.
fn number_in(entry: &Entry, slot: [u8; 8], order: ByteOrder) -> f64 {
    let number = order.real(slot);
    let is_missing = number == f64::MIN || entry.missing_numbers.iter().any(|range| range.contains(&number));
    if is_missing { f64::NAN } else { number }
}

fn text_in(entry: &Entry, case: &[[u8; 8]]) -> Vec<u8> {
    // Text is cut into segments of 255 bytes, each in 32 slots.
    let segments = case[entry.slot..entry.end].chunks(32).map(|slots| slots.as_flattened());
    let mut text: Vec<u8> =
        segments.flat_map(|bytes| &bytes[..bytes.len().min(255)]).take(entry.width).copied().collect();
    text.truncate(unpadded(&text).len());
    if entry.missing_texts.contains(&&text[..]) { Vec::new() } else { text }
}

fn stored(entry: &Entry, cells: Gathered, order: ByteOrder, decoder: &Decoder) -> Stored {
    let text = |bytes| decoder.decode(unpadded(bytes)).into_owned();
    match entry.shown {
        _ if entry.width > 0 && entry.labels.is_empty() => Stored::Text(cells.texts, Declared::Text),
        _ if entry.width > 0 => Stored::LabelledText(
            cells.texts,
            entry.labels.iter().map(|label| (text(label.code), text(label.text))).collect(),
        ),
        Shown::Date => Stored::dates(cells.numbers, SECONDS_A_DAY, DAYS_BEFORE_1970),
        Shown::Time => Stored::times(cells.numbers, SECONDS_A_DAY),
        Shown::Plain => {
            let labels = entry
                .labels
                .iter()
                .filter_map(|label| Some((order.real(label.code.try_into().ok()?), text(label.text))));
            Stored::Numbers { values: cells.numbers, digits: f64::MANTISSA_DIGITS, labels: labels.collect() }
        }
    }
}
