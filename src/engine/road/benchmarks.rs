//! What would become of an estimate, were a confounder missing that is as strong as a covariate in hand.

use serde::Serialize;

use super::confounding::{Confounder, Confounding};
use crate::inference::Estimate;
use crate::model::strengths::Strength;
use crate::numeric::distribution::critical_value;
use crate::numeric::finite;
use crate::spec::{Estimand, Level};

/// An estimate, and how far a confounder could move it.
#[derive(Debug, Clone, Copy)]
pub struct Sensitivity<'a> {
    pub estimate: &'a Estimate,
    pub confounding: &'a Confounding,
    /// Of its interval.
    pub coverage: f64,
}

/// The worst that a confounder could do to a finding.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fate {
    Stands,
    /// The interval reaches no effect.
    IntervalLost,
    /// The estimate itself does.
    EstimateLost,
}

/// The estimate's bounds, if a confounder as strong as one covariate were missing.
#[derive(Debug, Clone, Serialize)]
pub struct Benchmark {
    pub estimand: Estimand,
    pub term: String,
    /// Other covariates that all but determine it. The confounder is as strong as they and it together.
    pub together_with: Vec<String>,
    pub level: Level,
    /// The shares that such a confounder would explain. These and the bounds are `None` if no other could be as strong.
    pub treatment_share: Option<f64>,
    pub outcome_share: Option<f64>,
    pub bounds: Option<[f64; 2]>,
    /// Their interval, which also allows for the covariate's strength being estimated.
    pub ci: Option<[f64; 2]>,
    /// How many times as strong it must be to bring the estimate to no effect, and that interval. `None` if none could.
    pub multiple: Option<f64>,
    pub multiple_ci: Option<f64>,
}

/// The least value from zero to `most` that is enough, by bisection. `None` if even `most` is not.
fn least_enough(most: f64, is_enough: impl Fn(f64) -> bool) -> Option<f64> {
    let mut range = 0.0_f64..most;
    for _ in 0..100 {
        let middle = range.start.midpoint(range.end);
        range = if is_enough(middle) { range.start..middle } else { middle..range.end };
    }
    is_enough(range.end).then_some(range.start)
}

impl Sensitivity<'_> {
    fn bounds(&self, confounder: Confounder) -> [f64; 2] {
        let bias = self.confounding.bias(confounder);
        [self.estimate.estimate - bias, self.estimate.estimate + bias]
    }

    /// Each bound, and beyond it the estimate's own margin and that of the bias, which are taken as independent.
    fn interval(&self, confounder: Confounder) -> Option<[f64; 2]> {
        let (estimate, [low, high]) = (self.estimate.estimate, self.estimate.ci?);
        let margin = critical_value(self.coverage, Some(self.confounding.df)) * self.confounding.bias_se(confounder);
        let [least, most] = self.bounds(confounder);
        Some([least - margin.hypot(estimate - low), most + margin.hypot(high - estimate)])
    }

    /// For comparing two bounds on one estimate: the least multiple of any covariate that would take the interval to no
    /// effect. If it is there already, the least that would take the estimate there decides.
    pub(super) fn firmness(&self) -> [f64; 2] {
        [Fate::IntervalLost, Fate::EstimateLost].map(|fate| {
            let multiples = self.confounding.strengths.iter().filter_map(|own| self.multiple_for(fate, own));
            multiples.fold(f64::INFINITY, f64::min)
        })
    }

    /// The worst that this confounder could do.
    pub fn fate(&self, confounder: Confounder) -> Fate {
        let holds_no_effect = |[low, high]: [f64; 2]| low <= 0.0 && 0.0 <= high;
        if holds_no_effect(self.bounds(confounder)) {
            Fate::EstimateLost
        } else if self.interval(confounder).is_none_or(holds_no_effect) {
            Fate::IntervalLost
        } else {
            Fate::Stands
        }
    }

    /// The share of the outcome that a confounder with this share of the treatment must explain, to bring that fate.
    pub fn outcome_share_for(&self, fate: Fate, of_treatment: f64) -> Option<f64> {
        least_enough(1.0, |of_outcome| self.fate(Confounder { of_treatment, of_outcome }) >= fate)
    }

    /// A confounder so many `times` as strong as the covariate; `None` if none could be.
    pub fn like(&self, covariate: &str, times: f64) -> Option<Confounder> {
        let strength = self.confounding.strengths.iter().find(|own| own.covariate == covariate)?;
        self.confounding.like(strength, times)
    }

    fn multiple_for(&self, fate: Fate, strength: &Strength) -> Option<f64> {
        if self.fate(Confounder { of_treatment: 0.0, of_outcome: 0.0 }) >= fate {
            return Some(0.0);
        }
        // Past this, it would explain more of the treatment than is left.
        let most = finite((1.0 - strength.with_treatment) / strength.with_treatment)?;
        least_enough(most, |times| self.confounding.like(strength, times).is_none_or(|own| self.fate(own) >= fate))
    }

    /// One for each covariate, the one that could cause the most bias first.
    pub fn benchmarks(&self) -> Vec<Benchmark> {
        let mut all: Vec<Benchmark> = self.confounding.strengths.iter().map(|own| self.benchmark(own)).collect();
        let width = |own: &Benchmark| own.bounds.map_or(f64::INFINITY, |[low, high]| high - low);
        all.sort_by(|a, b| width(b).total_cmp(&width(a)));
        all
    }

    fn benchmark(&self, strength: &Strength) -> Benchmark {
        let confounder = self.confounding.like(strength, 1.0);
        Benchmark {
            estimand: self.estimate.estimand,
            term: strength.covariate.clone(),
            together_with: strength.twins.clone(),
            level: self.confounding.level,
            treatment_share: confounder.map(|own| own.of_treatment),
            outcome_share: confounder.map(|own| own.of_outcome),
            bounds: confounder.map(|own| self.bounds(own)),
            ci: confounder.and_then(|own| self.interval(own)),
            multiple: self.multiple_for(Fate::EstimateLost, strength),
            multiple_ci: self.multiple_for(Fate::IntervalLost, strength),
        }
    }
}
