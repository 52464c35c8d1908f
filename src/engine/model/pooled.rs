//! One regression for all the arms, so that a small arm borrows its shape from a large one.

use std::sync::Arc;

use super::basis::{Basis, Knots, LEFT_OUT, Piece, TermKind, Variable};
use super::folds::{Blocks, by_cluster};
use super::penalised::{Intercepts, Ridge};
use super::product::Factor;
use super::relevance::FREEDOM_OF_A_TEST;
use super::search::{Findings, SEGMENTS};
use super::shape::{Discovery, Shape, ShapedVariable};
use super::tuning::Tuning;
use super::{Choices, Fit, Gaps, Training};
use crate::cohort::{Cohort, Feature};
use crate::numeric::add_scaled;
use crate::numeric::regressors::{predict_each, totals_of_each};
use crate::numeric::summary::Scale;
use crate::spec::{Degree, Level};
use base::error::Result;
use base::parallel;

/// Quantities that no search showed to be curved share about this many penalised bends between them.
const SPARE_BENDS: usize = 64;
/// With more lines than this, only a search lets a slope differ by arm.
const MOST_BY_ARM: usize = 30;

/// The degrees of freedom that a search spends on a term, besides its coefficient (Friedman 1991).
const FREEDOM_OF_A_FIND: f64 = 2.0;

/// The terms of a model of all the arms. The treatment's indicators are the first features.
pub struct Recipe<'a> {
    pub features: &'a [Feature],
    /// One for each feature.
    pub restraints: &'a [f64],
    pub findings: &'a Findings,
    /// Whether every quantity may bend a little.
    pub bends: bool,
    /// The position of the linear predictor, if it is among the features.
    pub predictor: Option<usize>,
    pub intercepts: Intercepts,
}

impl Recipe<'_> {
    fn basis(&self, training: &Training) -> Result<Basis> {
        let cohort = training.cohort;
        let features = self.features;
        let indicated = cohort.indicated_arms();

        let mut basis = Basis::lines(features);
        for term in &mut basis.terms[1..=indicated.len()] {
            term.kind = TermKind::Treatment;
        }
        let lines = basis.terms.clone();
        let rows = cohort.all_rows();
        let quantities = features.iter().filter(|feature| feature.values.levels().is_none()).count();
        let spare = SEGMENTS.min(1 + SPARE_BENDS / quantities.max(1));

        for (column, line) in lines.iter().enumerate().skip(1 + indicated.len()) {
            let feature = &features[line.feature];
            if self.findings.curved.contains(&line.feature) {
                basis.push_bends(
                    column,
                    features,
                    &rows,
                    Knots { degree: Degree::Linear, segments: SEGMENTS },
                    TermKind::KnownCurve,
                );
            } else if self.bends {
                basis.push_bends(
                    column,
                    features,
                    &rows,
                    Knots { degree: Degree::Linear, segments: spare },
                    TermKind::Curve(feature.level),
                );
            }

            // An effect in proportion to the outcome is so common that its one slope is not shrunk.
            let is_predictor = self.predictor == Some(line.feature);
            let kind = if is_predictor { line.kind } else { TermKind::ByArm(feature.level) };
            let may_differ = is_predictor || lines.len() - indicated.len() < MOST_BY_ARM;
            for indicator in features[..indicated.len()].iter().filter(|_| may_differ) {
                if let Some((treatment, variable)) = Variable::single(indicator).zip(Variable::single(feature)) {
                    basis.push(Piece::Product(treatment, variable), kind, line.feature);
                }
            }
        }

        // Where the outcome bends in the predictor, an effect in proportion to it bends as well.
        if let Some(predictor) = self.predictor.filter(|predictor| self.findings.curved.contains(predictor)) {
            for indicator in 0..indicated.len() {
                let parts = [indicator, predictor, predictor].map(|feature| ShapedVariable {
                    factor: Factor { feature, level: None },
                    shape: Shape::Line,
                    scale: Scale { mean: 0.0, sd: 1.0 },
                });
                basis.push_discovery(&Discovery { parts: parts.to_vec(), margin: 0.0, restraint: 0.0 }, features);
            }
        }
        for discovery in &self.findings.discoveries {
            basis.push_discovery(discovery, features);
        }
        let mut basis = basis.with_levels(features, None)?.restrained(self.restraints);

        // The predictor's own line is made of the others, and would give back what they were restrained by.
        let own_line = lines.iter().position(|line| Some(line.feature) == self.predictor);
        if let Some(column) = own_line.filter(|_| training.options.choices == Choices::Graded) {
            basis.terms[column].restraint = LEFT_OUT;
        }
        Ok(basis)
    }

    /// Fits one ridge regression to all rows, and predicts every row's outcome as if it were in each arm.
    /// The penalties are chosen by the training's outcome, and there is a list of the arms' fits for each of the `outcomes`.
    pub fn fit(&self, training: &Training, outcomes: &[&[f64]]) -> Result<Vec<Vec<Fit>>> {
        let Training { cohort, outcome, .. } = *training;
        let basis = self.basis(training)?;
        let blocks = Blocks::deal_by_turns(cohort, Blocks::most_for_width(basis.width()));
        let tuning = match training.options.choices {
            Choices::Sharp => Tuning::HeldOut,
            Choices::Graded => Tuning::Likelihood { cluster_terms: self.cluster_terms(&basis) },
        };
        let ridge = Ridge::tune(training, &basis, &blocks, &cohort.centred_in_arms(outcome), self.intercepts, tuning)?;

        let (all, implied) = rayon::join(
            || parallel::try_map(outcomes, |outcome| predict_in_each_arm(training, outcome, &basis, &blocks, &ridge)),
            || {
                parallel::try_map(cohort.arm_numbers(), |arm| {
                    self.implied(training, arm, &basis, &ridge).map(Arc::from)
                })
            },
        );

        // The weights that a correction implies do not depend on the outcome.
        let (mut all, implied) = (all?, implied?);
        let optimism = self.optimism(cohort, &basis, tuning);
        for (fit, implied) in all.iter_mut().flat_map(|fits| fits.iter_mut().zip(&implied)) {
            fit.implied = Arc::clone(implied);
            fit.optimism = optimism;
        }
        Ok(all)
    }

    /// About how many degrees of freedom the lines and levels take from the clusters.
    fn cluster_terms(&self, basis: &Basis) -> f64 {
        let mut spent = 1.0;
        for term in &basis.terms[1..] {
            let is_first_order = matches!(term.kind, TermKind::Treatment | TermKind::Slope | TermKind::Indicator);
            if is_first_order && self.features[term.feature].level == Level::Cluster {
                spent += (1.0 + term.restraint).recip();
            }
        }
        spent
    }

    /// Terms and penalties are chosen on all the clusters, so held-out errors are a little too small.
    /// As in Mallows' Cp, each degree of freedom that a choice spends costs two parts in the number of units.
    fn optimism(&self, cohort: &Cohort, basis: &Basis, tuning: Tuning) -> f64 {
        let share = |level| match level {
            Level::Unit => 1.0 / cohort.len() as f64,
            Level::Cluster if self.intercepts == Intercepts::Fixed => 0.0,
            Level::Cluster => 1.0 / cohort.clusters() as f64,
        };

        let mut spent: f64 = tuning.levels(basis).map(share).sum();
        for discovery in &self.findings.discoveries {
            let levels = discovery.parts.iter().map(|part| self.features[part.factor.feature].level);
            spent += FREEDOM_OF_A_FIND * levels.max().map_or(0.0, share) / (1.0 + discovery.restraint);
        }
        let admitted = self.findings.admitted.iter().map(|admitted| (1.0 + admitted.restraint).recip());
        spent += FREEDOM_OF_A_FIND * admitted.sum::<f64>() * share(Level::Cluster);
        let tested = self.restraints.iter().filter(|&&restraint| restraint > 0.0).count();
        spent += FREEDOM_OF_A_TEST * tested as f64 * share(Level::Cluster);
        2.0 * spent
    }

    /// For each plan, the weight that one arm's correction puts on each row's outcome, whichever arm the row is in.
    fn implied(&self, training: &Training, arm: usize, basis: &Basis, ridge: &Ridge) -> Result<Vec<Vec<f64>>> {
        let Training { cohort, usages, job, .. } = *training;
        if usages.is_empty() {
            return Ok(Vec::new());
        }
        let rows = cohort.all_rows();
        let seen = cohort.seen_among(rows.clone());
        let gap = |plan: usize, row| usages[plan].gap(cohort, arm, row);
        let mut imbalances = totals_of_each(&as_if(basis, cohort, arm), &rows, usages.len(), gap, job)?;

        let mut through_intercepts: Vec<Vec<f64>> = Vec::new();
        if self.intercepts == Intercepts::Fixed {
            through_intercepts = usages.iter().map(|usage| evenly_in_clusters(cohort, &seen, usage, arm)).collect();
            let explained = totals_of_each(basis, &rows, usages.len(), |plan, row| through_intercepts[plan][row], job)?;
            for (imbalance, explained) in imbalances.iter_mut().zip(&explained) {
                add_scaled(imbalance, -1.0, explained);
            }
        }

        let solutions: Vec<Vec<f64>> = imbalances.iter().map(|imbalance| ridge.solve(imbalance)).collect();
        let mut by_plan = predict_each(basis, &rows, &solutions.iter().map(Vec::as_slice).collect::<Vec<_>>(), job)?;
        for implied in &mut by_plan {
            for (weight, _) in implied.iter_mut().zip(&cohort.lost).filter(|(_, lost)| **lost) {
                *weight = 0.0;
            }
            ridge.discount(implied, cohort, &seen);
        }
        for (implied, own) in by_plan.iter_mut().zip(&through_intercepts) {
            add_scaled(implied, 1.0, own);
        }
        Ok(by_plan)
    }
}

/// The basis with every row put in one arm.
fn as_if(basis: &Basis, cohort: &Cohort, arm: usize) -> Basis {
    basis.holding(cohort.indicated_arms().into_iter().map(|indicated| f64::from(indicated == arm)))
}

/// The `ridge` was tuned on the training's outcome, which may be another. Both are taken less each arm's mean.
fn predict_in_each_arm(
    training: &Training,
    outcome: &[f64],
    basis: &Basis,
    blocks: &Blocks,
    ridge: &Ridge,
) -> Result<Vec<Fit>> {
    let Training { cohort, job, .. } = *training;
    let is_another = outcome != training.outcome;
    let refitted =
        is_another.then(|| ridge.refitted(cohort, blocks, cohort.centred_in_arms(outcome), job)).transpose()?;
    let ridge = refitted.as_ref().unwrap_or(ridge);

    let without = parallel::try_map(0..blocks.len(), |block| ridge.coefficients_without(block, job))?;
    parallel::try_map(cohort.arm_numbers(), |arm| {
        let basis = as_if(basis, cohort, arm);
        let fit = blocks.predict(cohort, &basis, &ridge.coefficients(), &|block| Ok(without[block].clone()), job)?;
        Ok(fit.shifted(cohort.mean_in(arm, outcome)))
    })
}

/// A cluster's own intercept is its mean residual, so its share of an arm's gap falls evenly on its `seen` rows.
fn evenly_in_clusters(cohort: &Cohort, seen: &[u32], usage: &Gaps, arm: usize) -> Vec<f64> {
    let mut shares = vec![0.0; cohort.len()];
    for members in by_cluster(cohort, seen) {
        let span = cohort.span(cohort.cluster[members[0] as usize] as usize);
        let mean_gap = span.map(|row| usage.gap(cohort, arm, row)).sum::<f64>() / members.len() as f64;
        for &row in members {
            shares[row as usize] = mean_gap;
        }
    }
    shares
}
