//! Values so far from all the rest of their column that they are probably codes or slips, such as 9999.

use std::ops::RangeInclusive;

use super::{Feature, Values};
use crate::numeric::summary::{range, sorted};

/// Values are stray if the gap before them is this many times the range of the rest.
const GAP: f64 = 4.0;
/// At most one row in so many is stray, at each end.
const RARE: usize = 20;
/// With fewer distinct values than this, the rest have no range to judge by.
const DISTINCT: usize = 5;

/// The range of the values that are not stray; `None` if none is.
fn fence(values: &[f64]) -> Option<RangeInclusive<f64>> {
    let most = (values.len() / RARE).max(1);
    if values.len() < 2 * DISTINCT || !could_have_strays(values, most) {
        return None;
    }

    let in_order = sorted(values.to_vec());
    let last = in_order.len() - 1;
    let core = &in_order[most..=last - most];
    if core.chunk_by(|a, b| a == b).take(DISTINCT).count() < DISTINCT {
        return None;
    }

    // From the core outwards, each end stops at the first gap that is too wide.
    let mut low = core[0];
    let mut high = core[core.len() - 1];
    for _ in 0..2 {
        for &value in &in_order[last - most..] {
            if value - high <= GAP * (high - low) {
                high = high.max(value);
            }
        }
        for &value in in_order[..=most].iter().rev() {
            if low - value <= GAP * (high - low) {
                low = low.min(value);
            }
        }
    }
    (low > in_order[0] || high < in_order[last]).then_some(low..=high)
}

/// A quick look that spares most columns a sort: a stray leaves much of the range empty.
fn could_have_strays(values: &[f64], most: usize) -> bool {
    const BINS: usize = 10;
    let (low, high) = range(values.iter().copied());
    let mut counts = [0; BINS];
    for value in values {
        counts[(((value - low) / (high - low) * BINS as f64) as usize).min(BINS - 1)] += 1;
    }
    counts.windows(3).any(|bins| bins.iter().sum::<usize>() + 2 * most >= values.len())
}

impl Feature {
    /// The range of a quantity's values that are not stray; `None` if none is.
    pub fn fence(&self) -> Option<RangeInclusive<f64>> {
        let Values::Numbers { values, binary: false, .. } = &self.values else { return None };
        fence(values)
    }

    /// With any stray value moved to the nearest end of the rest.
    pub fn tamed(&self) -> Self {
        let (Some(fence), Values::Numbers { values, .. }) = (self.fence(), &self.values) else { return self.clone() };
        let values = values.iter().map(|value| value.clamp(*fence.start(), *fence.end())).collect();
        Self { values: Values::numbers(values), ..self.clone() }
    }
}
