//! Values so far from all the rest of their column that they are probably codes or slips, such as 9999.
//! The `auto` distance and the pooled models winsorise a covariate's codes: each moves to the nearest end of the rest.

use std::ops::RangeInclusive;

use super::{Cohort, Feature, Values};
use crate::numeric::summary::{range, sorted};
use crate::warning::{Code, Warning};
use base::words::{listed, quoted};
use table::{Column, Table};

/// Values are stray if the gap before them is this many times the range of the rest.
const GAP: f64 = 4.0;
/// At most one row in so many is stray, at each end.
const RARE: usize = 20;
/// The same gap, if the rest are a short scale such as 0 and 1. A count can jump further than a measurement.
const GAP_AFTER_A_SCALE: f64 = 20.0;
/// With fewer distinct values than this, the rest are a short scale.
const DISTINCT: usize = 5;
/// Codes and slips are few. With more different values than this, the strays are a real minority.
const MOST_CODES: usize = 4;

/// The values that lie far from the rest of a column.
struct Strays {
    /// The range of the rest.
    fence: RangeInclusive<f64>,
    look_like_codes: bool,
}

fn distinct(in_order: &[f64]) -> usize {
    in_order.chunk_by(|a, b| a == b).take(DISTINCT).count()
}

fn find(values: &[f64]) -> Option<Strays> {
    let most = (values.len() / RARE).max(1);
    if values.len() < 2 * DISTINCT || !could_have_strays(values, most) {
        return None;
    }

    let in_order = sorted(values.to_vec());
    let last = in_order.len() - 1;
    let core = &in_order[most..=last - most];
    let is_scale = distinct(core) < DISTINCT;
    let gap = if is_scale { GAP_AFTER_A_SCALE } else { GAP };

    // From the core outwards, each end stops at the first gap that is too wide.
    let mut low = core[0];
    let mut high = core[core.len() - 1];
    if low == high {
        high = *in_order.iter().find(|&&value| value > high)?;
    }
    for _ in 0..2 {
        for &value in &in_order[last - most..] {
            if value - high <= gap * (high - low) {
                high = high.max(value);
            }
        }
        for &value in in_order[..=most].iter().rev() {
            if low - value <= gap * (high - low) {
                low = low.min(value);
            }
        }
    }

    let fence = low..=high;
    let outside: Vec<f64> = in_order.into_iter().filter(|value| !fence.contains(value)).collect();
    let look_like_codes = distinct(&outside) <= MOST_CODES;
    (!outside.is_empty() && (look_like_codes || !is_scale)).then_some(Strays { fence, look_like_codes })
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
    let fence = find(values)?.fence;
    let strays = (0..values.len()).filter(|&row| !fence.contains(&values[row]));
    let mut rows: Vec<usize> = strays.map(|row| cohort.source[row] as usize).collect();
    rows.sort_unstable();

    let cells = rows.iter().map(|&row| format!("{} in {}", column.text(row), table.place_of(column, row)));
    Some(format!(
        "{} has {}, far from all its other values. If that is a code or a slip, correct it or list it in `input.missing`.",
        quoted(&column.name),
        listed(cells)
    ))
}

/// A code is serious unless the distance winsorises it. The model is judged later, since the design is kept when that changes.
pub fn in_covariate(table: &Table, feature: &Feature, cohort: &Cohort) -> Option<Warning> {
    let Values::Numbers { values, binary: false, .. } = &feature.values else { return None };
    let finding = finding(table, table.column(&feature.covariate, "columns").ok()?, values, cohort)?;
    Some(if !feature.has_stray_codes() {
        Warning::new(Code::StrayValue, finding + " They are too varied for codes, and are used as they are.")
    } else if cohort.options.winsorises {
        Warning::new(Code::StrayValue, finding + " The `auto` distance takes it as the nearest of the others.")
    } else {
        Warning::new(Code::StrayValue, finding).serious_if(true)
    })
}

/// Names any stray cells among `values`, one for each of the cohort's rows. An outcome is never winsorised for them.
pub fn in_outcome(table: &Table, column: &Column, values: &[f64], cohort: &Cohort) -> Option<Warning> {
    Some(Warning::new(Code::StrayValue, finding(table, column, values, cohort)?))
}

impl Feature {
    /// The values, and the range outside which they look like codes.
    fn fenced(&self) -> Option<(&[f64], RangeInclusive<f64>)> {
        let Values::Numbers { values, binary: false, .. } = &self.values else { return None };
        Some((values, find(values).filter(|strays| strays.look_like_codes)?.fence))
    }

    /// Whether it has stray values, with few enough distinct ones to be codes. These are the ones that are winsorised.
    pub fn has_stray_codes(&self) -> bool {
        self.fenced().is_some()
    }

    /// With any such value moved to the nearest end of the rest.
    pub fn winsorised(&self) -> Self {
        self.winsorised_and_flagged().0
    }

    /// The same, with a mark on the rows that were moved, if they are enough for a model to learn what sets them apart.
    pub fn winsorised_and_flagged(&self) -> (Self, Option<Self>) {
        let Some((values, fence)) = self.fenced() else { return (self.clone(), None) };
        let moved = values.iter().map(|value| value.clamp(*fence.start(), *fence.end())).collect();
        let flags: Vec<f64> = values.iter().map(|value| f64::from(!fence.contains(value))).collect();
        let name = format!("{} (stray)", self.name).into();
        let are_enough = flags.iter().sum::<f64>() >= DISTINCT as f64;
        let flag = are_enough.then(|| Self { name, values: Values::numbers(flags), ..self.clone() });
        (Self { values: Values::numbers(moved), ..self.clone() }, flag)
    }
}
