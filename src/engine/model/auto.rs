//! The `auto` and `boosted` models: one regression for all the arms, and boosted trees on what it leaves.
//!
//! `auto` first searches for terms that predict the outcome, and for terms that predict the treatment, and
//! takes both in. A term that is left out is then weak in both, and so leaves little bias (Belloni,
//! Chernozhukov and Hansen 2014).

use super::basis::restraint;
use super::fit::{Learnt, Models};
use super::folds::by_cluster;
use super::index::Lines;
use super::penalised::Intercepts;
use super::pooled::Recipe;
use super::search::{Admitted, Findings, Response, search, surveyed_rows};
use super::selection::{treatment_terms, with_treatment};
use super::{Choices, Fit, Training, boost, cluster_controls, relevance};
use crate::cohort::{Cohort, Feature};
use crate::numeric::gather;
use crate::numeric::summary::{mean, sd};
use crate::spec::{ClusterControl, Level, Nuisance};
use base::error::Result;
use base::parallel;
use base::words::counted;

const OWN_LEVEL: &str = "own level";

/// Strata are a category of the model if there are at most this many.
pub const MOST_STRATA: usize = 200;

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
    let (mut winsorised, flags): (Vec<Feature>, Vec<Option<Feature>>) =
        parallel::map(training.features, Feature::winsorised_and_flagged).into_iter().unzip();
    winsorised.extend(flags.into_iter().flatten());
    winsorised.extend(strata(training));
    let mut features = with_treatment(training.cohort, &winsorised);
    if training.cohort.clustered && training.cohort.mixed_clusters() == 0 {
        for indicator in &mut features[..treatment_terms(training.cohort)] {
            indicator.level = Level::Cluster;
        }
    }
    features
}

/// The `boosted` model: a penalised linear regression with random cluster intercepts, and no search for terms.
pub fn fit_boosted(training: &Training, outcomes: &[&[f64]]) -> Result<Vec<Models>> {
    let features = regressors(training);
    let recipe = Recipe {
        features: &features,
        restraints: &vec![0.0; features.len()],
        findings: &Findings::default(),
        bends: false,
        predictor: None,
        intercepts: Intercepts::Random,
    };
    fit_recipe(training, outcomes, &recipe, &Learnt::default())
}

/// A restraint for each feature. Only a cluster covariate that predicts neither the outcome nor the treatment has any.
fn restraints(training: &Training, features: &[Feature], lines: &Lines) -> Result<Vec<f64>> {
    let Training { cohort, options, job, .. } = *training;
    let (indicators, covariates) = features.split_at(treatment_terms(cohort));
    if options.choices == Choices::Sharp || relevance::least_share(cohort, covariates) == 1.0 {
        return Ok(vec![0.0; features.len()]);
    }

    let is_of_units = |feature: usize| feature >= indicators.len() && features[feature].level == Level::Unit;
    let by_outcome = relevance::for_outcome(cohort, covariates, &lines.partial_residuals(is_of_units, job)?, job)?;
    let by_treatment = relevance::for_treatment(cohort, covariates, &relevance::HINTED, job)?;
    let shares = by_outcome.iter().zip(by_treatment).map(|(share, other)| share.max(other));
    Ok(indicators.iter().map(|_| 0.0).chain(shares.map(restraint)).collect())
}

/// The `auto` model, whose terms come from double selection.
/// It takes in any allowed cluster-level controls that pass their tests.
pub fn fit(training: &Training, outcomes: &[&[f64]]) -> Result<Vec<Models>> {
    let Training { cohort, outcome, options, job, .. } = *training;
    let surveyed = surveyed_rows(cohort);
    let seen = cohort.seen_among(surveyed.clone());
    let mut features = regressors(training);
    let first = treatment_terms(cohort);
    let measured = features.len();
    let lines = Lines::sum(cohort, &seen, &features, outcome, job)?;
    let mut restraints = restraints(training, &features, &lines)?;
    let predictor = lines.predictor(&restraints, job)?;
    features.extend(predictor);
    let required = features.len();
    restraints.resize(required, 0.0);

    let mut allowed = training.options.cluster_controls.clone();
    if has_unseen_strata(training) && cohort.notes.strata.len() > MOST_STRATA {
        allowed.retain(|&control| control != ClusterControl::Intercepts);
    }
    let choices = options.choices;
    if choices == Choices::Graded && !cluster_controls::sizes_vary(cohort) {
        allowed.retain(|&control| control != ClusterControl::Size);
    }
    let mut candidates = cluster_controls::candidates(cohort, &features[first..measured], &allowed);
    let settled = candidates.extract_if(.., |(_, feature)| cluster_controls::is_settled_by_treatment(feature, cohort));
    let settled = settled.map(|(_, feature)| feature.name.to_string()).collect();
    let (kinds, offered): (Vec<ClusterControl>, Vec<Feature>) = candidates.into_iter().unzip();
    features.extend(offered);

    // Some features would predict the treatment by definition: its own, which are first, and its shares, which are last.
    let shares = kinds.iter().filter(|&&kind| kind == ClusterControl::Intercepts).count();
    let for_treatment = &features[first..features.len() - shares];

    let is_noise = |control: &Feature| cluster_controls::is_mostly_noise(control, &features[..measured], cohort);
    let noisy: Vec<bool> = features.iter().map(|own| choices == Choices::Graded && is_noise(own)).collect();
    let response = Response { values: outcome, rows: &seen, choices, noisy: &noisy };
    let (of_outcome, of_arms) = rayon::join(
        || search(cohort, &features, required, response, job),
        || {
            parallel::try_map(cohort.indicated_arms(), |arm| {
                let in_arm =
                    Response { values: &cohort.indicator(arm), rows: &surveyed, choices, noisy: &noisy[first..] };
                search(cohort, for_treatment, required - first, in_arm, job)
            })
        },
    );
    let mut findings = of_outcome?;
    let mut learnt = Learnt { found: findings.names(&features), settled, ..Learnt::default() };
    for of_arm in of_arms? {
        findings = findings.with(of_arm.renumbered(|feature| feature + first));
    }
    learnt.terms = findings.discoveries.len();
    learnt.bent = findings.bent().into_iter().map(|feature| features[feature].name.clone()).collect();

    // A covariate's line goes with any term that it is part of.
    for discovery in &findings.discoveries {
        for part in discovery.parts.iter().filter(|part| part.factor.feature < measured) {
            restraints[part.factor.feature] = restraints[part.factor.feature].min(discovery.restraint);
        }
    }
    learnt.spared = idle_covariates(&features, &restraints);
    // Among arms that no clusters link, the arms' shares are ordinary terms, and do the intercepts' work.
    let may_fix = cluster_controls::linked_arms(cohort).len() == 1;
    let needs_no_test = may_fix && cluster_controls::needs_no_test_for_intercepts(cohort, &allowed);
    for admitted in &findings.admitted {
        let control = kinds[admitted.feature - required];
        let is_own_level = may_fix && control == ClusterControl::Intercepts;
        let term = if is_own_level { OWN_LEVEL } else { &features[admitted.feature].name };
        if !(is_own_level && learnt.uses(control)) {
            learnt.controls.push((control, term.to_owned()));
        }
        let part_of = findings.discoveries.iter().filter(|found| found.involves(admitted.feature));
        restraints.push(part_of.fold(admitted.restraint, |least, found| least.min(found.restraint)));
    }
    if needs_no_test && !learnt.uses(ClusterControl::Intercepts) {
        learnt.controls.push((ClusterControl::Intercepts, OWN_LEVEL.to_owned()));
    }

    // Taken in part, the treated share is a term like any other, and does part of the intercepts' work.
    let is_in_part =
        |own: &Admitted| kinds[own.feature - required] == ClusterControl::Intercepts && own.restraint > 0.0;
    learnt.has_intercepts = needs_no_test
        || (may_fix && learnt.uses(ClusterControl::Intercepts) && !findings.admitted.iter().any(is_in_part));

    let kept: Vec<usize> = (0..required).chain(findings.admitted.iter().map(|admitted| admitted.feature)).collect();
    let recipe = Recipe {
        features: &kept.iter().map(|&feature| features[feature].clone()).collect::<Vec<_>>(),
        restraints: &restraints,
        findings: &findings.renumbered(|feature| kept.iter().position(|&kept| kept == feature).unwrap_or(0)),
        bends: true,
        predictor: (required > measured).then_some(measured),
        intercepts: if learnt.has_intercepts { Intercepts::Fixed } else { Intercepts::Random },
    };
    fit_recipe(training, outcomes, &recipe, &learnt)
}

/// The features that keep under half of their slope.
fn idle_covariates(features: &[Feature], restraints: &[f64]) -> Vec<String> {
    let idle = features.iter().zip(restraints).filter(|(_, restraint)| **restraint > 1.0);
    idle.map(|(feature, _)| feature.name.to_string()).collect()
}

/// The models of each of the `outcomes`.
fn fit_recipe(training: &Training, outcomes: &[&[f64]], recipe: &Recipe, learnt: &Learnt) -> Result<Vec<Models>> {
    parallel::try_map(outcomes.iter().zip(recipe.fit(training, outcomes)?), |(&outcome, fits)| {
        finish(&Training { outcome, ..*training }, recipe, fits, learnt.clone())
    })
}

/// Adds any trees and any intercepts to the regression's `fits`, and keeps a risk within 0 and 1.
fn finish(training: &Training, recipe: &Recipe, mut fits: Vec<Fit>, mut learnt: Learnt) -> Result<Models> {
    let Training { cohort, outcome, job, .. } = *training;
    let left = residuals(cohort, outcome, &fits, |fit| &fit.fitted);
    if let Some(boosted) = boost::fit(cohort, recipe.features, &left, job)? {
        learnt.rounds = boosted.rounds;
        for (fit, additions) in fits.iter_mut().zip(&boosted.additions) {
            fit.add(additions);
            fit.roughness = sd(additions);
        }
    }

    if recipe.intercepts == Intercepts::Fixed {
        add_intercepts(&mut fits, cohort, outcome);
    }
    let is_risk = outcome.iter().enumerate().all(|(row, &value)| value == 0.0 || value == 1.0 || !cohort.is_seen(row));
    for fit in &mut fits {
        if is_risk {
            fit.clamp(0.0, 1.0);
        }
        fit.method = describe(recipe, &learnt, cohort);
    }
    Ok(Models { fits, learnt: Some(learnt), corrects: training.options.nuisance != Nuisance::None })
}

fn describe(recipe: &Recipe, learnt: &Learnt, cohort: &Cohort) -> String {
    let arms = if cohort.has_several_arms() { "all the arms" } else { "both arms" };
    let mut words = if recipe.bends {
        format!(
            "one penalised spline regression for {arms}, with {} from a forward search (Friedman 1991) for steps, \
             bends and products that predict the outcome or the treatment (Belloni et al. 2014)",
            counted(learnt.terms, "term")
        )
    } else {
        format!("one penalised linear regression for {arms}")
    };
    if learnt.rounds > 0 {
        let rounds = counted(learnt.rounds, "round");
        words += &format!(", and {rounds} of cross-fitted boosted trees on its residuals (Friedman 2001)");
    }
    words
}

/// Each row's outcome, less one of its own arm's predictions.
fn residuals(cohort: &Cohort, outcome: &[f64], fits: &[Fit], predictions: fn(&Fit) -> &[f64]) -> Vec<f64> {
    let predicted: Vec<&[f64]> = fits.iter().map(predictions).collect();
    outcome.iter().enumerate().map(|(row, value)| value - predicted[cohort.number(row)][row]).collect()
}

/// A cluster's level cannot be known from other clusters, so even its held-out predictions take it from its own rows.
fn add_intercepts(fits: &mut [Fit], cohort: &Cohort, outcome: &[f64]) {
    let fitted = residuals(cohort, outcome, fits, |fit| &fit.fitted);
    let held_out = residuals(cohort, outcome, fits, |fit| &fit.held_out);

    for seen in by_cluster(cohort, &cohort.seen_among(cohort.all_rows())) {
        let level = mean(&gather::<_, Vec<_>>(&fitted, seen));
        let held_out_level = mean(&gather::<_, Vec<_>>(&held_out, seen));
        for row in cohort.span(cohort.cluster[seen[0] as usize] as usize) {
            for fit in fits.iter_mut() {
                fit.fitted[row] += level;
                fit.held_out[row] += held_out_level;
            }
        }
    }
}
