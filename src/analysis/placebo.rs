//! The placebo check: how often each interval covers zero when the treatment is redrawn and has no effect.

use rand::RngExt;
use rayon::prelude::*;
use serde::Serialize;

use super::{Analysis, Effect};
use crate::cohort::{Cohort, Feature, OutcomeKind, Values};
use crate::error::{Result, refuse};
use crate::job::{Job, Stage};
use crate::matching::Estimand;
use crate::model::logistic::Propensity;
use crate::numeric::lists::Lists;
use crate::numeric::number_by_appearance;
use crate::numeric::random::{Purpose, child_seed, stream};
use crate::numeric::summary::{mean, sd, share_error};
use crate::spec::{Choice, Interval, Level, Spec, Variance};

pub const RUNS: usize = 300;
pub const CAVEAT: &str = "This tests the interval on your data. It cannot detect an unmeasured confounder.";
/// Enough for a bootstrap's SE, which is all that the other variances' normal intervals need.
const REPLICATES: usize = 200;
/// Redrawn probabilities stay this far from 0 and 1, or half as far as the rarer arm's share if that is less.
const MARGIN: f64 = 0.05;

#[derive(Debug, Clone, Serialize)]
pub struct Placebo {
    pub runs: usize,
    /// Runs that gave no interval, and are left out.
    pub failed: usize,
    pub assigned_to: Level,
    pub level: f64,
    pub caveat: &'static str,
    pub rows: Vec<PlaceboRow>,
}

#[derive(Debug, Clone, Serialize)]
pub struct PlaceboRow {
    pub estimand: Estimand,
    pub variance: Variance,
    pub coverage: f64,
    pub coverage_error: f64,
    pub bias: f64,
    pub bias_error: f64,
    pub mean_se: f64,
    /// The SD of the placebo estimates, which an SE should equal.
    pub sd: f64,
}

/// What the treatment was given to, and each one's chance of getting it.
struct Assignment {
    level: Level,
    unit_of: Vec<u32>,
    chances: Vec<f64>,
}

impl Assignment {
    /// Treatment went to clusters if most of those with several rows are in one arm. A mixed cluster then counts as two.
    fn of(cohort: &Cohort, features: &[Feature], job: &Job) -> Result<Self> {
        let by_cluster = cohort.spans().filter(|span| span.len() > 1).count() > 2 * cohort.mixed_clusters();
        let unit = |row: usize| {
            if by_cluster { 2 * cohort.cluster[row] as usize + usize::from(cohort.treated[row]) } else { row }
        };
        let (unit_of, firsts) = number_by_appearance((0..cohort.len()).map(unit));
        let members = Lists::positions(firsts.len(), &unit_of);
        let has_own = features.iter().any(|feature| feature.level == Level::Cluster);
        let summarise = |feature: &Feature| match &feature.values {
            _ if !by_cluster || feature.level == Level::Cluster => Some(feature.at(&firsts).rescaled()),
            Values::Numbers { values, .. } if !has_own => {
                let means = members
                    .iter()
                    .map(|rows| rows.iter().map(|&row| values[row as usize]).sum::<f64>() / rows.len() as f64);
                Some(Feature { values: Values::numbers(means.collect()), ..feature.clone() })
            }
            _ => None,
        };
        let treated: Vec<bool> = crate::numeric::gather(&cohort.treated, &firsts);
        let share = treated.iter().filter(|&&arm| arm).count() as f64 / treated.len() as f64;
        let margin = MARGIN.min(share.min(1.0 - share) / 2.0);
        let chances =
            Propensity::regularised(&features.iter().filter_map(summarise).collect::<Vec<_>>(), &treated, job)?;
        let chances = chances.iter().map(|chance| chance.clamp(margin, 1.0 - margin)).collect();
        Ok(Self { level: if by_cluster { Level::Cluster } else { Level::Unit }, unit_of, chances })
    }
}

/// Censored times cannot be shifted, and need not be: the redrawn treatment has no effect on them either way.
fn without_effect(analysis: &Analysis) -> Cohort {
    let mut cohort = analysis.cohort().clone();
    if cohort.outcome.kind != OutcomeKind::Survival {
        let effect = analysis.estimates[0].estimate;
        cohort
            .outcome
            .values
            .iter_mut()
            .zip(&cohort.treated)
            .for_each(|(value, &treated)| *value -= effect * f64::from(treated));
    }
    cohort
}

/// Every variance that suits the method, the spec's own first. The slow full bootstrap runs only if chosen.
fn variances(spec: &Spec, clustered: bool) -> Vec<Variance> {
    let repeats = |variance| {
        !clustered && matches!(variance, Variance::ClusterBootstrap)
            || !clustered && spec.makes_pairs() && variance == Variance::ClusterRobust
    };
    let other = |&variance: &Variance| {
        variance.suits(spec.matching.method)
            && ![spec.variance(), Variance::FullBootstrap].contains(&variance)
            && !repeats(variance)
    };
    [spec.variance()].into_iter().chain(Variance::ALL.iter().copied().filter(other)).collect()
}

impl Placebo {
    pub fn run(analysis: &Analysis, runs: usize, job: &Job) -> Result<Self> {
        let design = analysis.design();
        let spec = &analysis.spec;
        let null = without_effect(analysis);
        let assignment = Assignment::of(&null, &design.features, job)?;
        let variances = variances(spec, null.clustered);
        job.begin(Stage::Repeating, runs)?;
        let run = |run: usize| {
            let mut draws = stream(spec.seed, Purpose::Placebo, run);
            let arms: Vec<bool> = assignment.chances.iter().map(|&chance| draws.random::<f64>() < chance).collect();
            let cohort = null.with_treatment(crate::numeric::gather(&arms, &assignment.unit_of));
            let own = Spec { seed: child_seed(&mut draws), ..spec.clone() };
            let part = job.part();
            let mut quick = own.clone();
            quick.inference.replicates = REPLICATES;
            quick.inference.interval = Interval::Normal;
            let judge = |effect: &Effect| {
                let one = |&variance: &Variance| {
                    let spec = if variance == own.variance() { &own } else { &quick };
                    let spread = effect.spread(variance, spec, &part)?.filter(|spread| spread.se.is_finite());
                    Ok(spread.map(|spread| {
                        let [low, high] =
                            spread.interval(effect.estimate, spec.inference.interval, spec.inference.level);
                        [effect.estimate, spread.se, f64::from(low <= 0.0 && 0.0 <= high)]
                    }))
                };
                variances.iter().map(one).collect::<Result<Vec<_>>>()
            };
            let judged = Effect::rerun(cohort, &own, &part, judge)?;
            job.advance(1).map(|()| judged.and_then(|judged| judged.concat().into_iter().collect::<Option<Vec<_>>>()))
        };
        let done: Vec<Vec<[f64; 3]>> =
            (0..runs).into_par_iter().map(run).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        if done.len() < 2 {
            refuse!(
                Data,
                "only {} of {runs} placebo runs gave an interval. The check needs more clusters, or a looser match.",
                done.len()
            );
        }
        let cells =
            design.estimands.iter().flat_map(|&estimand| variances.iter().map(move |&variance| (estimand, variance)));
        let row = |(cell, (estimand, variance)): (usize, _)| {
            let [estimates, ses, covered] =
                [0, 1, 2].map(|field| done.iter().map(|run| run[cell][field]).collect::<Vec<_>>());
            let coverage = covered.iter().sum::<f64>() / done.len() as f64;
            let sd = sd(&estimates);
            let coverage_error = share_error(coverage, done.len());
            let bias_error = sd / (done.len() as f64).sqrt();
            PlaceboRow {
                estimand,
                variance,
                coverage,
                coverage_error,
                bias: mean(&estimates),
                bias_error,
                mean_se: mean(&ses),
                sd,
            }
        };
        let rows = cells.enumerate().map(row).collect();
        Ok(Self {
            runs,
            failed: runs - done.len(),
            assigned_to: assignment.level,
            level: spec.inference.level,
            caveat: CAVEAT,
            rows,
        })
    }
}
