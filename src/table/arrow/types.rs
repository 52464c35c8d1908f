//! What each Arrow type means.

use polars::prelude::{DataType, PolarsResult, Series};
use polars_arrow::array::PrimitiveArray;
use polars_arrow::datatypes::{ArrowDataType, Field, TimeUnit};

use super::Chunks;
use crate::table::date::SECONDS_A_DAY;
use crate::table::infer::Declared;
use crate::table::stored::Stored;

/// The name of a type that has no meaning here.
pub fn unsupported(dtype: &ArrowDataType) -> Option<&str> {
    use ArrowDataType::*;
    match dtype {
        Extension(extension) => Some(&extension.name),
        Dictionary(_, values, _) => unsupported(values),
        List(_) | LargeList(_) | FixedSizeList(..) => Some("list"),
        Struct(_) | Map(..) | Union(_) => Some("struct"),
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => Some("binary"),
        Interval(_) => Some("interval"),
        Decimal256(..) => Some("decimal256"),
        _ => None,
    }
}

fn per_day(unit: TimeUnit) -> f64 {
    SECONDS_A_DAY
        * match unit {
            TimeUnit::Second => 1.0,
            TimeUnit::Millisecond => 1e3,
            TimeUnit::Microsecond => 1e6,
            TimeUnit::Nanosecond => 1e9,
        }
}

/// The whole numbers under a date or a time.
fn counts(chunks: &Chunks) -> Vec<f64> {
    let mut counts = Vec::new();
    for chunk in chunks.iter().map(|chunk| chunk.as_any()) {
        if let Some(short) = chunk.downcast_ref::<PrimitiveArray<i32>>() {
            counts.extend(short.iter().map(|count| count.map_or(f64::NAN, |&count| f64::from(count))));
        } else if let Some(long) = chunk.downcast_ref::<PrimitiveArray<i64>>() {
            counts.extend(long.iter().map(|count| count.map_or(f64::NAN, |&count| count as f64)));
        }
    }
    counts
}

pub fn stored(field: &Field, chunks: Chunks) -> PolarsResult<Stored> {
    let Some(first) = chunks.first() else { return Ok(Stored::doubles(Vec::new())) };
    Ok(match *first.dtype() {
        ArrowDataType::Null => Stored::doubles(vec![f64::NAN; chunks.iter().map(|chunk| chunk.len()).sum()]),
        ArrowDataType::Date32 => Stored::Dates(counts(&chunks)),
        ArrowDataType::Date64 => Stored::dates(counts(&chunks), per_day(TimeUnit::Millisecond), 0.0),
        ArrowDataType::Timestamp(unit, ref zone) => {
            Stored::dates(counts(&chunks), per_day(unit), 0.0).in_zone(zone.as_deref().unwrap_or_default())
        }
        ArrowDataType::Time32(unit) | ArrowDataType::Time64(unit) | ArrowDataType::Duration(unit) => {
            Stored::times(counts(&chunks), per_day(unit))
        }
        ArrowDataType::Dictionary(..) => texts(&Series::try_from((field, chunks))?, Declared::Factor)?,
        _ => of_series(&Series::try_from((field, chunks))?)?,
    })
}

fn texts(series: &Series, declared: Declared) -> PolarsResult<Stored> {
    Ok(Stored::Text(series.cast(&DataType::String)?.str()?.iter().map(Option::unwrap_or_default).collect(), declared))
}

fn of_series(series: &Series) -> PolarsResult<Stored> {
    let dtype = series.dtype();
    let digits = match dtype {
        DataType::String => return texts(series, Declared::Text),
        DataType::Categorical(..) | DataType::Enum(..) => return texts(series, Declared::Factor),
        DataType::Boolean => return Ok(Stored::truths(series.bool()?.iter())),
        DataType::Float16 => 11,
        DataType::Float32 => f32::MANTISSA_DIGITS,
        _ if dtype.is_primitive_numeric() || dtype.is_decimal() => f64::MANTISSA_DIGITS,
        _ => return Ok(Stored::unsupported(dtype.to_string(), series.len())),
    };

    let values: Vec<f64> =
        series.cast(&DataType::Float64)?.f64()?.iter().map(|value| value.unwrap_or(f64::NAN)).collect();
    if !dtype.is_float() && values.iter().any(|value| value.abs() >= (1u64 << f64::MANTISSA_DIGITS) as f64) {
        return texts(series, Declared::Nothing);
    }
    Ok(Stored::Numbers { values, digits, labels: Vec::new() })
}
