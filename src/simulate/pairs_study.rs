//! Austin and Small's study: three algorithms, three outcomes, four variances and seven intervals.

use std::sync::OnceLock;

use serde::Serialize;

use super::pairs::{OUTCOMES, Pairs};
use super::{published, repeat};
use crate::cohort::{Cohort, Outcome, OutcomeKind};
use crate::error::{Cause, Result, attempt, refuse};
use crate::inference::{Matched, Paired, Spread};
use crate::job::Job;
use crate::matching::{Matches, Space, pairs};
use crate::model::logistic::Propensity;
use crate::numeric::gather;
use crate::numeric::random::{Stream, child_seed};
use crate::numeric::summary::{mean, sd, share_error};
use crate::spec::{Choice, Distance, Interval, Method, Spec, Variance, choice};
use crate::table::Table;

choice!(Algorithm {
    Greedy = "greedy", "greedy", "Greedy matching on the propensity score.";
    Caliper = "caliper", "caliper", "Greedy matching on its logit, within 0.2 SD.";
    Optimal = "optimal", "optimal", "Optimal matching on the propensity score.";
});

choice!(Score {
    Estimated = "estimated", "estimated", "Fitted on the seven covariates that affect the outcome.";
    True = "true", "true", "The score that assigned the treatment.";
});

const VARIANCES: [Variance; 4] =
    [Variance::Independent, Variance::Paired, Variance::PairBootstrap, Variance::FullBootstrap];
/// Each interval, with the position of its variance.
const INTERVALS: [(usize, Interval); 7] = [
    (0, Interval::Normal),
    (1, Interval::Normal),
    (2, Interval::Normal),
    (2, Interval::Percentile),
    (2, Interval::Bca),
    (3, Interval::Normal),
    (3, Interval::Percentile),
];

pub struct PairsStudy {
    pub design: Pairs,
    pub rows: usize,
    pub runs: usize,
    pub replicates: usize,
    pub score: Score,
    pub seed: u64,
}

#[derive(Debug, Clone, Serialize)]
pub struct PairsRow {
    pub matching: Algorithm,
    pub outcome: OutcomeKind,
    pub variance: Variance,
    pub interval: Interval,
    pub runs: usize,
    pub bias: f64,
    pub se_ratio: f64,
    pub se_ratio_error: f64,
    pub coverage: f64,
    pub coverage_error: f64,
    pub mean_pairs: f64,
    /// The paper's mean over all its prevalences and algorithms.
    pub paper_se_ratio: Option<f64>,
    pub paper_mean_pairs: Option<f64>,
}

/// The error, the SE, whether the interval covered, and the number of pairs.
type Trial = [f64; 4];

impl Algorithm {
    fn spec(self, base: &Spec) -> Spec {
        let mut spec = base.clone();
        let caliper = self == Self::Caliper;
        spec.matching.method = if self == Self::Optimal { Method::Optimal } else { Method::Greedy };
        spec.matching.distance = Some(if caliper { Distance::Logit } else { Distance::Propensity });
        spec.matching.caliper = caliper.then_some(0.2);
        spec
    }
}

/// The sample once for each kind of outcome.
fn with_each_outcome(cohort: &Cohort, table: &Table) -> Result<Vec<Cohort>> {
    let one = |(kind, name): (OutcomeKind, &str)| {
        let column = table.column(name, "outcome")?;
        let mut cohort = cohort.clone();
        let values = cohort.source.iter().map(|&row| column.number(row as usize)).collect();
        cohort.outcome = Outcome { kind, values, ..cohort.outcome };
        Ok(cohort)
    };
    OutcomeKind::ALL.into_iter().zip(OUTCOMES).map(one).collect()
}

impl PairsStudy {
    fn propensity(&self, cohort: &Cohort, logits: &[f64], near: Option<&Propensity>, job: &Job) -> Result<Propensity> {
        match self.score {
            Score::Estimated => Propensity::fit(&cohort.features, &cohort.treated, near, job),
            Score::True => Ok(Propensity { logits: gather(logits, &cohort.source), coefficients: Vec::new() }),
        }
    }

    /// The full bootstrap of every algorithm and outcome at once, so that each replicate fits one score.
    fn rematch(
        &self,
        (table, logits): &(Table, Vec<f64>),
        cohort: &Cohort,
        fitted: &Propensity,
        draws: &mut Stream,
        job: &Job,
    ) -> Result<Vec<Spread>> {
        let mut estimates = vec![Vec::new(); Algorithm::ALL.len() * OUTCOMES.len()];
        for _ in 0..self.replicates {
            let Some(cohort) = cohort.resample(draws) else { continue };
            let Some(score) = attempt(self.propensity(&cohort, logits, Some(fitted), job))?.ok() else { continue };
            let base = Spec { seed: child_seed(draws), ..Spec::default() };
            let samples = with_each_outcome(&cohort, table)?;
            for (algorithm, estimates) in Algorithm::ALL.iter().zip(estimates.chunks_mut(OUTCOMES.len())) {
                let spec = algorithm.spec(&base);
                let space = Space::with_score(&cohort, &[], &spec, Some(score.clone()), job)?;
                let Some(pairs) = attempt(pairs(&cohort, &space, &spec, job))?.ok() else { continue };
                samples.iter().zip(estimates).for_each(|(cohort, estimates)| {
                    estimates.push(Paired::contrast(cohort, pairs.as_flattened()).ok_or(Cause::NoEvents))
                });
            }
        }
        Ok(estimates.into_iter().map(Spread::of_replicates).collect())
    }

    fn run(&self, draws: &mut Stream, job: &Job) -> Result<Vec<Trial>> {
        let drawn = self.design.draw(self.rows, draws);
        let mut base = Spec { seed: child_seed(draws), ..Pairs::spec() };
        base.inference.replicates = self.replicates;
        let cohort = Cohort::read(&drawn.0, &base, job)?;
        let score = self.propensity(&cohort, &drawn.1, None, job)?;
        let mut rematched = self.rematch(&drawn, &cohort, &score, draws, job)?.into_iter();
        let samples = with_each_outcome(&cohort, &drawn.0)?;
        let mut results = Vec::new();
        for algorithm in Algorithm::ALL {
            let spec = algorithm.spec(&base);
            let space = Space::with_score(&cohort, &[], &spec, Some(score.clone()), job)?;
            let matches = Matches::find(&cohort, &space, &spec, job)?;
            let pairs = matches.pairs();
            for (cohort, truth) in samples.iter().zip(Pairs::truth()) {
                let paired = Paired::of(cohort, &pairs)?;
                let matched =
                    Matched { cohort, features: &[], space: &space, matches: &matches, noise: &OnceLock::new() };
                let mut spreads = VARIANCES[..3]
                    .iter()
                    .map(|&variance| paired.spread(variance, matched, &spec, job))
                    .collect::<Result<Vec<_>>>()?;
                spreads.extend(rematched.next());
                if spreads.iter().any(|spread| !spread.se.is_finite()) {
                    refuse!(TooFewClusters, "too few pairs for a variance");
                }
                results.extend(INTERVALS.map(|(variance, interval)| {
                    let [low, high] = spreads[variance].interval(paired.estimate, interval, spec.inference.level);
                    [
                        paired.estimate - truth,
                        spreads[variance].se,
                        f64::from(low <= truth && truth <= high),
                        pairs.len() as f64,
                    ]
                }));
            }
        }
        Ok(results)
    }

    pub fn rows(&self, job: &Job) -> Result<Vec<PairsRow>> {
        let done = repeat(self.runs, self.seed, job, |draws, job| self.run(draws, job))?;
        let runs = done.len();
        let as_published = self.rows == 5000 && self.score == Score::Estimated;
        let effects = Algorithm::ALL.iter().flat_map(|&algorithm| [0, 1, 2].map(|outcome| (algorithm, outcome)));
        let cells = effects.flat_map(|(algorithm, outcome)| INTERVALS.map(|interval| (algorithm, outcome, interval)));
        let row =
            |(cell, (matching, outcome, (variance, interval))): (usize, (Algorithm, usize, (usize, Interval)))| {
                let [errors, ses, covered, pairs] =
                    [0, 1, 2, 3].map(|field| done.iter().map(|run| run[cell][field]).collect::<Vec<_>>());
                let coverage = covered.iter().sum::<f64>() / runs as f64;
                let se_ratio = mean(&ses) / sd(&errors);
                PairsRow {
                    matching,
                    outcome: OutcomeKind::ALL[outcome],
                    variance: VARIANCES[variance],
                    interval,
                    runs,
                    bias: mean(&errors),
                    se_ratio,
                    se_ratio_error: se_ratio * ((0.5 + (sd(&ses) / mean(&ses)).powi(2)) / (runs - 1) as f64).sqrt(),
                    coverage,
                    coverage_error: share_error(coverage, runs),
                    mean_pairs: mean(&pairs),
                    paper_se_ratio: as_published.then_some(published::SE_RATIOS[outcome][variance]),
                    paper_mean_pairs: published::caliper_pairs(self.design.prevalence)
                        .filter(|_| as_published && matching == Algorithm::Caliper),
                }
            };
        Ok(cells.enumerate().map(row).collect())
    }
}
