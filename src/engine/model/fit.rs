//! What an outcome model gives, and how good it is.

use std::sync::Arc;

use serde::Serialize;

use super::folds::by_cluster;
use crate::cohort::{Cohort, Feature};
use crate::numeric::add_scaled;
use crate::spec::ClusterControl;
use base::arm::ByArm;

/// One arm's model, as its predictions for every row of the cohort.
#[derive(Debug, Clone, Default)]
pub struct Fit {
    pub fitted: Vec<f64>,
    /// From a fit that saw nothing of the row's cluster. The same as `fitted` if the arm has one cluster.
    pub held_out: Vec<f64>,
    /// The SD of what boosted trees added: the part of the outcome that no regression term could follow.
    pub roughness: f64,
    /// The share by which held-out squared errors fall short, because the model's form was chosen on every cluster.
    pub optimism: f64,
    /// A correction that is linear in the outcomes amounts to adding this to each row's weight in the arm's mean.
    /// There is a list for each plan of the design, or none for a model that is not linear in that way.
    pub implied: Arc<[Vec<f64>]>,
    /// The number of coefficients, if nothing but the data holds them in check.
    pub free_terms: Option<usize>,
    /// Each feature's share of the splits' gain; only a forest has these.
    pub importance: Vec<f64>,
    /// What was fitted, in the words of a methods section.
    pub method: String,
}

/// Every arm's model.
#[derive(Debug, Clone)]
pub struct Models {
    /// By the arm's number.
    pub fits: Vec<Fit>,
    /// Only a model of all the arms at once has this.
    pub learnt: Option<Learnt>,
    /// False if they serve only the variance.
    pub corrects: bool,
}

/// What a model chose for itself.
#[derive(Debug, Clone, Default)]
pub struct Learnt {
    /// The terms that predict the outcome, such as "depth × habitat".
    pub found: Vec<String>,
    /// The steps, bends and products in the regression, from both searches.
    pub terms: usize,
    /// The features in which either search found a bend, a step or a square.
    pub bent: Vec<Arc<str>>,
    /// What it used of the clusters, each with the name of its term.
    pub controls: Vec<(ClusterControl, String)>,
    /// Whether each cluster has an intercept of its own, so that only differences inside clusters count.
    pub has_intercepts: bool,
    /// The traits of the clusters that it left out, because the treatment seems to settle them.
    pub settled: Vec<String>,
    /// The cluster covariates that predict neither the outcome nor the treatment, and so keep under half a slope.
    pub spared: Vec<String>,
    /// Of boosting.
    pub rounds: usize,
}

impl Models {
    /// Those of two arms.
    pub fn of_pair(&self, pair: ByArm<usize>) -> ByArm<&Fit> {
        pair.map(|arm| &self.fits[arm])
    }
}

impl Learnt {
    /// Whether the model took in at least one term of this kind.
    pub fn uses(&self, control: ClusterControl) -> bool {
        self.controls.iter().any(|(used, _)| *used == control)
    }

    /// The names of the terms of this kind that the model took in; empty if it took none.
    pub fn terms_for(&self, control: ClusterControl) -> Vec<String> {
        self.controls.iter().filter(|(used, _)| *used == control).map(|(_, term)| term.clone()).collect()
    }
}

/// How well one arm's model predicts clusters that it did not see.
#[derive(Debug, Clone, Serialize)]
pub struct Quality {
    pub arm: String,
    pub rmse: Option<f64>,
    /// The same error for the mean of the other clusters.
    pub rmse_of_mean: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub importance: Vec<Importance>,
    #[serde(skip)]
    pub roughness: f64,
    #[serde(skip)]
    pub free_terms: Option<usize>,
    #[serde(skip)]
    pub method: String,
}

#[derive(Debug, Clone, Serialize)]
pub struct Importance {
    pub covariate: String,
    pub share: f64,
}

impl Fit {
    pub(super) fn shifted(mut self, by: f64) -> Self {
        for prediction in self.fitted.iter_mut().chain(&mut self.held_out) {
            *prediction += by;
        }
        self
    }

    pub(super) fn add(&mut self, additions: &[f64]) {
        add_scaled(&mut self.fitted, 1.0, additions);
        add_scaled(&mut self.held_out, 1.0, additions);
    }

    pub(super) fn clamp(&mut self, low: f64, high: f64) {
        for prediction in self.fitted.iter_mut().chain(&mut self.held_out) {
            *prediction = prediction.clamp(low, high);
        }
    }

    /// The held-out RMSE over the arm's own rows, beside that of the other clusters' mean.
    /// Both are `None` if the arm lies in one cluster.
    pub fn quality(&self, cohort: &Cohort, features: &[Feature], outcome: &[f64], arm: usize) -> Quality {
        let rows = cohort.seen_among(cohort.rows_in(arm));
        let centre = cohort.mean_in(arm, outcome);
        let mut model_squares = 0.0;
        let mut mean_squares = 0.0;
        for members in by_cluster(cohort, &rows) {
            let total: f64 = members.iter().map(|&row| outcome[row as usize] - centre).sum();
            let mean_of_others = centre - total / (rows.len() - members.len()) as f64;
            for row in members.iter().map(|&row| row as usize) {
                model_squares += (outcome[row] - self.held_out[row]).powi(2);
                mean_squares += (outcome[row] - mean_of_others).powi(2);
            }
        }

        let can_hold_out = by_cluster(cohort, &rows).nth(1).is_some();
        Quality {
            arm: cohort.arm_label(arm).to_owned(),
            rmse: can_hold_out.then(|| (model_squares / rows.len() as f64).sqrt()),
            rmse_of_mean: can_hold_out.then(|| (mean_squares / rows.len() as f64).sqrt()),
            importance: self.importance_by_covariate(features),
            roughness: self.roughness,
            free_terms: self.free_terms,
            method: self.method.clone(),
        }
    }

    /// The most important first.
    fn importance_by_covariate(&self, features: &[Feature]) -> Vec<Importance> {
        let mut importance: Vec<Importance> = Vec::new();
        for (feature, &share) in features.iter().zip(&self.importance) {
            match importance.last_mut().filter(|last| *last.covariate == *feature.covariate) {
                Some(last) => last.share += share,
                None => importance.push(Importance { covariate: feature.covariate.to_string(), share }),
            }
        }

        importance.sort_by(|a, b| b.share.total_cmp(&a.share));
        importance
    }
}
