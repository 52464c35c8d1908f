//! Parquet and Arrow, through polars.

use std::io::Cursor;

use polars::prelude::{
    DataFrame, DataType, IpcReader, IpcStreamReader, ParquetReader, PolarsResult, SerReader, Series, TimeUnit,
};
use polars_arrow::datatypes::{ArrowDataType, ArrowSchema};

use super::date::SECONDS_A_DAY;
use super::infer::{Dictionary, Rules};
use super::refusals::{check_shape, check_size, damaged};
use super::{Column, Fault, Kind, Table};
use crate::error::Result;
use crate::limits;
use crate::spec::Input;

pub fn read_parquet(bytes: &[u8], input: &Input) -> Result<Table> {
    let fail = |cause| damaged("Parquet", cause);
    let mut reader = ParquetReader::new(Cursor::new(bytes));
    let metadata = reader.get_metadata().map_err(fail)?;
    let rows = metadata.row_groups.iter().fold(0usize, |rows, group| rows.saturating_add(group.num_rows()));
    check_shape(rows.max(metadata.num_rows), metadata.schema().fields().len())?;
    check_size(
        metadata.row_groups.iter().fold(0u64, |size, group| size.saturating_add(group.total_byte_size() as u64)),
        limits::BYTES,
    )?;
    super::arrow_sizes::check_pages(bytes, metadata)?;
    let schema = reader.schema().map_err(fail)?;
    convert("Parquet", &reader.with_projection(Some(readable(&schema))).finish().map_err(fail)?, &schema, input)
}

pub fn read_ipc(bytes: &[u8], input: &Input) -> Result<Table> {
    super::arrow_sizes::check(bytes)?;
    let read = || -> PolarsResult<(DataFrame, ArrowSchema)> {
        if bytes.starts_with(b"ARROW1") {
            let mut reader = IpcReader::new(Cursor::new(bytes));
            let schema = ArrowSchema::clone(&*reader.schema()?);
            return Ok((reader.with_projection(Some(readable(&schema))).finish()?, schema));
        }
        let schema = IpcStreamReader::new(Cursor::new(bytes)).arrow_schema()?;
        Ok((IpcStreamReader::new(Cursor::new(bytes)).with_projection(Some(readable(&schema))).finish()?, schema))
    };
    let (frame, schema) = read().map_err(|cause| damaged("Arrow", cause))?;
    convert("Arrow", &frame, &schema, input)
}

/// Polars fails a whole file over one extension type, such as pandas's periods and intervals.
fn extension(dtype: &ArrowDataType) -> Option<&str> {
    match dtype {
        ArrowDataType::Extension(extension) => Some(&extension.name),
        ArrowDataType::Dictionary(_, values, _) if matches!(**values, ArrowDataType::Struct(_)) => {
            Some("category of intervals")
        }
        ArrowDataType::Dictionary(_, values, _) => extension(values),
        _ => None,
    }
}

fn readable(schema: &ArrowSchema) -> Vec<usize> {
    schema
        .iter_values()
        .enumerate()
        .filter(|(_, field)| extension(&field.dtype).is_none())
        .map(|(index, _)| index)
        .collect()
}

fn unsupported(name: &str, kind: String, rows: usize) -> Column {
    Column { fault: Some(Fault::Unsupported(kind)), ..Column::of_numbers(name, vec![f64::NAN; rows]) }
}

fn convert(format: &str, frame: &DataFrame, schema: &ArrowSchema, input: &Input) -> Result<Table> {
    check_shape(frame.height(), schema.len())?;
    let rules = Rules::from_input(input);
    let columns = schema.iter_values().map(|field| match extension(&field.dtype) {
        Some(kind) => Ok(unsupported(&field.name, kind.to_owned(), frame.height())),
        None => convert_series(frame.column(&field.name)?.as_materialized_series(), &rules),
    });
    let columns = columns.collect::<PolarsResult<_>>().map_err(|cause| damaged(format, cause))?;
    Ok(Table { columns, detected: vec![format.to_owned()], ..Table::default() })
}

fn convert_series(series: &Series, rules: &Rules) -> PolarsResult<Column> {
    let name = series.name().as_str();
    let numbers = |series: &Series, divisor: f64| -> PolarsResult<Vec<f64>> {
        Ok(series
            .cast(&DataType::Float64)?
            .f64()?
            .iter()
            .map(|value| value.map_or(f64::NAN, |value| value / divisor))
            .collect())
    };
    let stored = |divisor: f64| numbers(&series.to_physical_repr(), divisor);
    let dates = |days: Vec<f64>| Column { kind: Kind::Date, ..Column::of_numbers(name, days) };
    let text = || -> PolarsResult<Column> {
        let mut dictionary = Dictionary::default();
        series.cast(&DataType::String)?.str()?.iter().for_each(|cell| dictionary.push(cell.unwrap_or_default()));
        Ok(rules.column(name, dictionary))
    };
    let per_day = |unit: &TimeUnit| {
        SECONDS_A_DAY
            * match unit {
                TimeUnit::Nanoseconds => 1e9,
                TimeUnit::Microseconds => 1e6,
                TimeUnit::Milliseconds => 1e3,
            }
    };
    Ok(match series.dtype() {
        DataType::Date => dates(stored(1.0)?),
        DataType::Datetime(unit, _) => dates(stored(per_day(unit))?),
        DataType::Duration(unit) => Column::of_numbers(name, stored(per_day(unit))?),
        DataType::Time => Column::of_numbers(name, stored(per_day(&TimeUnit::Nanoseconds))?),
        DataType::String | DataType::Boolean => text()?,
        // A factor is a category, even if its labels are digits.
        DataType::Categorical(..) | DataType::Enum(..) => {
            Column { kind: Kind::Text, fault: None, note: None, ..text()? }
        }
        DataType::Null => Column::of_numbers(name, vec![f64::NAN; series.len()]),
        dtype if dtype.is_primitive_numeric() || dtype.is_decimal() => {
            let numbers = numbers(series, 1.0)?;
            let rounded = !dtype.is_float() && numbers.iter().any(|number| number.abs() >= (1u64 << 53) as f64);
            if rounded { text()? } else { rules.numbers(name, numbers) }
        }
        other => unsupported(name, other.to_string(), series.len()),
    })
}
