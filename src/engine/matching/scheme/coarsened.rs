//! Coarsened exact matching: rows are compared if they agree on every category and on the bin of every quantity.

use crate::cohort::{Feature, Values};
use crate::matching::Options;
use crate::matching::plan::{Find, Given, Plan, Scheme};
use crate::matching::{Form, Knob, Offer};
use crate::numeric::number_by_appearance;
use crate::numeric::summary::range;
use base::error::Result;
use base::job::Stage;

pub static SCHEME: Scheme = Scheme { offer: OFFER, find: Find::Once(find), describe };

const OFFER: Offer = Offer {
    family: "coarsened exact matching",
    form: Form::Classes,
    ..Offer::WEIGHTED.with(&[Knob::Bins, Knob::Within])
};

/// In bins. A value on a boundary goes above it, whatever its units did to the last digit.
const ROUNDING: f64 = 1e-9;

fn describe(_: &Options) -> String {
    "Rows were matched exactly on categories and on equal bins of quantities, and classes with one arm were left out \
     (Iacus et al. 2012)"
        .to_owned()
}

/// How many bins a quantity is cut into: by default Sturges' number. `None` for a category or a 0/1 number.
pub fn bins_of(feature: &Feature, options: &Options) -> Option<usize> {
    let Values::Numbers { values, binary: false, .. } = &feature.values else { return None };
    let sturges = ((values.len() as f64).log2() + 1.0).ceil() as usize;
    Some(options.bins.get(&*feature.covariate).copied().unwrap_or(sturges))
}

fn find(given: &Given) -> Result<Plan> {
    let Given { cohort, features, options, job, .. } = *given;
    job.begin(Stage::Matching, features.len())?;

    // Each row's class is a number with one digit for each feature.
    let mut classes = vec![0u64; cohort.len()];
    let mut possible: u64 = 1;
    for feature in features {
        job.advance(1)?;
        let bins = bins_of(feature, options);
        let digits = bins.or(feature.values.levels()).unwrap_or(1) as u64;
        if possible.checked_mul(digits).is_none() {
            let (numbers, firsts) = number_by_appearance(classes.iter());
            classes = numbers.into_iter().map(u64::from).collect();
            possible = firsts.len() as u64;
        }
        possible *= digits;

        let (low, high) = range((0..cohort.len()).map(|row| feature.values.get(row)));
        for (row, class) in classes.iter_mut().enumerate() {
            let value = feature.values.get(row);
            let digit = bins.map_or(value, |bins| (value - low) / (high - low) * bins as f64 + ROUNDING);
            *class = *class * digits + (digit as u64).min(digits - 1);
        }
    }
    Ok(Plan::of_classes(given, |row| classes[row]))
}
