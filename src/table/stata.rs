//! Stata's .dta files, through the dta crate.

use std::io::Cursor;

use dta::stata::dta::dta_error::DtaError;
use dta::stata::dta::dta_reader::DtaReader;
use dta::stata::dta::long_string_ref::LongStringRef;
use dta::stata::dta::long_string_table::LongStringTable;
use dta::stata::dta::value::Value;
use foldhash::HashMap;

use super::date::SECONDS_A_DAY;
use super::infer::{Dictionary, Rules};
use super::refusals::{check_shape, damaged};
use super::text::decode::chosen_encoding;
use super::{Column, Kind, Table};
use crate::error::{Failure, Result};
use crate::spec::Input;

/// Stata counts days from 1960.
const DAYS_BEFORE_1970: f64 = 3653.0;

/// A variable's cells. Only the part for its type is filled.
#[derive(Default)]
struct StataCells {
    numbers: Vec<f64>,
    texts: Dictionary,
    long_texts: Vec<LongStringRef>,
}

fn fail(cause: DtaError) -> Failure {
    damaged("Stata", cause)
}

pub fn read(bytes: &[u8], input: &Input) -> Result<Table> {
    let reader = chosen_encoding(input)?.map_or_else(DtaReader::new, |encoding| DtaReader::new().encoding(encoding));
    let schema_reader = reader.from_reader(Cursor::new(bytes)).read_header().map_err(fail)?;
    let header = schema_reader.header();
    check_shape(usize::try_from(header.observation_count()).unwrap_or(usize::MAX), header.variable_count() as usize)?;
    let mut characteristics = schema_reader.read_schema().map_err(fail)?;
    characteristics.skip_to_end().map_err(fail)?;
    let mut records = characteristics.into_record_reader().map_err(fail)?;
    let schema = records.schema().clone();
    let mut stored: Vec<StataCells> = schema.variables().iter().map(|_| StataCells::default()).collect();
    while let Some(record) = records.read_record().map_err(fail)? {
        stored.iter_mut().zip(record.values()).for_each(|(column, value)| column.push(value));
    }
    let mut long_reader = records.into_long_string_reader().map_err(fail)?;
    let mut long_texts = LongStringTable::for_reading();
    let encoding = long_reader.encoding();
    long_reader.read_remaining_into(&mut long_texts).map_err(fail)?;
    let mut label_reader = long_reader.into_value_label_reader().map_err(fail)?;
    let mut label_sets = HashMap::default();
    while let Some(set) = label_reader.read_value_label_set().map_err(fail)? {
        let labels: HashMap<i32, String> =
            set.entries().iter().map(|entry| (entry.value(), entry.label().to_owned())).collect();
        label_sets.insert(set.name().to_owned(), labels);
    }

    let rules = Rules::from_input(input);
    let mut table = Table { detected: vec!["Stata".to_owned()], ..Table::default() };
    for (variable, mut stored) in schema.variables().iter().zip(stored) {
        for reference in &stored.long_texts {
            let long = long_texts.get(reference);
            stored.texts.push(
                long.as_ref().and_then(|long| long.data_str(encoding)).unwrap_or_default().trim_end_matches('\0'),
            );
        }
        let name = variable.name();
        let column = match (units_a_day(variable.format()), label_sets.get(variable.value_label_name())) {
            _ if stored.numbers.is_empty() => rules.column(name, stored.texts),
            (Some(units), _) => Column {
                kind: Kind::Date,
                ..Column::of_numbers(name, stored.numbers.iter().map(|time| time / units - DAYS_BEFORE_1970).collect())
            },
            (None, Some(labels)) => rules.labelled(name, stored.numbers, |code| {
                labels.get(&(code as i32)).filter(|_| code.fract() == 0.0).cloned()
            }),
            (None, None) => rules.numbers(name, stored.numbers),
        };
        table.columns.push(column.with_label(variable.label()));
    }
    Ok(table)
}

/// For a date or time format. Weekly to yearly dates stay the counts that they are.
fn units_a_day(format: &str) -> Option<f64> {
    match format.trim_start_matches(['%', '-']).as_bytes() {
        [b't', b'd', ..] | [b'd', ..] => Some(1.0),
        [b't', b'c' | b'C', ..] => Some(1000.0 * SECONDS_A_DAY),
        _ => None,
    }
}

impl StataCells {
    fn push(&mut self, value: &Value) {
        let number = match value {
            Value::Byte(value) => value.present().map(f64::from),
            Value::Int(value) => value.present().map(f64::from),
            Value::Long(value) => value.present().map(f64::from),
            Value::Float(value) => value.present().map(f64::from),
            Value::Double(value) => value.present(),
            Value::String(text) => return self.texts.push(text),
            Value::LongStringRef(reference) => return self.long_texts.push(*reference),
        };
        self.numbers.push(number.unwrap_or(f64::NAN));
    }
}
