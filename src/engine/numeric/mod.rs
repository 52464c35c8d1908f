//! Kernels, summaries and seeded random streams.
//!
//! Double-precision sums run in a fixed order and without fused multiply-adds, so neither the
//! thread count nor the instruction set changes a result.

pub mod distribution;
pub mod globe;
pub mod lists;
pub mod random;
pub mod regressors;
pub mod summary;
pub mod symmetric;
pub mod tiles;

pub use base::numbers::{gather, sort_key};

const LANES: usize = 8;

/// Runs `work` compiled for the best instruction set that this processor has.
/// The closure, and what it calls, must be `#[inline(always)]` to gain from it.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

#[inline(always)]
fn sum_lanes(lanes: [f64; LANES]) -> f64 {
    ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]))
}

/// Σ term(aᵢ, bᵢ)
#[inline(always)]
pub fn sum_over<A: Copy>(a: &[A], b: &[f64], term: impl Fn(A, f64) -> f64) -> f64 {
    let (a_body, a_tail) = a.as_chunks::<LANES>();
    let (b_body, b_tail) = b[..a.len()].as_chunks::<LANES>();
    let tail = a_tail.iter().zip(b_tail).fold(0.0, |sum, (&x, &y)| sum + term(x, y));
    if a_body.is_empty() {
        return tail;
    }
    let mut lanes = [0.0; LANES];
    for (x, y) in a_body.iter().zip(b_body) {
        for lane in 0..LANES {
            lanes[lane] += term(x[lane], y[lane]);
        }
    }
    sum_lanes(lanes) + tail
}

/// Σ aᵢbᵢ over the length of `a`. `b` may be longer, but not shorter.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_over(a, b, |x, y| x * y)
}

/// Σ (aᵢ − bᵢ)² over the length of `a`. `b` may be longer, but not shorter.
#[inline(always)]
pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    sum_over(a, b, |x, y| (x - y) * (x - y))
}

/// `target += scale * source`
#[inline(always)]
pub fn add_scaled(target: &mut [f64], scale: f64, source: &[f64]) {
    for (sum, value) in target.iter_mut().zip(source) {
        *sum += scale * value;
    }
}

/// The positions of `values` from the smallest to the largest; equal values keep their order.
pub fn ascending(values: &[f64]) -> Vec<u32> {
    // The position rides in the key's low bits, and the few neighbours that this confuses are put right after.
    let mask = (values.len() as u64).next_power_of_two() - 1;
    let mut keys: Vec<u64> =
        values.iter().zip(0..).map(|(&value, position)| sort_key(value) & !mask | position).collect();
    keys.sort_unstable();
    for run in keys.chunk_by_mut(|a, b| (a ^ b) <= mask).filter(|run| run.len() > 1) {
        run.sort_by_key(|key| sort_key(values[(key & mask) as usize]));
    }
    keys.iter().map(|key| (key & mask) as u32).collect()
}

/// Rows in order of their key; rows with equal keys keep their order.
pub fn sorted_by(rows: &[u32], key: impl Fn(u32) -> f64) -> Vec<u32> {
    gather(rows, &ascending(&rows.iter().map(|&row| key(row)).collect::<Vec<_>>()))
}

/// Numbers the distinct keys in order of appearance. Also gives the position where each first appears.
pub fn number_by_appearance<K: std::hash::Hash + Eq>(keys: impl Iterator<Item = K>) -> (Vec<u32>, Vec<u32>) {
    let room = keys.size_hint().0.min(1 << 14);
    let mut known = foldhash::HashMap::with_capacity_and_hasher(room, Default::default());
    let mut firsts = Vec::new();
    let number = |(key, position)| {
        *known.entry(key).or_insert_with(|| {
            firsts.push(position);
            firsts.len() as u32 - 1
        })
    };
    (keys.zip(0..).map(number).collect(), firsts)
}

/// 0 up to the start of the range, 1 from its end on, and a straight line between.
pub fn ramp(value: f64, range: std::ops::Range<f64>) -> f64 {
    ((value - range.start) / (range.end - range.start)).clamp(0.0, 1.0)
}

/// `None` for NaN or an infinity, which is how a figure that cannot be computed is reported.
pub fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ascending_tells_apart_values_one_bit_apart() {
        let values = [1.0f64.next_up(), 0.0, 1.0, -3.0, -0.0, 1.0f64.next_down(), 1.0];
        assert_eq!(ascending(&values), [3, 1, 4, 5, 2, 6, 0]);
        assert!(ascending(&[]).is_empty());
    }
}
