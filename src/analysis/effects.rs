//! One estimand's effect under a design, whichever way it was matched.

use super::Design;
use crate::arm::ByArm;
use crate::cohort::Cohort;
use crate::error::{Result, attempt};
use crate::inference::{Estimate, LinearForm, Measure, Paired, Spread};
use crate::job::Job;
use crate::matching::{Estimand, Weights};
use crate::model::Fit;
use crate::numeric::finite;
use crate::spec::{Spec, Variance};

enum Form<'a> {
    Linear(LinearForm<'a>),
    Paired(Paired<'a>),
}

pub struct Effect<'a> {
    design: &'a Design,
    weights: Weights<'a>,
    form: Form<'a>,
    pub estimate: f64,
}

impl<'a> Effect<'a> {
    pub fn of(design: &'a Design, estimand: Estimand, fits: Option<&'a ByArm<Fit>>, spec: &Spec) -> Result<Self> {
        let weights = design.weights(estimand);
        let form = match fits {
            Some(fits) => Form::Linear(LinearForm::of(&design.cohort, weights, fits, spec.nuisance())),
            None => Form::Paired(Paired::of(&design.cohort, &design.pairs)?),
        };
        let estimate = match &form {
            Form::Linear(form) => form.estimate,
            Form::Paired(paired) => paired.estimate,
        };
        Ok(Self { design, weights, form, estimate })
    }

    /// Matches and fits a sample, and gives what `read` makes of each estimand's effect.
    /// `None` if the sample cannot support the analysis.
    pub fn rerun<T>(
        cohort: Cohort,
        spec: &Spec,
        job: &Job,
        read: impl Fn(&Effect) -> Result<T>,
    ) -> Result<Option<Vec<T>>> {
        if !cohort.has_both_arms() {
            return Ok(None);
        }
        attempt(Design::of(cohort, spec, job).and_then(|design| {
            let fits = design.fit(spec, job)?;
            design
                .estimands
                .iter()
                .map(|&estimand| read(&Effect::of(&design, estimand, fits.as_ref(), spec)?))
                .collect()
        }))
        .map(|attempt| attempt.ok())
    }

    /// `None` if an arm's weight lies in fewer than two clusters, or the variance is not a number.
    pub fn spread(&self, variance: Variance, spec: &Spec, job: &Job) -> Result<Option<Spread>> {
        let cohort = &self.design.cohort;
        let has_two = |treated| {
            let weighs = |row: usize| cohort.treated[row] == treated && self.weights.size(row) > 0.0;
            cohort.spans().filter(|span| span.clone().any(weighs)).nth(1).is_some()
        };
        if !(has_two(false) && has_two(true)) {
            return Ok(None);
        }
        let spread = match &self.form {
            Form::Linear(form) => form.spread(variance, self.design.matched(), spec, job),
            Form::Paired(paired) => paired.spread(variance, self.design.matched(), spec, job),
        };
        spread.map(Some)
    }

    pub fn summarise(&self, raw: Option<f64>, spread: Option<&Spread>, spec: &Spec) -> Estimate {
        let cohort = &self.design.cohort;
        let estimate = self.estimate;
        let spread = spread.filter(|spread| spread.se.is_finite());
        let ci = spread.map(|spread| spread.interval(estimate, spec.inference.interval, spec.inference.level));
        Estimate {
            estimand: self.weights.estimand,
            measure: Measure::of(cohort.outcome.kind),
            estimate,
            uncorrected: if let Form::Linear(form) = &self.form { form.uncorrected } else { estimate },
            raw,
            se: spread.map(|spread| spread.se),
            ci: ci.filter(|ends| ends.iter().all(|end| end.is_finite())),
            df: spread.and_then(|spread| spread.df),
            p_value: spread.filter(|spread| spread.se > 0.0).and_then(|spread| finite(spread.p_value(estimate))),
            units: self.weights.units,
            dropped: self.weights.dropped,
        }
    }
}
