//! The penalties of a ridge regression, and the two ways to choose them.

use super::basis::{Basis, TermKind};
use super::folds::FOLDS;
use crate::numeric::dot;
use crate::numeric::regressors::Normal;
use crate::numeric::symmetric::{Cholesky, Symmetric};
use crate::spec::Level;
use base::error::Result;
use base::job::Job;
use base::parallel;

/// The kinds of term whose penalty is tuned. Slopes are not among them: shrinking a confounder's
/// slope may predict well, but it leaves bias in the estimate.
const TUNED: [TermKind; 6] = [
    TermKind::Curve(Level::Unit),
    TermKind::Curve(Level::Cluster),
    TermKind::Indicator,
    TermKind::ByArm(Level::Unit),
    TermKind::ByArm(Level::Cluster),
    TermKind::KnownCurve,
];
/// Each step multiplies a penalty by this.
const STEP: f64 = 8.0;
/// The steps that held-out errors choose among.
const HELD_OUT_STEPS: std::ops::RangeInclusive<f64> = -1.0..=5.0;
/// Those that the likelihood weighs. At the last, a term is as good as left out.
const WEIGHED_STEPS: std::ops::RangeInclusive<i32> = -1..=6;
/// A step whose deviance is this far above the least has no weight, and nor has any beyond it.
const HOPELESS: f64 = 20.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Tuning {
    /// The penalties with the least error on five folds of whole clusters.
    HeldOut,
    /// Their average under the restricted likelihood, which has no folds and no ties for one row to tip.
    /// A category's levels are not shrunk, for the reason that slopes are not.
    Likelihood {
        /// The degrees of freedom that the regression takes from the clusters.
        cluster_terms: f64,
    },
}

impl Tuning {
    /// The positions in [`TUNED`] of the kinds that it tunes in this basis.
    fn kinds(self, basis: &Basis) -> impl Iterator<Item = usize> {
        (0..TUNED.len()).filter(move |&kind| {
            (self == Self::HeldOut || TUNED[kind] != TermKind::Indicator)
                && basis.terms.iter().any(|term| term.kind == TUNED[kind])
        })
    }

    /// The level of each penalty that it tunes in this basis.
    pub fn levels(self, basis: &Basis) -> impl Iterator<Item = Level> {
        self.kinds(basis).map(|kind| match TUNED[kind] {
            TermKind::Curve(level) | TermKind::ByArm(level) => level,
            _ => Level::Unit,
        })
    }

    /// Where it starts, before the noise is known. With no fold held out, the first fit must not follow each cluster.
    pub fn first_penalty(self) -> Penalty {
        let steps = match self {
            Self::HeldOut => [1.0, 1.0, 1.0, 3.0, 3.0, 0.0],
            Self::Likelihood { .. } => [2.0, 6.0, 0.0, 3.0, 6.0, 0.0],
        };
        Penalty { noise_share: 1.0, steps }
    }
}

/// A penalty is the noise variance over a coefficient's prior variance. A slope's prior variance
/// is the outcome's whole variance, and a tuned term's is that divided by a power of [`STEP`].
#[derive(Clone, Copy)]
pub struct Penalty {
    pub noise_share: f64,
    steps: [f64; TUNED.len()],
}

impl Penalty {
    /// Adds it to sums of squares, with any restraints.
    fn add_to(self, basis: &Basis, sums: &mut Symmetric) {
        basis.add_restraints(sums);
        // A whole step is exact, whatever the system's library makes of a power.
        let sizes = self.steps.map(|steps| STEP.powi(steps.floor() as i32) * STEP.powf(steps - steps.floor()));
        for (column, term) in
            basis.terms.iter().enumerate().skip(1).filter(|(_, term)| term.kind != TermKind::Treatment)
        {
            let size = TUNED.iter().position(|&kind| kind == term.kind).map_or(1.0, |kind| sizes[kind]);
            sums.add(column, column, self.noise_share * size);
        }
    }

    /// X'X plus the penalty, ready to solve with.
    pub fn factor(self, basis: &Basis, mut sums: Symmetric, job: &Job) -> Result<Cholesky> {
        self.add_to(basis, &mut sums);
        sums.factor(0.0, job)
    }

    /// The penalised coefficients.
    pub fn solve(self, basis: &Basis, sums: Normal, job: &Job) -> Result<Vec<f64>> {
        Ok(self.factor(basis, sums.xx, job)?.solve(&sums.xy))
    }

    /// Minus twice the restricted log likelihood, but for what does not depend on the penalty of this `kind`.
    fn deviance(self, kind: usize, basis: &Basis, sums: &Normal, rows: usize, job: &Job) -> Result<f64> {
        let factor = self.factor(basis, sums.xx.clone(), job)?;
        let mut explained = sums.xy.clone();
        factor.forward(&mut explained);
        let squares = (sums.yy - dot(&explained, &explained)).max(1e-12 * sums.yy);

        let mut log_precision = 0.0;
        for (column, term) in basis.terms.iter().enumerate().filter(|(_, term)| term.kind == TUNED[kind]) {
            let restrained = term.restraint * sums.xx.get(column, column);
            log_precision += (restrained + self.noise_share * STEP.powf(self.steps[kind])).ln();
        }
        Ok(rows.saturating_sub(2) as f64 * squares.ln() + factor.log_determinant() - log_precision)
    }

    /// Gives each kind in turn the posterior mean of its prior SD, with every step alike beforehand.
    pub fn averaged(mut self, tuning: Tuning, basis: &Basis, sums: &Normal, rows: usize, job: &Job) -> Result<Self> {
        for kind in tuning.kinds(basis) {
            let mut deviances = Vec::new();
            let mut least = f64::INFINITY;
            for steps in WEIGHED_STEPS.rev().map(f64::from) {
                let mut tried = self;
                tried.steps[kind] = steps;
                let deviance = tried.deviance(kind, basis, sums, rows, job)?;
                if !deviance.is_finite() || deviance > least + HOPELESS {
                    break;
                }
                least = least.min(deviance);
                deviances.push((steps, deviance));
            }

            let weighed = deviances.iter().map(|(steps, own)| (STEP.powf(-steps / 2.0), ((least - own) / 2.0).exp()));
            let sd = crate::numeric::summary::weighted_mean(weighed);
            if sd > 0.0 {
                self.steps[kind] = -2.0 * sd.log(STEP);
            }
        }
        Ok(self)
    }
}

/// The sums of all blocks together, and of each fold.
pub struct Folds {
    pub total: Normal,
    held: Vec<Normal>,
}

impl Folds {
    /// Deals the blocks' sums into folds by turns.
    pub fn gather(parts: &[Normal], width: usize) -> Self {
        let folds = (0..FOLDS.min(parts.len())).map(|fold| parts.iter().skip(fold).step_by(FOLDS));
        let held: Vec<Normal> = folds.map(|parts| Normal::total(width, parts)).collect();
        Self { total: Normal::total(width, &held), held }
    }

    /// The coefficients without each fold.
    pub fn fits(&self, basis: &Basis, penalty: Penalty, job: &Job) -> Result<Vec<Vec<f64>>> {
        parallel::try_map(&self.held, |held| penalty.solve(basis, self.total.without(held), job))
    }

    fn loss(&self, basis: &Basis, penalty: Penalty, job: &Job) -> Result<f64> {
        Ok(self.fits(basis, penalty, job)?.iter().zip(&self.held).map(|(fit, held)| held.loss(fit)).sum())
    }

    /// Moves each kind's penalty in turn for as long as the held-out loss falls.
    pub fn tune(&self, basis: &Basis, mut best: Penalty, job: &Job) -> Result<Penalty> {
        let mut least = self.loss(basis, best, job)?;
        for kind in Tuning::HeldOut.kinds(basis) {
            let start = best.steps[kind];
            for direction in [1.0, -1.0] {
                while HELD_OUT_STEPS.contains(&(best.steps[kind] + direction)) {
                    let mut next = best;
                    next.steps[kind] += direction;
                    let found = self.loss(basis, next, job)?;
                    if found >= least * (1.0 - 1e-6) {
                        break;
                    }
                    best = next;
                    least = found;
                }
                if best.steps[kind] != start {
                    break;
                }
            }
        }
        Ok(best)
    }
}
