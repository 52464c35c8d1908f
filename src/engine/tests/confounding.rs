//! The bound on the bias from a missing confounder.

use super::*;
use crate::road::benchmarks::{Benchmark, Fate};
use crate::spec::Level;

fn benchmark(analysis: &Analysis, term: &str) -> Benchmark {
    analysis.sensitivity(analysis.estimand()).unwrap().benchmarks().into_iter().find(|own| own.term == term).unwrap()
}

/// Overlap weights are close to those that a linear regression implies, and the strengths are the regression's own.
#[test]
fn a_linear_model_without_clusters_agrees_with_sensemakr() {
    let expected: serde_json::Value =
        serde_json::from_str(include_str!("../../../tests/reference/confounding.json")).unwrap();
    let changes = "columns.unit_covariates=beds,age,dose,smoker,region matching.method=overlap model.nuisance=linear";
    let analysis = run(WARDS, &format!("{NEWEST} {NO_CLUSTERS} {changes}")).unwrap();
    assert_close(
        analysis.hidden_bias[0].robustness_value.unwrap(),
        expected["robustness_value"].as_f64().unwrap(),
        0.002,
    );

    for (term, expected) in expected["benchmarks"].as_object().unwrap() {
        let found = benchmark(&analysis, term);
        let [low, high] = found.bounds.unwrap();
        assert_close(found.treatment_share.unwrap(), expected["treatment_share"].as_f64().unwrap(), 1e-7);
        assert_close(found.outcome_share.unwrap(), expected["outcome_share"].as_f64().unwrap(), 1e-7);
        assert_close((high - low) / 2.0 / expected["bias"].as_f64().unwrap(), 1.0, 0.002);
    }
}

/// Whole wards are treated, with no effect. `seen` and `hidden` confound alike, and each row has much noise of its own.
fn treated_by_ward() -> String {
    let mut of_ward = [0.0; 3];
    synthetic("ward,seen,treated,y", 6000, 1, |row, draws| {
        let [a, b, c, noise] = [(); 4].map(|()| rand::RngExt::random::<f64>(draws) - 0.5);
        of_ward = if row % 10 == 0 { [a, b, f64::from(a + b + 3.0 * c > 0.0)] } else { of_ward };
        let [seen, hidden, treated] = of_ward;
        [(row / 10) as f64, seen, treated, 2.0 * (seen + hidden) + 6.0 * noise]
    })
}

#[test]
fn where_clusters_are_treated_the_bound_is_on_their_means_and_holds_the_truth() {
    let changes = "columns.cluster_covariates=seen columns.unit_covariates= matching.method=ipw";
    let analysis = run(&treated_by_ward(), &format!("{NEWEST} {changes}")).unwrap();
    let found = benchmark(&analysis, "seen");
    assert_eq!(found.level, Level::Cluster);
    assert!(analysis.asked().ci.unwrap()[0] > 0.0 && found.ci.unwrap()[0] < 0.0, "{found:?}");
    // It is no wider than twice the true bias, which here is the whole estimate.
    assert!(found.bounds.unwrap()[0] > -analysis.asked().estimate, "{found:?}");
}

#[test]
fn each_multiple_is_where_the_finding_meets_its_fate() {
    let analysis = run(WARDS, NEWEST).unwrap();
    let sensitivity = analysis.sensitivity(analysis.estimand()).unwrap();
    let found = benchmark(&analysis, "age");
    let fate = |times: f64| sensitivity.fate(sensitivity.like("age", times).unwrap());
    let (interval, estimate) = (found.multiple_ci.unwrap(), found.multiple.unwrap());
    let fates = [0.99 * interval, 1.01 * interval, 0.99 * estimate, 1.01 * estimate].map(fate);
    assert_eq!(fates, [Fate::Stands, Fate::IntervalLost, Fate::IntervalLost, Fate::EstimateLost]);
}

#[test]
fn every_kind_of_study_has_a_robustness_value_but_one_of_cells() {
    let studies =
        [(WARDS, "columns.outcome=sick"), (LIVES, COMPETING), (ARMS, THREE_ARMS), (STAGGERED, STAGGERED_PANEL)];
    let values = studies.map(|(csv, changes)| run(csv, changes).unwrap().hidden_bias[0].robustness_value);
    assert_eq!(
        values.map(|value| value.map(|share| (0.0..1.0).contains(&share))),
        [Some(true), Some(true), Some(true), None]
    );
}

#[test]
fn covariates_that_stand_in_for_each_other_are_measured_together() {
    let alone = "version=3 columns.cluster_covariates=seen columns.unit_covariates= matching.method=ipw";
    let twice = format!("{alone} derive.near=seen+0.001*(ward%%7) columns.cluster_covariates=seen,near");
    let [alone, twice] = [alone, &twice].map(|changes| benchmark(&run(&treated_by_ward(), changes).unwrap(), "seen"));
    assert_eq!((alone.together_with.len(), &twice.together_with[..]), (0, &["near".to_owned()][..]));
    assert_close(twice.treatment_share.unwrap(), alone.treatment_share.unwrap(), 0.01);
}

#[test]
fn bends_and_whatever_else_is_matched_on_are_benchmarks_too() {
    let csv = synthetic("k,x,treated,y", 4000, 1, |_, draws| {
        let [x, a, noise] = [(); 3].map(|()| 2.0 * rand::RngExt::random::<f64>(draws) - 1.0);
        let k = flip(0.5, draws);
        [k, x, f64::from(k + 3.0 * x * x + 3.0 * a > 1.5), k + 3.0 * x * x + 2.0 * noise]
    });
    let cases = [
        ("matching.exact=k", "k"),
        ("matching.exact=k model.nuisance=sieve", "k"),
        ("derive.n=k+2*(1-k)*(round(1000*x)%%2) matching.exact=n columns.unit_covariates=x,n", "n"),
        ("matching.calipers.k=0.1", "k"),
        ("derive.site=10*k+round(1000*x)%%10 columns.cluster=site matching.within=always", "the cluster"),
    ];
    for (changes, other) in cases {
        let analysis = run(&csv, &format!("{NEWEST} {NO_CLUSTERS} columns.unit_covariates=x {changes}")).unwrap();
        for term in [other, "x"] {
            let found = benchmark(&analysis, term);
            assert!(found.treatment_share > Some(0.01) && found.outcome_share > Some(0.1), "{changes}: {found:?}");
        }
    }

    let many = [
        ("derive.site=400*k+round(10000*x)%%400 columns.cluster=site matching.within=always", true),
        ("derive.n=155*k+round(10000*x)%%155 columns.cluster=n matching.within=always matching.exact=n", false),
        (
            "derive.n=155*k+round(10000*x)%%155 derive.m=n+(n==0) columns.cluster=n matching.within=always matching.exact=m",
            true,
        ),
        ("derive.n=260*k+round(10000*x)%%260 matching.exact=n", false),
        (
            "derive.n=260*k+round(10000*x)%%260 matching.exact=n columns.unit_covariates=x,n columns.categorical=n",
            false,
        ),
    ];
    for (changes, is_any_left_out) in many {
        let analysis = run(&csv, &format!("{NEWEST} {NO_CLUSTERS} columns.unit_covariates=x {changes}")).unwrap();
        let confounding = analysis.sensitivity(analysis.estimand()).unwrap().confounding;
        assert!(benchmark(&analysis, "x").outcome_share > Some(0.1), "{changes}");
        assert_eq!(confounding.leaves_groups_out, is_any_left_out, "{changes}");
    }
}

#[test]
fn the_cells_of_two_exact_covariates_are_a_benchmark() {
    let csv = synthetic("a,b,x,treated,y", 2000, 1, |_, draws| {
        let [a, b, x, noise] = [(); 4].map(|()| flip(0.5, draws));
        let differ = f64::from(a != b);
        [a, b, x, flip(0.2 + 0.5 * differ, draws), 2.0 * differ + noise]
    });
    let analysis =
        run(&csv, &format!("{NEWEST} {NO_CLUSTERS} columns.unit_covariates=x,a,b matching.exact=a,b")).unwrap();
    assert!(benchmark(&analysis, "a & b").outcome_share > Some(0.5));
}

#[test]
fn clusters_that_have_no_weight_do_not_set_the_level_of_the_bound() {
    let csv = synthetic("ward,x,treated,y", 4000, 1, |row, draws| {
        let [x, noise] = [(); 2].map(|()| rand::RngExt::random::<f64>(draws));
        let ward = row / 20;
        let treated = if ward < 20 { flip(0.3 + 0.4 * x, draws) } else { (ward % 2) as f64 };
        [ward as f64, x, treated, 0.3 * treated + x + 2.0 * noise]
    });
    let changes = "columns.cluster_covariates= columns.unit_covariates=x matching.within=always";
    let analysis = run(&csv, &format!("{NEWEST} {changes}")).unwrap();
    assert_eq!(benchmark(&analysis, "x").level, Level::Unit);
    assert!(analysis.hidden_bias[0].robustness_value < Some(0.5));
}

#[test]
fn a_model_with_an_intercept_for_each_cluster_is_bounded_by_row() {
    // A few large wards hold both arms, and so most of the treatment's variance.
    let csv = synthetic("ward,x,treated,y", 4000, 1, |row, draws| {
        let [x, noise] = [(); 2].map(|()| rand::RngExt::random::<f64>(draws));
        let ward = if row < 3200 { row / 400 } else { row / 8 };
        let treated = if row < 3200 { flip(0.3 + 0.4 * x, draws) } else { (ward % 2) as f64 };
        [ward as f64, x, treated, 0.3 * treated + x + 2.0 * noise]
    });
    let analysis = run(&csv, &format!("{NEWEST} columns.cluster_covariates= columns.unit_covariates=x")).unwrap();
    let found = benchmark(&analysis, "x");
    let [low, high] = found.bounds.unwrap();
    assert!(found.level == Level::Unit && high - low > 0.05, "{found:?}");
}

#[test]
fn a_few_mixed_clusters_are_bounded_by_row_where_that_is_wider() {
    // There is no effect. `hidden` confounds as `x` does, and only in the nine wards that hold both arms.
    let csv = synthetic("ward,x,treated,y", 20_000, 1, |row, draws| {
        let [x, hidden, noise] = [(); 3].map(|()| rand::RngExt::random::<f64>(draws) - 0.5);
        let ward = row / 200;
        let treated = if ward < 9 { f64::from(x + hidden > 0.0) } else { (ward % 2) as f64 };
        [ward as f64, x, treated, 3.0 * (x + hidden) + noise]
    });
    let roles = "columns.cluster_covariates= columns.unit_covariates=x matching.method=ipw model.nuisance=linear";
    let [low, high] = benchmark(&run(&csv, &format!("{NEWEST} {roles}")).unwrap(), "x").ci.unwrap();
    assert!(low < 0.0 && 0.0 < high, "{low} {high}");
}
