//! A model of how the treatment was given out, from which the placebo check redraws it.

use rand::RngExt;

use crate::cohort::{Cohort, Feature, Values};
use crate::model::logistic::Propensity;
use crate::numeric::lists::Lists;
use crate::numeric::random::Stream;
use crate::numeric::summary::sorted;
use crate::numeric::{gather, number_by_appearance};
use crate::spec::Level;
use base::arm::Arm;
use base::error::Result;
use base::job::Job;

/// Redrawn probabilities stay this far from 0 and 1, or half as far as the rarer arm's share if that is less.
const MARGIN: f64 = 0.05;

pub struct Assignment {
    /// What the treatment was given to.
    pub level: Level,
    unit_of: Vec<u32>,
    /// Each unit's chance of treatment.
    chances: Vec<f64>,
    /// The chance that two rows of a cluster are settled by one draw. For rows with equal chances it is their correlation.
    pub correlation: f64,
}

impl Assignment {
    /// Fits a regularised propensity score, by cluster if the treatment went mostly to whole clusters.
    /// If it went to rows, it also measures the treatment's correlation inside a cluster.
    pub fn fit(cohort: &Cohort, features: &[Feature], job: &Job) -> Result<Self> {
        if went_to_clusters(cohort) {
            return Self::by_cluster(cohort, features, job);
        }

        let chances = chances(features, &cohort.treated, job)?;
        let correlation = correlation(cohort, &chances);
        Ok(Self { level: Level::Unit, unit_of: cohort.all_rows(), chances, correlation })
    }

    /// A mixed cluster counts as two. Clusters are scored on their own covariates, or with none on their rows' means.
    fn by_cluster(cohort: &Cohort, features: &[Feature], job: &Job) -> Result<Self> {
        let (unit_of, firsts) = number_by_appearance(cohort.cluster.iter().zip(&cohort.treated));
        let own = features.iter().filter(|feature| feature.level == Level::Cluster);
        let mut scored_on: Vec<Feature> = own.map(|feature| feature.at(&firsts).rescaled()).collect();
        if scored_on.is_empty() {
            let members = Lists::positions(firsts.len(), &unit_of);
            scored_on = features.iter().filter_map(|feature| means(feature, &members)).collect();
        }

        let treated: Vec<bool> = gather(&cohort.treated, &firsts);
        Ok(Self { level: Level::Cluster, unit_of, chances: chances(&scored_on, &treated, job)?, correlation: 1.0 })
    }

    /// The rows that every draw puts in one arm together.
    pub fn units(&self) -> Lists<u32> {
        Lists::positions(self.chances.len(), &self.unit_of)
    }

    /// A new treatment for every row. Each unit keeps its own chance, whether or not it shares a draw.
    pub fn draw(&self, cohort: &Cohort, draws: &mut Stream) -> Vec<bool> {
        let mut lots: Vec<f64> = self.chances.iter().map(|_| draws.random()).collect();
        if self.level == Level::Unit && self.correlation > 0.0 {
            for span in cohort.spans() {
                let shared = draws.random();
                for lot in &mut lots[span] {
                    if draws.random::<f64>() < self.correlation.sqrt() {
                        *lot = shared;
                    }
                }
            }
        }
        self.unit_of.iter().map(|&unit| lots[unit as usize] < self.chances[unit as usize]).collect()
    }
}

/// Most clusters of several rows lie in one arm, and not merely because one arm is rare.
fn went_to_clusters(cohort: &Cohort) -> bool {
    let mostly_whole = cohort.spans().filter(|span| span.len() > 1).count() > 2 * cohort.mixed_clusters();
    let share = cohort.count(Arm::Treated) as f64 / cohort.len() as f64;
    mostly_whole && (cohort.mixed_clusters() == 0 || correlation(cohort, &vec![share; cohort.len()]) > 0.5)
}

/// A quantity's mean over each list of rows.
fn means(feature: &Feature, members: &Lists<u32>) -> Option<Feature> {
    let Values::Numbers { values, .. } = &feature.values else { return None };
    let means =
        members.iter().map(|rows| rows.iter().map(|&row| values[row as usize]).sum::<f64>() / rows.len() as f64);
    Some(Feature { values: Values::numbers(means.collect()), ..feature.clone() })
}

fn chances(features: &[Feature], treated: &[bool], job: &Job) -> Result<Vec<f64>> {
    let share = treated.iter().filter(|&&treated| treated).count() as f64 / treated.len() as f64;
    let margin = MARGIN.min(share.min(1.0 - share) / 2.0);
    let chances = Propensity::regularised(features, treated, job)?;
    Ok(chances.iter().map(|chance| chance.clamp(margin, 1.0 - margin)).collect())
}

/// The covariance of the treatment between rows of a cluster, as a share of what one draw for both would give,
/// which is min(p, q) − pq. A cluster counts by its rows and not by its pairs, so that the largest does not decide.
fn correlation(cohort: &Cohort, chances: &[f64]) -> f64 {
    let mut observed = 0.0;
    let mut if_shared = 0.0;
    for span in cohort.spans().filter(|span| span.len() > 1) {
        let others = (span.len() - 1) as f64;
        let residuals = span.clone().map(|row| f64::from(cohort.treated[row]) - chances[row]);
        observed += sum_over_pairs(residuals) / others;

        // In rising order, a chance is the smaller of its pair with each of those after it.
        let rising = sorted(chances[span].to_vec());
        let smaller: f64 = rising.iter().rev().zip(0..).map(|(chance, after)| chance * f64::from(after)).sum();
        if_shared += (smaller - sum_over_pairs(rising)) / others;
    }

    if if_shared > 0.0 { (observed / if_shared).clamp(0.0, 1.0) } else { 0.0 }
}

/// The sum of the products of every two values.
fn sum_over_pairs(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut before = 0.0;
    let mut total = 0.0;
    for value in values {
        total += before * value;
        before += value;
    }
    total
}
