//! The few operations on lists of numbers that both the tables and the statistics need.

/// The values at `rows`, in that order.
pub fn gather<T: Copy, C: FromIterator<T>>(values: &[T], rows: &[u32]) -> C {
    rows.iter().map(|&row| values[row as usize]).collect()
}

/// An integer that sorts as the number does. Sorting these is much faster than comparing floats.
#[inline(always)]
pub fn sort_key(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    bits ^ (((bits as i64 >> 63) as u64) | 1 << 63)
}

/// The lowest and the highest value, skipping NaN. With none they are infinite, and the wrong way round.
pub fn range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}
