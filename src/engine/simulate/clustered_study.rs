//! Bias, variance and coverage over many draws of the clustered design.

use std::sync::Arc;

use serde::Serialize;

use super::clustered::Clustered;
use super::published;
use super::repeat::repeat;
use crate::inference::{self, Coverage, Shot};
use crate::matching::Estimand;
use crate::numeric::random::{Stream, child_seed};
use crate::options::with_table_names;
use crate::shape::Sample;
use crate::spec::{Choice, Nuisance, On, Spec, Ties, Variance};
use crate::study::Study;
use base::error::{Result, refuse};
use base::job::Job;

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

/// One line of the study's table.
#[derive(Clone, Copy)]
struct Cell {
    on: On,
    nuisance: Nuisance,
    estimand: Estimand,
    variance: Variance,
}

impl ClusteredStudy {
    fn spec_for(&self, on: On, nuisance: Nuisance, seed: u64) -> Spec {
        let mut spec = Spec { seed, ..self.spec.clone() };
        spec.matching.on = on;
        spec.model.nuisance = Some(nuisance);
        // The paper draws among ties, which arise only when matching on the cluster level.
        spec.matching.ties = Ties::Random;
        spec
    }

    /// The true effect for each estimand that is studied, if the scheme offers it.
    fn truths(&self) -> Vec<(Estimand, f64)> {
        let truths = [Estimand::Ate, Estimand::Att].into_iter().zip(self.design.truth());
        truths.filter(|(estimand, _)| self.spec.offer().estimands.contains(estimand)).collect()
    }

    /// The study with its spec in the data's own spellings, if every cell's spec is valid.
    pub fn checked(mut self) -> Result<Self> {
        self.spec = with_table_names(&self.spec, &self.design.draw(&mut super::solve::calibration()))?;
        if self.truths().is_empty() {
            refuse!(
                Spec,
                "the simulation knows the true ATE and ATT, and `{}` gives neither. Choose another method.",
                self.spec.matching.method.name()
            );
        }
        for &on in &self.schemes {
            for &variance in &self.variances {
                let mut spec = self.spec.clone();
                spec.matching.on = on;
                spec.inference.variance = Some(variance);
                spec.check()?;
            }
        }
        Ok(self)
    }

    /// One draw's interval in every cell.
    fn run(&self, truths: &[(Estimand, f64)], draws: &mut Stream, job: &Job) -> Result<Vec<(Cell, Shot)>> {
        let sample = Sample::of(Arc::new(self.design.draw(draws)));
        let seed = child_seed(draws);
        let mut last = Study::resolve(self.spec.clone()).comparison(&sample);

        let mut shots = Vec::new();
        for &on in &self.schemes {
            for &nuisance in &self.models {
                last = Study::resolve(self.spec_for(on, nuisance, seed)).comparison(&sample).keeping(&last);
                let fitted = last.fitted(job)?;
                let own = last.options();

                for &(estimand, truth) in truths {
                    let effect = fitted.effect(estimand)?;
                    for &variance in &self.variances {
                        let usual = own.inference.under(variance);
                        let interval = self.spec.inference.interval.unwrap_or(usual.interval);
                        let options = inference::Options { interval, ..usual };
                        let spread = fitted.spread(&effect, &options, job)?;

                        let cell = Cell { on, nuisance: own.nuisance(), estimand, variance };
                        shots.push((cell, Shot::judge(effect.estimate, &spread, interval, options.level, truth)?));
                    }
                }
            }
        }
        Ok(shots)
    }

    fn row(&self, cell: Cell, coverage: Coverage) -> ClusteredRow {
        let Cell { on, nuisance, estimand, variance } = cell;
        let paper = published::clustered(&self.design, estimand, on, nuisance, variance);
        ClusteredRow {
            estimand,
            on,
            nuisance,
            variance,
            runs: coverage.runs,
            bias: coverage.bias,
            bias_error: coverage.bias_error,
            empirical_variance: coverage.sd.powi(2),
            mean_variance: coverage.mean_variance,
            mean_variance_error: coverage.mean_variance_error,
            coverage: coverage.share,
            coverage_error: coverage.share_error,
            width_ratio: coverage.width_ratio,
            paper_bias: paper.map(|[bias, ..]| bias),
            paper_variance: paper.map(|[_, variance, _]| variance),
            paper_coverage: paper.map(|[.., coverage]| coverage),
        }
    }

    /// Runs the simulation, and gives a row for each estimand, scheme, model and variance.
    /// A draw that fails in any of them is left out of all.
    pub fn rows(&self, job: &Job) -> Result<Vec<ClusteredRow>> {
        let truths = self.truths();
        let done = repeat(self.runs, self.spec.seed, job, |draws, job| self.run(&truths, draws, job))?;

        let mut rows = Vec::new();
        for (position, &(cell, _)) in done[0].iter().enumerate() {
            let coverage = Coverage::tally(done.iter().map(|run| run[position].1), self.spec.inference.level);
            rows.push(self.row(cell, coverage));
        }
        rows.sort_by_key(|row| row.estimand as u8);
        Ok(rows)
    }
}
