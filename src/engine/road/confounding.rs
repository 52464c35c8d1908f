//! The omitted-variable bound of Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis (2022).
//!
//! A confounder that explains the shares y of the outcome's residual variation, and d of the treatment's, biases the
//! estimate by at most S √(y d / (1 − d)). S is the root of the residuals' sum of squares times the weights'.
//! Where whole clusters are treated, the residuals are the clusters' means and the weights their totals.

use std::ops::Range;

use super::Fitted;
use super::benchmarks::Sensitivity;
use crate::inference::{Estimate, Observed};
use crate::model::strengths::{Cases, Strength, Strengths};
use crate::numeric::gather;
use crate::numeric::summary::mean;
use crate::spec::{Estimand, Level, Within};
use base::arm::Arm;
use base::error::Result;
use base::job::Job;

/// The treatment counts as assigned to whole clusters if no more than one in so many holds more than one arm.
const MIXED: usize = 10;
/// With any such clusters it is bounded by row too, and by row alone if over this share of its weights cancels in them.
const MOST_CANCELLED: f64 = 0.2;

/// What the bounds on a comparison's estimates share, at each level that one of them needs.
pub struct Residuals {
    levels: Vec<(Estimand, Level)>,
    at_each: Vec<AtLevel>,
}

struct AtLevel {
    level: Level,
    /// The rows of the two arms whose outcomes are seen, in groups that are each one case.
    rows: Vec<u32>,
    /// Of one case's residual, and its degrees of freedom.
    variance: f64,
    df: f64,
    strengths: Vec<Strength>,
    leaves_groups_out: bool,
    /// The linear regression's residual variance over that one.
    linear_excess: f64,
}

/// How far a confounder could move one estimate.
#[derive(Debug, Clone)]
pub struct Confounding {
    /// At which the treatment was assigned.
    pub level: Level,
    /// S above, on the estimate's scale.
    scale: f64,
    pub(super) df: f64,
    pub(super) strengths: Vec<Strength>,
    /// Whether matches stay inside strata or clusters that are too many to be a benchmark.
    pub leaves_groups_out: bool,
    linear_excess: f64,
}

/// The shares of residual variation that a confounder explains.
#[derive(Debug, Clone, Copy)]
pub struct Confounder {
    pub of_treatment: f64,
    pub of_outcome: f64,
}

/// The levels at which an estimand could be confounded. Clusters' means say nothing of a comparison inside clusters.
fn levels_of_treatment(observed: &Observed, estimand: Estimand) -> &'static [Level] {
    let cohort = &observed.design.cohort;
    let sides = |span: Range<usize>| span.filter_map(|row| observed.pair.side_of(cohort.number(row)));
    let clusters = cohort.spans().filter(|span| sides(span.clone()).next().is_some());
    let mixed = clusters
        .clone()
        .filter(|span| Arm::BOTH.iter().all(|arm| sides(span.clone()).any(|side| side == *arm)))
        .count();
    let learnt = observed.models.as_ref().and_then(|models| models.learnt.as_ref());
    let has_intercepts = learnt.is_some_and(|learnt| learnt.has_intercepts);
    if !cohort.clustered || MIXED * mixed > clusters.count() || has_intercepts {
        return &[Level::Unit];
    }
    if cohort.mixed_clusters() == 0 {
        return &[Level::Cluster];
    }

    let weights = observed.weights(estimand);
    let signed: Vec<f64> = (0..cohort.len()).map(|row| weights.arm(row).sign() * weights.size(row)).collect();
    let by_row: f64 = signed.iter().map(|weight| weight.abs()).sum();
    let by_cluster: f64 = cohort.spans().map(|span| signed[span].iter().sum::<f64>().abs()).sum();
    if by_cluster < (1.0 - MOST_CANCELLED) * by_row { &[Level::Unit] } else { &[Level::Unit, Level::Cluster] }
}

impl Residuals {
    /// `None` for a panel's cells. A unit is treated in some and a control in others, so it has no one residual.
    pub fn of(fitted: &Fitted, estimates: &[Estimate], job: &Job) -> Result<Option<Self>> {
        if fitted.effects.is_some() {
            return Ok(None);
        }
        let mut levels = Vec::new();
        for &Estimate { estimand, .. } in estimates {
            levels.extend(levels_of_treatment(&fitted.observed, estimand).iter().map(|&level| (estimand, level)));
        }
        let needed = [Level::Unit, Level::Cluster].into_iter().filter(|&level| levels.iter().any(|own| own.1 == level));
        let at_each = needed.map(|level| AtLevel::measure(fitted, level, job)).collect::<Result<_>>()?;
        Ok(Some(Self { levels, at_each }))
    }

    /// For one of those estimates, at the level where the finding is frailer; `None` if the outcome has no noise.
    pub fn confounding(&self, fitted: &Fitted, estimate: &Estimate) -> Result<Option<Confounding>> {
        let mut found = Vec::new();
        for own in self.at_each.iter().filter(|own| self.levels.contains(&(estimate.estimand, own.level))) {
            found.extend(own.confounding(fitted, estimate)?);
        }
        let coverage = fitted.comparison.options().inference.level;
        let firmness = |confounding: &Confounding| Sensitivity { estimate, confounding, coverage }.firmness();
        Ok(found.into_iter().reduce(|frailer, next| if firmness(&next) < firmness(&frailer) { next } else { frailer }))
    }
}

impl AtLevel {
    /// A survival time's outcome is its martingale residual.
    fn measure(fitted: &Fitted, level: Level, job: &Job) -> Result<Self> {
        let observed = &fitted.observed;
        let cohort = &*observed.design.cohort;
        let mut rows = cohort.seen_among(cohort.all_rows());
        rows.retain(|&row| observed.pair.side_of(cohort.number(row as usize)).is_some());

        let is_survival = observed.outcome.follow_up.is_some();
        let outcome =
            &cohort.centred_in_arms(if is_survival { observed.residuals() } else { &observed.outcome.values });
        let treatment = &cohort.indicator(observed.pair.treated);
        let is_within = observed.design.options.within == Some(Within::Always);
        let cases = Cases { cohort, rows: &rows, level, treatment, outcome };
        let linear = cases.strengths(is_within, |feature| fitted.models_a_bend_in(feature), job)?;

        let mut found = Self {
            level,
            rows,
            variance: 0.0,
            df: 0.0,
            strengths: Vec::new(),
            leaves_groups_out: false,
            linear_excess: 1.0,
        };
        let means = found.cases(observed).map(|case| mean(&gather::<_, Vec<_>>(observed.residuals(), case)));
        let squares: Vec<f64> = means.map(|own| own * own).collect();
        (found.variance, found.df) = (mean(&squares), squares.len() as f64);

        // The outcome model may leave less than the lines do. A covariate then keeps its strength in the outcome's units.
        if let Some(Strengths { variance, df, covariates, leaves_groups_out }) = linear {
            found.variance = found.variance.min(variance);
            found = Self {
                df,
                strengths: covariates,
                leaves_groups_out,
                linear_excess: variance / found.variance,
                ..found
            };
        }
        Ok(found)
    }

    fn cases<'a>(&'a self, observed: &'a Observed) -> impl Iterator<Item = &'a [u32]> {
        let cluster = &observed.design.cohort.cluster;
        self.rows.chunk_by(move |&a, &b| self.level == Level::Cluster && cluster[a as usize] == cluster[b as usize])
    }

    fn confounding(&self, fitted: &Fitted, estimate: &Estimate) -> Result<Option<Confounding>> {
        let weights = fitted.effect(estimate.estimand)?.residual_weights(fitted.observed.residuals());
        let totals =
            self.cases(&fitted.observed).map(|case| case.iter().map(|&row| weights[row as usize]).sum::<f64>());
        let scale = (self.variance * self.df * totals.map(|total| total * total).sum::<f64>()).sqrt();

        let Self { level, df, leaves_groups_out, linear_excess, .. } = *self;
        let confounding =
            Confounding { level, scale, df, strengths: self.strengths.clone(), leaves_groups_out, linear_excess };
        Ok((scale > 0.0 && scale.is_finite() && estimate.se.is_some()).then_some(confounding))
    }
}

/// How far the nearer limit lies from no effect: zero if the interval holds that.
pub fn nearer_limit(estimate: &Estimate) -> Option<f64> {
    estimate.ci.map(|[low, high]| low.max(-high).max(0.0))
}

impl Confounding {
    /// Whether any covariate's strength could be measured.
    pub fn has_benchmarks(&self) -> bool {
        !self.strengths.is_empty()
    }

    /// The most bias that it could cause.
    pub fn bias(&self, Confounder { of_treatment, of_outcome }: Confounder) -> f64 {
        self.scale * (of_outcome * of_treatment / (1.0 - of_treatment)).sqrt()
    }

    /// The equal shares of both that could cause this bias.
    pub fn robustness_value(&self, bias: f64) -> f64 {
        2.0 / (1.0 + (1.0 + 4.0 * (self.scale / bias).powi(2)).sqrt())
    }

    /// A confounder so many `times` as strong as a covariate, by Cinelli and Hazlett's (2020) bounds.
    /// `None` if too little of the treatment is left for it to explain.
    pub(super) fn like(&self, strength: &Strength, times: f64) -> Option<Confounder> {
        let Strength { with_treatment, with_outcome, .. } = *strength;
        let of_treatment = Some(times * with_treatment / (1.0 - with_treatment)).filter(|share| *share < 1.0)?;
        // Given the treatment, the confounder and the covariate are correlated though they were not before.
        let shared = of_treatment * with_treatment / (1.0 - times * with_treatment);
        let growth = (times.sqrt() + shared.sqrt()).powi(2) / (1.0 - shared);
        let of_outcome = (growth * self.linear_excess * with_outcome / (1.0 - with_outcome)).min(1.0);
        Some(Confounder { of_treatment, of_outcome })
    }

    /// The standard error of that bias, where the shares are a covariate's and so are estimated. The bias is about S
    /// times two partial correlations, each with a variance of one over the degrees of freedom.
    pub(super) fn bias_se(&self, confounder: Confounder) -> f64 {
        self.scale * ((confounder.of_outcome + confounder.of_treatment) / self.df).sqrt()
    }
}
