//! Bias, variance and coverage over many draws of the clustered design.

use serde::Serialize;

use super::clustered::Clustered;
use super::{published, repeat};
use crate::analysis::{Design, Effect};
use crate::cohort::Cohort;
use crate::error::{Result, refuse};
use crate::job::Job;
use crate::matching::Estimand;
use crate::numeric::random::{Stream, child_seed};
use crate::numeric::summary::{mean, quantile, sd, share_error, sorted};
use crate::spec::{Nuisance, On, Spec, Ties, Variance};

pub struct ClusteredStudy {
    pub design: Clustered,
    pub runs: usize,
    pub schemes: Vec<On>,
    pub models: Vec<Nuisance>,
    pub variances: Vec<Variance>,
    /// Its seed seeds the study, and its other options hold for every cell.
    pub spec: Spec,
}

#[derive(Debug, Clone, Serialize)]
pub struct ClusteredRow {
    pub estimand: Estimand,
    pub on: On,
    pub nuisance: Nuisance,
    pub variance: Variance,
    pub runs: usize,
    pub bias: f64,
    pub bias_error: f64,
    pub empirical_variance: f64,
    pub mean_variance: f64,
    pub mean_variance_error: f64,
    pub coverage: f64,
    pub coverage_error: f64,
    /// The median half-width over the absolute error's quantile at the interval's level.
    pub width_ratio: f64,
    pub paper_bias: Option<f64>,
    pub paper_variance: Option<f64>,
    pub paper_coverage: Option<f64>,
}

/// The error, the estimated variance, the half-width, and whether the interval covered.
type Outcome = [f64; 4];

impl ClusteredStudy {
    /// Each with its position among the true effects. Pairs have only the ATT.
    fn estimands(&self) -> impl Iterator<Item = (Estimand, usize)> {
        [(Estimand::Ate, 0), (Estimand::Att, 1)].into_iter().skip(usize::from(self.spec.makes_pairs()))
    }

    /// In the order in which a run gives its outcomes.
    fn cells(&self) -> Vec<(On, Nuisance, Estimand, Variance)> {
        let fits = self.schemes.iter().flat_map(|&on| self.models.iter().map(move |&nuisance| (on, nuisance)));
        let effects =
            fits.flat_map(|(on, nuisance)| self.estimands().map(move |(estimand, _)| (on, nuisance, estimand)));
        effects
            .flat_map(|(on, nuisance, estimand)| {
                self.variances.iter().map(move |&variance| (on, nuisance, estimand, variance))
            })
            .collect()
    }

    fn run(&self, truth: [f64; 2], draws: &mut Stream, job: &Job) -> Result<Vec<Outcome>> {
        let table = self.design.draw(draws);
        let mut spec = Spec { seed: child_seed(draws), ..self.spec.clone() };
        // The paper draws among ties, which arise only when matching on the cluster level.
        spec.matching.ties = Ties::Random;
        let cohort = Cohort::read(&table, &spec, job)?;
        let mut outcomes = Vec::new();
        for &on in &self.schemes {
            spec.matching.on = on;
            let design = Design::of(cohort.clone(), &spec, job)?;
            for &nuisance in &self.models {
                spec.model.nuisance = Some(nuisance);
                let fits = design.fit(&spec, job)?;
                for (estimand, truth) in self.estimands().map(|(estimand, position)| (estimand, truth[position])) {
                    let effect = Effect::of(&design, estimand, fits.as_ref(), &spec)?;
                    for &variance in &self.variances {
                        let Some(spread) = effect.spread(variance, &spec, job)? else {
                            refuse!(TooFewClusters, "an arm has one cluster")
                        };
                        let [low, high] =
                            spread.interval(effect.estimate, spec.inference.interval, spec.inference.level);
                        outcomes.push([
                            effect.estimate - truth,
                            spread.se.powi(2),
                            (high - low) / 2.0,
                            f64::from(low <= truth && truth <= high),
                        ]);
                    }
                }
            }
        }
        Ok(outcomes)
    }

    pub fn rows(&self, job: &Job) -> Result<Vec<ClusteredRow>> {
        for &variance in &self.variances {
            let mut spec = self.spec.clone();
            spec.inference.variance = Some(variance);
            spec.check()?;
        }
        let truth = self.design.truth();
        let done = repeat(self.runs, self.spec.seed, job, |draws, job| self.run(truth, draws, job))?;
        let runs = done.len();
        let root = (done.len() as f64).sqrt();
        let row = |(cell, (on, nuisance, estimand, variance)): (usize, _)| {
            let [errors, variances, halves, covered] =
                [0, 1, 2, 3].map(|field| done.iter().map(|run| run[cell][field]).collect::<Vec<_>>());
            let coverage = covered.iter().sum::<f64>() / runs as f64;
            let needed = quantile(&sorted(errors.iter().map(|error| error.abs()).collect()), self.spec.inference.level);
            let paper = published::clustered(&self.design, estimand, on, nuisance, variance);
            let nuisance = if self.spec.makes_pairs() { Nuisance::None } else { nuisance };
            let [paper_bias, paper_variance, paper_coverage] = [0, 1, 2].map(|field| paper.map(|paper| paper[field]));
            ClusteredRow {
                estimand,
                on,
                nuisance,
                variance,
                runs,
                bias: mean(&errors),
                bias_error: sd(&errors) / root,
                empirical_variance: sd(&errors).powi(2),
                mean_variance: mean(&variances),
                mean_variance_error: sd(&variances) / root,
                coverage,
                coverage_error: share_error(coverage, runs),
                width_ratio: quantile(&sorted(halves), 0.5) / needed,
                paper_bias,
                paper_variance,
                paper_coverage,
            }
        };
        let mut rows: Vec<ClusteredRow> = self.cells().into_iter().enumerate().map(row).collect();
        rows.sort_by_key(|row| row.estimand as u8);
        Ok(rows)
    }
}
