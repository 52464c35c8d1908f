//! The placebo check: how often each interval covers zero when the treatment is redrawn and has no effect.

use rayon::prelude::*;
use serde::Serialize;

use super::Analysis;
use super::assignment::Assignment;
use super::rerun::rerun;
use crate::cohort::Outcome;
use crate::error::{Result, Skipped, attempt, refuse};
use crate::inference::{Coverage, Effect, Shot};
use crate::job::{Job, Stage};
use crate::matching::{Design, Estimand};
use crate::numeric::random::{Purpose, child_seed, stream};
use crate::spec::{Level, Spec, Variance};

pub const RUNS: usize = 300;
pub const CAVEAT: &str = "This tests the interval on your data. It cannot detect an unmeasured confounder.";
/// Enough for a bootstrap's SE, which is all that the other variances' normal intervals need.
const REPLICATES: usize = 200;

#[derive(Debug, Clone, Serialize)]
pub struct Placebo {
    pub runs: usize,
    /// Runs that gave no interval, and are left out.
    pub failed: usize,
    #[serde(skip)]
    pub skipped: Skipped,
    pub assigned_to: Level,
    /// About how strongly the redrawn treatment is correlated inside a cluster.
    pub cluster_correlation: f64,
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

/// Under a ratio the outcomes cannot be shifted, and need not be: the redrawn treatment has no effect on them either way.
fn without_effect(analysis: &Analysis) -> Outcome {
    let mut outcome = Outcome::clone(&analysis.outcome);
    if !analysis.estimates[0].measure.is_ratio() {
        for (value, &treated) in outcome.values.iter_mut().zip(&analysis.cohort().treated) {
            *value -= analysis.estimates[0].estimate * f64::from(treated);
        }
    }
    outcome
}

/// Every variance that the scheme offers, the spec's own first. The slow full bootstrap runs only if chosen.
fn variances(spec: &Spec, clustered: bool) -> Vec<Variance> {
    let offered = spec.offer().variances;
    let mut variances = vec![spec.variance()];
    for &variance in offered {
        // Without clusters, these two are the unit bootstrap and the paired variance again. The third takes no weights,
        // and the fourth suits few specs.
        let is_idle = match variance {
            Variance::ClusterBootstrap => !clustered,
            Variance::ClusterRobust => !clustered && offered.contains(&Variance::Paired),
            Variance::AbadieImbens => spec.columns.weight.is_some(),
            Variance::AbadieImbensScore => true,
            _ => false,
        };
        if !is_idle && variance != spec.variance() && variance != Variance::FullBootstrap {
            variances.push(variance);
        }
    }
    variances
}

/// One effect's interval under each variance. Only the spec's own gets the spec's replicates and kind of interval.
fn judge(effect: &Effect, variances: &[Variance], own: &Spec, job: &Job) -> Result<Vec<Shot>> {
    let mut quick = own.clone();
    quick.inference.replicates = REPLICATES;
    quick.inference.interval = None;

    let mut shots = Vec::new();
    for &variance in variances {
        let spec = if variance == own.variance() { own } else { &quick };
        let spread = effect.spread(variance, spec, job)?;
        shots.push(Shot::judge(effect.estimate, &spread, spec.interval_for(variance), spec.inference.level, 0.0)?);
    }
    Ok(shots)
}

impl PlaceboRow {
    fn new(estimand: Estimand, variance: Variance, coverage: Coverage) -> Self {
        let Coverage { share, share_error, bias, bias_error, mean_se, sd, .. } = coverage;
        Self { estimand, variance, coverage: share, coverage_error: share_error, bias, bias_error, mean_se, sd }
    }
}

impl Placebo {
    pub fn run(analysis: &Analysis, runs: usize, job: &Job) -> Result<Self> {
        analysis.refuse_if_pooled("the placebo check")?;
        if analysis.spec.columns.score.is_some() {
            refuse!(
                Spec,
                "the placebo check is not supported together with `columns.score`, which cannot be refitted to a redrawn treatment. Unset that."
            );
        }
        let Design { cohort, features, offer, .. } = analysis.design();
        let spec = &analysis.spec;
        let outcome = without_effect(analysis);
        let assignment = Assignment::fit(cohort, features, job)?;
        let variances = variances(spec, cohort.clustered);

        job.begin(Stage::Repeating, runs)?;
        let attempts = (0..runs).into_par_iter().map(|run| {
            let mut draws = stream(spec.seed, Purpose::Placebo, run);
            let redrawn = cohort.with_treatment(assignment.draw(cohort, &mut draws));
            let own = Spec { seed: child_seed(&mut draws), ..spec.clone() };

            let part = job.part();
            let shots =
                rerun(redrawn, &outcome, offer.estimands, &own, &part, |effect| judge(effect, &variances, &own, &part));
            job.advance(1)?;
            attempt(shots)
        });
        let (done, skipped) = Skipped::sift(attempts.collect::<Result<Vec<_>>>()?);
        if done.len() < 2 {
            refuse!(
                Data,
                "only {} of {runs} placebo runs gave an interval ({}). The check needs more clusters, or a looser match.",
                done.len(),
                skipped.reasons()
            );
        }

        let level = spec.inference.level;
        let mut rows = Vec::new();
        for (outer, &estimand) in offer.estimands.iter().enumerate() {
            for (inner, &variance) in variances.iter().enumerate() {
                let coverage = Coverage::tally(done.iter().map(|run| run[outer][inner]), level);
                rows.push(PlaceboRow::new(estimand, variance, coverage));
            }
        }
        Ok(Self {
            runs,
            failed: skipped.total(),
            skipped,
            assigned_to: assignment.level,
            cluster_correlation: assignment.correlation,
            level,
            caveat: CAVEAT,
            rows,
        })
    }
}
