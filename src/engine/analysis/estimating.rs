//! From an effect to the estimate that is reported, with its interval.

use crate::inference::{Effect, Estimate, Measure, Spread};
use crate::spec::{Spec, Version};
use base::error::{Failure, Result};
use base::job::Job;

pub struct Estimated {
    pub estimate: Estimate,
    /// Or why the data allow no interval.
    pub spread: std::result::Result<Spread, Failure>,
}

pub fn estimate(effect: &Effect, spec: &Spec, job: &Job) -> Result<Estimated> {
    let observed = effect.observed;
    let means = effect.means();
    let mut estimate = Estimate {
        estimand: effect.weights.estimand,
        measure: observed.measure,
        estimate: effect.estimate,
        uncorrected: effect.uncorrected,
        raw: observed.raw(),
        se: None,
        ci: None,
        df: None,
        p_value: None,
        units: effect.weights.units,
        dropped: effect.weights.dropped,
        treated_mean: means.map(|means| means.treated),
        control_mean: means.map(|means| means.control),
        percent_change: None,
        percent_change_ci: None,
    };

    let spread = match add_interval(&mut estimate, effect, spec, job) {
        Err(failure) if !failure.cause.lies_in_the_data() => return Err(failure),
        spread => spread,
    };
    if estimate.measure == Measure::RiskDifference && spec.version >= Version::Two {
        estimate.estimate = estimate.estimate.clamp(-1.0, 1.0);
        estimate.ci = estimate.ci.map(|ends| ends.map(|end| end.clamp(-1.0, 1.0)));
    }
    Ok(Estimated {
        estimate: if observed.outcome.is_logged() { estimate.with_percentages() } else { estimate },
        spread,
    })
}

fn add_interval(estimate: &mut Estimate, effect: &Effect, spec: &Spec, job: &Job) -> Result<Spread> {
    let spread = effect.spread(spec.variance(), spec, job)?;
    estimate.ci = Some(spread.interval(effect.estimate, spec.interval(), spec.inference.level)?);
    estimate.se = Some(spread.se);
    estimate.df = spread.df;
    estimate.p_value = spread.p_value(effect.estimate, spec.interval());
    Ok(spread)
}
