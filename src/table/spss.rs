//! SPSS's .sav and .zsav files, through ambers.

use std::io::Cursor;

use ambers::{MissingSpec, SpssMetadata, Value};
use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, DurationMicrosecondType, Float64Type, TimestampMicrosecondType};
use arrow_array::{Array, ArrowPrimitiveType};

use super::date::SECONDS_A_DAY;
use super::infer::{Dictionary, Rules};
use super::refusals::{check_shape, damaged};
use super::{Column, Kind, Table};
use crate::error::Result;
use crate::spec::Input;

const BATCH_ROWS: usize = 4096;

#[derive(Default)]
struct SpssCells {
    numbers: Vec<f64>,
    texts: Dictionary,
    is_date: bool,
}

pub fn read(bytes: &[u8], input: &Input) -> Result<Table> {
    let fail = |cause| damaged("SPSS", cause);
    let mut scanner = ambers::scan_sav_from_reader(Cursor::new(bytes), BATCH_ROWS).map_err(fail)?;
    let metadata = scanner.metadata().clone();
    let names = &metadata.variable_names;
    let mut stored: Vec<SpssCells> = names.iter().map(|_| SpssCells::default()).collect();
    check_shape(0, names.len())?;
    while let Some(batch) = scanner.next_batch().map_err(fail)?.filter(|batch| batch.num_rows() > 0) {
        check_shape(scanner.rows_read(), names.len())?;
        for ((column, array), name) in stored.iter_mut().zip(batch.columns()).zip(names) {
            column.extend(array, name, &metadata);
        }
    }
    if let Some(promised) = metadata.number_rows.filter(|&rows| rows > 0 && rows as usize != scanner.rows_read()) {
        return Err(damaged("SPSS", format!("it declares {promised} rows and holds {}", scanner.rows_read())));
    }

    let rules = Rules::from_input(input);
    let convert = |(name, stored): (&String, SpssCells)| {
        let column = match metadata.variable_value_labels.get(name) {
            _ if stored.numbers.is_empty() => rules.column(name, stored.texts),
            _ if stored.is_date => Column { kind: Kind::Date, ..Column::of_numbers(name, stored.numbers) },
            Some(labels) => rules.labelled(name, stored.numbers, |code| labels.get(&Value::Numeric(code)).cloned()),
            None => rules.numbers(name, stored.numbers),
        };
        column.with_label(metadata.variable_labels.get(name).map_or("", String::as_str))
    };
    let notes =
        scanner.metadata().warnings.iter().map(|warning| format!("The SPSS file may be damaged: {warning}")).collect();
    Ok(Table {
        columns: names.iter().zip(stored).map(convert).collect(),
        detected: vec!["SPSS".to_owned()],
        notes,
        ..Table::default()
    })
}

fn numbers<T: ArrowPrimitiveType>(array: &dyn Array, convert: impl Fn(T::Native) -> f64) -> Option<Vec<f64>> {
    Some(array.as_primitive_opt::<T>()?.iter().map(|cell| cell.map_or(f64::NAN, &convert)).collect())
}

impl SpssCells {
    /// Adds a batch, with the user's missing codes made blank.
    fn extend(&mut self, array: &dyn Array, name: &str, metadata: &SpssMetadata) {
        let codes = metadata.variable_missing_values.get(name).map_or(&[][..], Vec::as_slice);
        if let Some(texts) = array.as_string_view_opt() {
            let is_missing = |text: &str| {
                codes.iter().any(|code| matches!(code, MissingSpec::StringValue(code) if code.trim() == text.trim()))
            };
            return texts
                .iter()
                .for_each(|cell| self.texts.push(cell.filter(|text| !is_missing(text)).unwrap_or_default()));
        }
        let is_missing = |number: f64| {
            codes.iter().any(|code| match *code {
                MissingSpec::Value(code) => number == code,
                MissingSpec::Range { lo, hi } => (lo..=hi).contains(&number),
                MissingSpec::StringValue(_) => false,
            })
        };
        let days = |microseconds: i64| microseconds as f64 / (1e6 * SECONDS_A_DAY);
        let dates =
            numbers::<Date32Type>(array, f64::from).or_else(|| numbers::<TimestampMicrosecondType>(array, days));
        self.is_date = dates.is_some();
        let values = dates
            .or_else(|| numbers::<DurationMicrosecondType>(array, days))
            .or_else(|| numbers::<Float64Type>(array, |number| if is_missing(number) { f64::NAN } else { number }));
        self.numbers.extend(values.unwrap_or_else(|| vec![f64::NAN; array.len()]));
    }
}
