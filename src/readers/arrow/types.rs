//! What each Arrow type means.

use polars::prelude::{PolarsResult, polars_err};
use polars_arrow::array::{Array, BooleanArray, DictionaryArray, PrimitiveArray, Utf8ViewArray};
use polars_arrow::datatypes::{ArrowDataType, IntegerType, TimeUnit};
use polars_compute::cast::cast_default;

use super::Chunks;
use crate::stored::Stored;
use table::date::{SECONDS_A_DAY, spell};
use table::dictionary::Dictionary;
use table::infer::Declared;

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

/// Joins a column's chunks as the numbers, dates, times or text that the first one's type calls for.
/// It fails if a chunk cannot be cast to that type.
pub fn stored(chunks: Chunks) -> PolarsResult<Stored> {
    use ArrowDataType::*;
    let Some(first) = chunks.first() else { return Ok(Stored::doubles(Vec::new())) };
    Ok(match *first.dtype() {
        Null => Stored::doubles(vec![f64::NAN; chunks.iter().map(|chunk| chunk.len()).sum()]),
        Date32 => Stored::Dates(counts(&chunks)),
        Date64 => Stored::dates(counts(&chunks), per_day(TimeUnit::Millisecond), 0.0),
        Timestamp(unit, ref zone) => {
            Stored::dates(counts(&chunks), per_day(unit), 0.0).in_zone(zone.as_deref().unwrap_or_default())
        }
        Time32(unit) | Time64(unit) | Duration(unit) => Stored::times(counts(&chunks), per_day(unit)),
        Boolean => Stored::truths(cast::<BooleanArray>(&chunks, &Boolean)?.iter().flatten()),
        Utf8 | LargeUtf8 | Utf8View => texts(&chunks, Declared::Text)?,
        Dictionary(_, ref levels, _) => factor(&chunks, levels)?,
        Float16 => Stored::Numbers { values: doubles(&chunks)?, digits: 11, labels: Vec::new() },
        Float32 => Stored::Numbers { values: doubles(&chunks)?, digits: f32::MANTISSA_DIGITS, labels: Vec::new() },
        Float64 => Stored::doubles(doubles(&chunks)?),
        Decimal32(precision, scale) | Decimal64(precision, scale) => exact(&widened(&chunks, precision, scale)?)?,
        _ => exact(&chunks)?,
    })
}

/// The chunks as arrays of `dtype`, whose Rust type is `A`.
fn cast<A: Array + Clone>(chunks: &Chunks, dtype: &ArrowDataType) -> PolarsResult<Vec<A>> {
    let mut arrays = Vec::new();
    for chunk in chunks {
        let array = cast_default(chunk.as_ref(), dtype)?.as_any().downcast_ref::<A>().cloned();
        arrays.push(array.ok_or_else(|| polars_err!(ComputeError: "a column changed its type"))?);
    }
    Ok(arrays)
}

fn doubles(chunks: &Chunks) -> PolarsResult<Vec<f64>> {
    let arrays = cast::<PrimitiveArray<f64>>(chunks, &ArrowDataType::Float64)?;
    Ok(arrays.iter().flatten().map(|value| value.copied().unwrap_or(f64::NAN)).collect())
}

fn texts(chunks: &Chunks, declared: Declared) -> PolarsResult<Stored> {
    let arrays = cast::<Utf8ViewArray>(chunks, &ArrowDataType::Utf8View)?;
    Ok(Stored::Text(arrays.iter().flat_map(Utf8ViewArray::iter).map(Option::unwrap_or_default).collect(), declared))
}

/// Each chunk has levels of its own.
fn factor(chunks: &Chunks, levels: &ArrowDataType) -> PolarsResult<Stored> {
    let keyed = ArrowDataType::Dictionary(IntegerType::UInt32, Box::new(levels.clone()), false);
    let mut cells = Dictionary::default();
    for chunk in cast::<DictionaryArray<u32>>(chunks, &keyed)? {
        let labels = labels(vec![chunk.values().clone()])?;
        for key in chunk.keys() {
            let label = key.map_or(Some(""), |&key| labels.get(key as usize).map(String::as_str));
            cells.push(label.ok_or_else(|| polars_err!(ComputeError: "a cell names a level that does not exist"))?);
        }
    }
    Ok(Stored::Text(cells, Declared::Factor))
}

/// A factor's levels as text, which is empty for a blank.
fn labels(levels: Chunks) -> PolarsResult<Vec<String>> {
    use ArrowDataType::{Decimal32, Decimal64};
    let spelled = |values: Vec<f64>, spell: fn(f64) -> String| {
        values.into_iter().map(|value| if value.is_nan() { String::new() } else { spell(value) }).collect()
    };
    Ok(match stored(levels.clone())? {
        Stored::Dates(days) | Stored::Zoned(days, _) => spelled(days, spell),
        Stored::Times(lengths, _) => spelled(lengths, |length| length.to_string()),
        Stored::Numbers { values, .. } if matches!(levels[0].dtype(), Decimal32(..) | Decimal64(..)) => {
            spelled(values, |value| value.to_string())
        }
        _ => {
            let texts = cast::<Utf8ViewArray>(&levels, &ArrowDataType::Utf8View)?;
            texts[0].iter().map(|text| text.unwrap_or_default().to_owned()).collect()
        }
    })
}

/// Whole numbers and decimals, which stay text if a double would round away their last whole digits.
fn exact(chunks: &Chunks) -> PolarsResult<Stored> {
    let values = doubles(chunks)?;
    if values.iter().any(|value| value.abs() >= (1u64 << f64::MANTISSA_DIGITS) as f64) {
        return texts(chunks, Declared::Nothing);
    }
    Ok(Stored::doubles(values))
}

/// Only decimals of 128 bits have casts.
fn widened(chunks: &Chunks, precision: usize, scale: usize) -> PolarsResult<Chunks> {
    let mut wide = Vec::new();
    for chunk in chunks.iter().map(|chunk| chunk.as_any()) {
        let digits: PrimitiveArray<i128> =
            match (chunk.downcast_ref::<PrimitiveArray<i32>>(), chunk.downcast_ref::<PrimitiveArray<i64>>()) {
                (Some(short), _) => short.iter().map(|value| value.map(|&value| i128::from(value))).collect(),
                (_, Some(long)) => long.iter().map(|value| value.map(|&value| i128::from(value))).collect(),
                _ => return Err(polars_err!(ComputeError: "a decimal is not stored as a whole number")),
            };
        wide.push(digits.to(ArrowDataType::Decimal(precision, scale)).boxed());
    }
    Ok(wide)
}
