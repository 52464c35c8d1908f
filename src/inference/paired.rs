//! The effect in matched pairs, and its variances (Austin and Small 2014).

use super::{Matched, Spread, bootstrap, rematch};
use crate::cohort::{Cohort, OutcomeKind};
use crate::error::{Cause, Result, refuse};
use crate::job::Job;
use crate::matching::Pair;
use crate::model::cox::{Cox, Subject, Timeline};
use crate::numeric::random::below;
use crate::numeric::summary::{effective_size, mean};
use crate::numeric::{gather, sorted_by};
use crate::spec::{Spec, Variance};

pub struct Paired<'a> {
    cohort: &'a Cohort,
    pairs: &'a [Pair],
    pub estimate: f64,
    /// Each row's first-order pull on the estimate, pair by pair.
    influence: Vec<f64>,
    survival: Option<(Timeline, Cox)>,
}

fn squares(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|value| value * value).sum()
}

impl<'a> Paired<'a> {
    pub fn timeline(cohort: &Cohort, rows: &[u32]) -> Timeline {
        let outcome = &cohort.outcome;
        let subject = |position, row: usize| Subject {
            row: position,
            time: outcome.values[row],
            event: outcome.events[row],
            arm: cohort.arm(row),
        };
        Timeline::sort(
            &rows.iter().enumerate().map(|(position, &row)| subject(position, row as usize)).collect::<Vec<_>>(),
        )
    }

    /// Treated against control among `rows`, with no matching. `None` if a hazard ratio is not finite.
    pub fn contrast(cohort: &Cohort, rows: &[u32]) -> Option<f64> {
        if cohort.outcome.kind == OutcomeKind::Survival {
            return Self::timeline(cohort, rows).fit(|_| 1.0).map(|fit| fit.log_ratio);
        }
        let arm = |arm| {
            rows.iter()
                .filter(|&&row| cohort.treated[row as usize] == arm)
                .map(|&row| cohort.outcome.values[row as usize])
                .collect::<Vec<_>>()
        };
        Some(mean(&arm(true)) - mean(&arm(false)))
    }

    pub fn of(cohort: &'a Cohort, pairs: &'a [Pair]) -> Result<Self> {
        let rows = pairs.as_flattened();
        if cohort.outcome.kind == OutcomeKind::Survival {
            let timeline = Self::timeline(cohort, rows);
            let Some(fit) = timeline.fit(|_| 1.0) else {
                refuse!(
                    NoEvents,
                    "the hazard ratio is zero or infinite: among the matched rows, one arm has no events while the other is at risk. \
                     Keep more pairs, or analyse the event as a binary outcome."
                );
            };
            return Ok(Self {
                cohort,
                pairs,
                estimate: fit.log_ratio,
                influence: timeline.influence(fit, rows.len()),
                survival: Some((timeline, fit)),
            });
        }
        let outcomes: Vec<f64> = gather(&cohort.outcome.values, rows);
        let [treated, control] =
            [0, 1].map(|side| mean(&outcomes.iter().copied().skip(side).step_by(2).collect::<Vec<_>>()));
        let count = pairs.len() as f64;
        let influence =
            outcomes.chunks(2).flat_map(|pair| [(pair[0] - treated) / count, (control - pair[1]) / count]).collect();
        Ok(Self { cohort, pairs, estimate: treated - control, influence, survival: None })
    }

    fn by_pair(&self) -> Vec<f64> {
        self.influence.chunks(2).map(|pair| pair[0] + pair[1]).collect()
    }

    pub fn spread(&self, variance: Variance, matched: Matched, spec: &Spec, job: &Job) -> Result<Spread> {
        let count = self.pairs.len() as f64;
        let continuous = self.cohort.outcome.kind == OutcomeKind::Continuous;
        let unbiased = if continuous { count / (count - 1.0) } else { 1.0 };
        Ok(match variance {
            Variance::ClusterRobust if self.cohort.clustered => self.two_way(),
            Variance::Paired | Variance::ClusterRobust => {
                Spread::of_variance(unbiased * squares(self.by_pair()), continuous.then_some(count - 1.0))
            }
            Variance::Independent => match &self.survival {
                Some((_, fit)) => Spread::of_variance(fit.information.recip(), None),
                None => {
                    let arms =
                        [0, 1].map(|side| unbiased * squares(self.influence.iter().copied().skip(side).step_by(2)));
                    Spread::of_variance(arms[0] + arms[1], continuous.then(|| (count - 1.0) * effective_size(arms)))
                }
            },
            Variance::PairBootstrap => self.bootstrap(spec, job)?,
            Variance::FullBootstrap => rematch::spread(matched, spec, job)?,
            Variance::ClusterHoldout
            | Variance::ClusterBootstrap
            | Variance::UnitBootstrap
            | Variance::AbadieImbens => {
                unreachable!("the spec's checks refuse these for pairs")
            }
        })
    }

    fn bootstrap(&self, spec: &Spec, job: &Job) -> Result<Spread> {
        let parts = self.by_pair();
        let spread = match &self.survival {
            None => bootstrap::of_sum(self.estimate, &parts, spec, job)?,
            Some((timeline, _)) => bootstrap::replicate(spec, job, |draws| {
                let mut times = vec![0.0; parts.len()];
                parts.iter().for_each(|_| times[below(draws, parts.len())] += 1.0);
                Ok(timeline.fit(|subject| times[subject / 2]).map(|fit| fit.log_ratio).ok_or(Cause::NoEvents))
            })?,
        };
        let skew: f64 = parts.iter().map(|part| part.powi(3)).sum();
        Ok(Spread { acceleration: skew / (6.0 * squares(parts).powf(1.5)), ..spread })
    }

    /// By cluster plus by pair, less by both (Cameron, Gelbach and Miller 2011).
    fn two_way(&self) -> Spread {
        let rows = self.pairs.as_flattened();
        let cohort = self.cohort;
        let cluster = |position: u32| cohort.cluster[rows[position as usize] as usize];
        let order = sorted_by(&(0..rows.len() as u32).collect::<Vec<_>>(), |position| f64::from(cluster(position)));
        let clusters: Vec<&[u32]> = order.chunk_by(|&a, &b| cluster(a) == cluster(b)).collect();
        let by_cluster = squares(
            clusters.iter().map(|members| members.iter().map(|&position| self.influence[position as usize]).sum()),
        );
        // By pair less by both leaves the products within pairs that span two clusters.
        let spanning =
            self.influence.chunks(2).zip((0..).step_by(2)).filter(|&(_, first)| cluster(first) != cluster(first + 1));
        let variance = by_cluster + spanning.map(|(pair, _)| 2.0 * pair[0] * pair[1]).sum::<f64>();
        let df = effective_size(clusters.iter().map(|members| members.len() as f64)) - 1.0;
        Spread::of_variance(if variance > 0.0 { variance } else { by_cluster }, Some(df.max(1.0)))
    }
}
