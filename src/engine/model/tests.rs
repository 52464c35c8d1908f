use super::basis::Basis;
use super::bends::Bends;
use super::lasso::LassoProblem;
use super::*;
use crate::cohort::{Cohort, Outcome};
use crate::numeric::regressors::{BLOCK, Normal};
use crate::spec::Degree;
use crate::testing::{WARDS, assert_close, edited, number, run, table};
use base::arm::{Arm, ByArm};
use base::job::Job;

fn fit(csv: &str, changes: &str) -> (Cohort, ByArm<Fit>) {
    let options = crate::testing::options(changes);
    let job = &Job::default();
    let cohort = Cohort::read(&table(csv), &options.cohort, job).unwrap();
    let outcome = Outcome::read(&table(csv), &cohort, &options.outcome.unwrap(), job).unwrap();
    let model = options.model.unwrap();
    let fits = fit_outcome(&Training::new(&cohort, &cohort.features, &outcome.values, &model, job)).unwrap().fits;
    (cohort, ByArm::from_fn(|arm| fits[usize::from(arm == Arm::Treated)].clone()))
}

fn outcomes(csv: &str, cohort: &Cohort) -> Vec<f64> {
    Outcome::read(&table(csv), cohort, &crate::testing::options("").outcome.unwrap(), &Job::default()).unwrap().values
}

#[test]
fn the_lasso_agrees_with_glmnet() {
    let answers: serde_json::Value =
        serde_json::from_str(include_str!("../../../tests/reference/answers.json")).unwrap();
    let (cohort, _) = fit(WARDS, "columns.unit_covariates=age,dose,smoker");
    let job = Job::default();
    let outcome = outcomes(WARDS, &cohort);
    let sums = Normal::sum(
        &Basis::first_order(&cohort.features).unwrap(),
        &cohort.all_rows(),
        &|row| (outcome[row], 1.0),
        &job,
    )
    .unwrap();
    let problem = LassoProblem::new(&sums, 1);
    for case in answers["lasso"].as_array().unwrap() {
        let mut slopes = [0.0; 4];
        problem.descend(&mut slopes, case["penalty"].as_f64().unwrap(), 1e-20, &job).unwrap();
        for (found, expected) in problem.coefficients(&slopes).into_iter().zip(case["coefficients"].as_array().unwrap())
        {
            assert_close(found, expected.as_f64().unwrap(), 1e-6);
        }
    }
}

#[test]
fn the_lasso_drops_idle_unit_covariates_and_never_cluster_ones() {
    let csv = edited(WARDS, "y", |_, cell| {
        ((number(cell, "age") - 60.0).powi(2) + 30.0 * number(cell, "treated")).to_string()
    });
    let analysis = run(&csv, "prepare.lasso=true model.nuisance=sieve").unwrap();
    let design = analysis.design();
    let selection = design.selection.as_ref().unwrap();
    assert_eq!(selection.left_out, ["dose", "smoker", "region"]);
    assert_eq!(selection.products.iter().map(|product| product.name(&design.features)).collect::<Vec<_>>(), ["age^2"]);
    assert_close(analysis.estimates[0].estimate, 30.0, 0.01);
}

#[test]
fn bends_are_flat_below_the_data_and_straight_above() {
    for degree in [Degree::Linear, Degree::Cubic] {
        let bends = Bends::place((0..50).map(|step| f64::from(step).sqrt()).collect(), degree, 8).unwrap();
        let mut columns = vec![[0.0; BLOCK]; bends.len()];
        bends.fill(&[-3.0, 0.0, 7.0 - 1e-6, 7.0, 9.0], &mut columns);
        for column in columns {
            assert_eq!(column[..2], [0.0; 2]);
            assert_close((column[3] - column[2]) / 1e-6, 1.0, 1e-4);
            assert_close(column[4] - column[3], 2.0, 1e-12);
        }
    }
}

#[test]
fn flexible_models_find_a_curve_that_a_line_misses() {
    let csv = edited(WARDS, "y", |_, cell| (number(cell, "age") - 60.0).abs().to_string());
    let error = |changes: &str| {
        let (cohort, fits) = fit(&csv, changes);
        fits.control.quality(&cohort, &cohort.features, &outcomes(&csv, &cohort), 0)
    };
    let line = error("model.nuisance=linear").rmse.unwrap();
    for (changes, share) in [
        ("model.degree=linear", 0.1),
        ("model.degree=cubic", 0.1),
        ("model.nuisance=sieve", 0.5),
        ("model.nuisance=forest", 0.6),
    ] {
        assert!(error(changes).rmse.unwrap() < share * line, "{changes}");
    }
    let first = error("model.nuisance=forest").importance.remove(0);
    assert!(first.covariate == "age" && first.share > 0.9);
}

#[test]
fn a_held_out_prediction_ignores_its_own_cluster() {
    let moved =
        edited(WARDS, "y", |_, cell| (number(cell, "y") + if cell("ward") == "w02" { 50.0 } else { 0.0 }).to_string());
    for model in ["linear", "forest"] {
        let [(cohort, plain), (_, moved)] = [WARDS, &moved].map(|csv| fit(csv, &format!("model.nuisance={model}")));
        let row = cohort.span(cohort.notes.clusters.iter().position(|name| name == "w02").unwrap()).start;
        assert_close(moved.control.held_out[row], plain.control.held_out[row], 1e-6);
        assert!((moved.control.fitted[row] - plain.control.fitted[row]).abs() > 0.1);
    }
}

#[test]
fn a_level_that_an_arm_lacks_gets_that_arms_average() {
    let csv =
        edited(
            WARDS,
            "region",
            |row, cell| if row < 40 && cell("treated") == "1" { "isle".to_owned() } else { cell("region") },
        );
    for model in ["linear", "sieve", "spline", "forest"] {
        let (cohort, fits) =
            fit(&csv, &format!("model.nuisance={model} columns.cluster_covariates= columns.unit_covariates=region"));
        let isle = (0..cohort.len()).find(|&row| cohort.features[0].values.get(row) == 0.0).unwrap();
        assert_close(fits.control.fitted[isle], cohort.mean_in(Arm::Control, &outcomes(&csv, &cohort)), 0.15);
    }
}

#[test]
fn an_outcome_that_takes_anothers_terms_and_penalties_is_fitted_as_that_one_is() {
    for changes in ["version=3", "version=3 model.nuisance=boosted", "version=3 model.nuisance=linear"] {
        let (cohort, alone) = fit(WARDS, changes);
        let guide = outcomes(WARDS, &cohort);
        let other: Vec<f64> = guide.iter().map(|value| 3.0 - 2.0 * value).collect();
        let (model, job) = (crate::testing::options(changes).model.unwrap(), Job::default());
        let models = fit_outcomes(&Training::new(&cohort, &cohort.features, &guide, &model, &job), &[&other]).unwrap();

        for (found, alone) in models[0].fits.iter().zip(alone.values()) {
            for row in 0..cohort.len() {
                assert_close(found.fitted[row], 3.0 - 2.0 * alone.fitted[row], 1e-7);
                assert_close(found.held_out[row], 3.0 - 2.0 * alone.held_out[row], 1e-7);
            }
        }
    }
}
