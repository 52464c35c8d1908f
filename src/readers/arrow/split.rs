//! Parquet's BYTE_STREAM_SPLIT encoding of decimals and half-precision numbers, which polars does not decode.
//!
//! A page holds the first byte of every value, then the second of every value, and so on.

use half::f16;
use polars::prelude::{PolarsResult, polars_bail};
use polars_arrow::array::{Array, PrimitiveArray};
use polars_arrow::datatypes::ArrowDataType;
use polars_parquet::parquet::encoding::Encoding;
use polars_parquet::parquet::encoding::hybrid_rle::HybridRleDecoder;
use polars_parquet::parquet::page::split_buffer;
use polars_parquet::parquet::read::BasicDecompressor;

/// One chunk of a flat column, whose values are `width` bytes each.
pub fn decode(mut pages: BasicDecompressor, width: usize, dtype: &ArrowDataType) -> PolarsResult<Box<dyn Array>> {
    if !(1..=16).contains(&width) {
        polars_bail!(ComputeError: "its values are too wide");
    }
    // The bytes of each value as one whole number with a sign, the first byte the highest.
    let mut values: Vec<Option<i128>> = Vec::new();
    while let Some(page) = pages.next() {
        let page = page?.decompress(&mut pages)?;
        let parts = split_buffer(&page)?;
        let are_present = match parts.def {
            [] => vec![1; page.num_values()],
            levels => HybridRleDecoder::new(levels, 1, page.num_values()).collect()?,
        };
        let count = are_present.iter().filter(|&&level| level == 1).count();
        if page.encoding() != Encoding::ByteStreamSplit || parts.values.len() != count * width {
            polars_bail!(ComputeError: "a page is not split as the rest are");
        }

        let mut present = (0..count).map(|place| {
            let first = i128::from(parts.values[place] as i8);
            (1..width).fold(first, |value, byte| value << 8 | i128::from(parts.values[byte * count + place]))
        });
        values.extend(are_present.iter().map(|&level| if level == 1 { present.next() } else { None }));
    }

    match dtype {
        ArrowDataType::Decimal(..) => Ok(PrimitiveArray::from_iter(values).to(dtype.clone()).boxed()),
        ArrowDataType::Float16 => {
            let halves = values.into_iter().map(|value| Some(f16::from_bits((value? as u16).swap_bytes()).to_f32()));
            Ok(PrimitiveArray::from_iter(halves).boxed())
        }
        _ => polars_bail!(ComputeError: "it is neither a decimal nor a half"),
    }
}
