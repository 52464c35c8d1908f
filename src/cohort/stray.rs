//! Values so far from all the rest of their column that they are probably codes or slips, such as 9999.

use std::ops::RangeInclusive;

use super::{Cohort, Feature, Values};
use crate::numeric::summary::{range, sorted};
use crate::spec::{Distance, Spec};
use crate::table::{Column, Table};
use crate::warning::{Code, Warning};
use crate::words::{listed, quoted};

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

/// Names the cells behind a column's stray `values`, which are those of the cohort's rows.
fn finding(table: &Table, column: &Column, values: &[f64], cohort: &Cohort) -> Option<String> {
    let fence = fence(values)?;
    let strays = (0..values.len()).filter(|&row| !fence.contains(&values[row]));
    let mut rows: Vec<usize> = strays.map(|row| cohort.source[row] as usize).collect();
    rows.sort_unstable();

    let cells = rows.iter().map(|&row| format!("{} in {}", column.text(row), table.place(row)));
    Some(format!(
        "{} has {}, far from all its other values. If that is a code or a slip, correct it or list it in `input.missing`.",
        quoted(&column.name),
        listed(cells)
    ))
}

/// It is serious unless the distance tames it. The model has no say, since the design is kept when that changes.
pub fn in_covariate(table: &Table, feature: &Feature, cohort: &Cohort, spec: &Spec) -> Option<Warning> {
    let Values::Numbers { values, binary: false, .. } = &feature.values else { return None };
    let finding = finding(table, table.column(&feature.covariate, "columns").ok()?, values, cohort)?;
    if spec.distance() == Distance::Auto {
        Some(Warning::new(
            Code::StrayValue,
            finding + " The `auto` distance and model take it as the nearest of the others.",
        ))
    } else {
        Some(Warning::new(Code::StrayValue, finding).serious_if(true))
    }
}

pub fn in_outcome(table: &Table, column: &Column, values: &[f64], cohort: &Cohort) -> Option<Warning> {
    Some(Warning::new(Code::StrayValue, finding(table, column, values, cohort)?))
}

impl Feature {
    fn fence(&self) -> Option<RangeInclusive<f64>> {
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
