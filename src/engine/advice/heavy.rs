//! Weight that rests on few rows, under a scheme that sets no limit to a row's weight.

use super::score::tighter_caliper;
use crate::matching::Form;
use crate::road::Assessed;
use crate::spec::{Cure, Method};
use crate::warning::{Code, Warning};
use base::arm::Arm;
use base::limits;
use base::words::{count, number};

/// An arm's weights are extreme if its effective size is under this share of its rows, and under `FEW`.
const EXTREME: f64 = 0.25;
const FEW: f64 = 50.0;
const HARDLY_ANY: f64 = 10.0;

/// Warns of the arm with the smallest Kish effective size, among those whose weights are extreme.
/// Matching to partners or in pairs is never warned of.
pub fn warn(assessed: &Assessed) -> Option<Warning> {
    if matches!(assessed.design.offer.form, Form::Partners | Form::Pairs) {
        return None;
    }
    let arms =
        assessed.effective.iter().flat_map(|sizes| Arm::BOTH.map(|arm| (sizes.estimand, arm, sizes.arms()[arm])));
    let extreme = arms.filter(|(_, _, size)| size.effective_rows < FEW.min(EXTREME * size.rows as f64));
    let (estimand, arm, size) = extreme.min_by(|a, b| a.2.effective_rows.total_cmp(&b.2.effective_rows))?;

    let finding = format!(
        "A few rows carry most of the weight: the {} {} rows count as {} ({}), so the interval may be too short.",
        count(size.rows),
        arm.name(),
        number(size.effective_rows),
        estimand.name()
    );
    let cure = match assessed.design.options.method {
        Method::Entropy => Some(Cure::Method(Method::Balance)),
        Method::Balance => Some(Cure::Penalty((10.0 * assessed.design.options.lambda).min(limits::PENALTY))),
        _ => tighter_caliper(assessed),
    };
    Some(Warning::curable(Code::ExtremeWeights, finding, cure).serious_if(size.effective_rows < HARDLY_ANY))
}
