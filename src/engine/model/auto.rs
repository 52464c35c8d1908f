//! The `auto` and `boosted` models: one regression for both arms, and boosted trees on what it leaves.
//!
//! `auto` first searches for terms that predict the outcome, and for terms that predict the treatment, and
//! takes both in. A term that is left out is then weak in both, and so leaves little bias (Belloni,
//! Chernozhukov and Hansen 2014).

use super::fit::{Learnt, Models};
use super::index::linear_predictor;
use super::penalised::Intercepts;
use super::pooled::Recipe;
use super::search::{Findings, search};
use super::selection::with_treatment;
use super::{Fit, Training, boost, cluster_controls};
use crate::cohort::{Cohort, Feature};
use crate::numeric::summary::{mean, sd};
use crate::spec::{ClusterControl, Level, Nuisance};
use base::arm::{Arm, ByArm};
use base::error::Result;
use base::words::counted;

const OWN_LEVEL: &str = "own level";

/// Strata are a category of the model if there are at most this many.
const MOST_STRATA: usize = 200;

/// Whether matching is exact on a column that is no covariate. A model that lacked it would undo that, most of all
/// by comparing the rows inside a cluster.
fn has_unseen_strata(training: &Training) -> bool {
    let is_seen = |name: &String| training.features.iter().any(|feature| *feature.covariate == **name);
    training.cohort.notes.strata.len() > 1 && !training.options.exact.iter().all(is_seen)
}

fn strata(training: &Training) -> Option<Feature> {
    let Training { cohort, options, .. } = *training;
    let is_wanted = has_unseen_strata(training) && cohort.notes.strata.len() <= MOST_STRATA;
    is_wanted.then(|| Feature::of_groups(&options.exact.join(" & "), &cohort.stratum, &cohort.notes.strata, cohort))
}

/// The treatment, each feature with any stray value winsorised, and the strata.
fn regressors(training: &Training) -> Vec<Feature> {
    let mut winsorised: Vec<Feature> = training.features.iter().map(Feature::winsorised).collect();
    winsorised.extend(training.features.iter().filter_map(Feature::stray_flag));
    winsorised.extend(strata(training));
    let mut features = with_treatment(training.cohort, &winsorised);
    features[0].name = "treatment".into();
    if training.cohort.clustered && training.cohort.mixed_clusters() == 0 {
        features[0].level = Level::Cluster;
    }
    features
}

/// The `boosted` model: a penalised linear regression with random cluster intercepts, and no search for terms.
pub fn fit_boosted(training: &Training) -> Result<Models> {
    let features = regressors(training);
    let recipe = Recipe {
        features: &features,
        findings: &Findings::default(),
        bends: false,
        predictor: None,
        intercepts: Intercepts::Random,
    };
    finish(training, &recipe, Learnt::default())
}

/// The `auto` model, whose terms come from double selection.
/// It takes in any allowed cluster-level controls that pass their tests.
pub fn fit(training: &Training) -> Result<Models> {
    let Training { cohort, outcome, job, .. } = *training;
    let mut features = regressors(training);
    let measured = features.len();
    features.extend(linear_predictor(cohort, &features, outcome, job)?);
    let required = features.len();
    let mut allowed = training.options.cluster_controls.clone();
    if has_unseen_strata(training) && cohort.notes.strata.len() > MOST_STRATA {
        allowed.retain(|&control| control != ClusterControl::Intercepts);
    }
    let mut candidates = cluster_controls::candidates(cohort, &features[1..measured], &allowed);
    let settled = candidates.extract_if(.., |(_, feature)| cluster_controls::is_settled_by_treatment(feature, cohort));
    let settled = settled.map(|(_, feature)| feature.name.to_string()).collect();
    let (kinds, offered): (Vec<ClusterControl>, Vec<Feature>) = candidates.into_iter().unzip();
    features.extend(offered);

    // Two features would predict the treatment by definition: itself, which is first, and its share, which is last.
    let mut for_treatment = &features[1..];
    if kinds.contains(&ClusterControl::Intercepts) {
        for_treatment = &for_treatment[..for_treatment.len() - 1];
    }

    let treatment: Vec<f64> = cohort.treated.iter().map(|&treated| f64::from(treated)).collect();
    let (of_outcome, of_treatment) = rayon::join(
        || search(cohort, &features, required, outcome, job),
        || search(cohort, for_treatment, required - 1, &treatment, job),
    );
    let of_outcome = of_outcome?;
    let mut learnt = Learnt { found: of_outcome.names(&features), settled, ..Learnt::default() };
    let findings = of_outcome.with(of_treatment?.renumbered(|feature| feature + 1));
    learnt.terms = findings.discoveries.len();

    for &feature in &findings.admitted {
        let control = kinds[feature - required];
        let term = if control == ClusterControl::Intercepts { OWN_LEVEL } else { &features[feature].name };
        learnt.controls.push((control, term.to_owned()));
    }
    if cluster_controls::needs_no_test_for_intercepts(cohort, &allowed) && !learnt.uses(ClusterControl::Intercepts) {
        learnt.controls.push((ClusterControl::Intercepts, OWN_LEVEL.to_owned()));
    }

    let kept: Vec<usize> = (0..required).chain(findings.admitted.iter().copied()).collect();
    let features: Vec<Feature> = kept.iter().map(|&feature| features[feature].clone()).collect();
    let findings = findings.renumbered(|feature| kept.iter().position(|&kept| kept == feature).unwrap_or(0));
    let intercepts = if learnt.uses(ClusterControl::Intercepts) { Intercepts::Fixed } else { Intercepts::Random };
    let predictor = (required > measured).then_some(measured);
    finish(training, &Recipe { features: &features, findings: &findings, bends: true, predictor, intercepts }, learnt)
}

/// Fits the regression, adds any trees and any intercepts, and keeps a risk within 0 and 1.
fn finish(training: &Training, recipe: &Recipe, mut learnt: Learnt) -> Result<Models> {
    let Training { cohort, outcome, job, .. } = *training;
    let mut fits = recipe.fit(training)?;

    let left = residuals(cohort, outcome, ByArm::from_fn(|arm| &fits[arm].fitted[..]));
    if let Some(boosted) = boost::fit(cohort, recipe.features, &left, job)? {
        learnt.rounds = boosted.rounds;
        for arm in Arm::BOTH {
            fits[arm].add(&boosted.additions[arm]);
            fits[arm].roughness = sd(&boosted.additions[arm]);
        }
    }

    if recipe.intercepts == Intercepts::Fixed {
        add_intercepts(&mut fits, cohort, outcome);
    }
    if outcome.iter().all(|&value| value == 0.0 || value == 1.0) {
        for arm in Arm::BOTH {
            fits[arm].clamp(0.0, 1.0);
        }
    }
    for arm in Arm::BOTH {
        fits[arm].method = describe(recipe, &learnt);
    }
    Ok(Models { fits, learnt: Some(learnt), corrects: training.options.nuisance != Nuisance::None })
}

fn describe(recipe: &Recipe, learnt: &Learnt) -> String {
    let mut words = if recipe.bends {
        format!(
            "one penalised spline regression for both arms, with {} from a forward search (Friedman 1991) for steps, \
             bends and products that predict the outcome or the treatment (Belloni et al. 2014)",
            counted(learnt.terms, "term")
        )
    } else {
        "one penalised linear regression for both arms".to_owned()
    };
    if learnt.rounds > 0 {
        let rounds = counted(learnt.rounds, "round");
        words += &format!(", and {rounds} of cross-fitted boosted trees on its residuals (Friedman 2001)");
    }
    words
}

fn residuals(cohort: &Cohort, outcome: &[f64], predicted: ByArm<&[f64]>) -> Vec<f64> {
    cohort.arms().enumerate().map(|(row, arm)| outcome[row] - predicted[arm][row]).collect()
}

/// A cluster's level cannot be known from other clusters, so even its held-out predictions take it from its own rows.
fn add_intercepts(fits: &mut ByArm<Fit>, cohort: &Cohort, outcome: &[f64]) {
    let fitted = residuals(cohort, outcome, ByArm::from_fn(|arm| &fits[arm].fitted[..]));
    let held_out = residuals(cohort, outcome, ByArm::from_fn(|arm| &fits[arm].held_out[..]));

    for span in cohort.spans() {
        let level = mean(&fitted[span.clone()]);
        let held_out_level = mean(&held_out[span.clone()]);
        for row in span {
            for arm in Arm::BOTH {
                fits[arm].fitted[row] += level;
                fits[arm].held_out[row] += held_out_level;
            }
        }
    }
}
