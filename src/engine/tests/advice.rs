//! Following a warning's advice helps with what it warns of.

use super::*;
use crate::spec::{Cure, Method, Nuisance, Variance};

/// How bad the matter that a code stands for is; less is better.
fn trouble(analysis: &Analysis, code: Code, covariate: &str) -> f64 {
    let sizes = analysis.matched.effective.iter().flat_map(|effective| [effective.control, effective.treated]);
    match code {
        Code::RowsUnmatched => analysis.estimate(crate::matching::Estimand::Att).dropped as f64,
        Code::RowsDropped => -(analysis.cohort().len() as f64),
        Code::FewClusters => -sizes.map(|size| size.effective_clusters).fold(f64::INFINITY, f64::min),
        Code::Imbalance | Code::OneArmLevel | Code::PoorOverlap => analysis
            .balance()
            .iter()
            .filter(|term| term.covariate == covariate)
            .map(|term| term.imbalance())
            .fold(0.0, f64::max),
        _ => f64::from(!warning(analysis, code).is_empty()),
    }
}

/// Checks that these cures are advised and no others, and that each of them helps.
#[track_caller]
fn assert_cures(csv: &str, changes: &str, code: Code, covariate: &str, expected: &[Cure]) {
    let before = run(csv, changes).unwrap();
    let given = before.warnings.iter().find(|warning| warning.code == code).expect("the warning is not raised");
    assert_eq!(given.cures, expected, "{}", given.finding);

    for cure in expected {
        let after = Analysis::run(&data(csv), &cure.applied_to(&before.spec), &Job::default()).unwrap();
        assert!(trouble(&after, code, covariate) < trouble(&before, code, covariate), "{cure:?} does not help");
    }
}

fn shifted(column: &str, by: f64) -> String {
    edited(WARDS, column, |_, cell| (number(cell, column) + by * number(cell, "treated")).to_string())
}

fn with_isle() -> String {
    edited(
        WARDS,
        "region",
        |row, cell| if row < 60 && cell("treated") == "1" { "isle".to_owned() } else { cell("region") },
    )
}

#[test]
fn unmatched_rows_get_the_cure_for_their_cause() {
    let code = Code::RowsUnmatched;
    let mostly_treated = edited(WARDS, "treated", |row, _| u8::from(row % 4 > 0).to_string());
    let survival = "columns.outcome=months columns.event=died";

    assert_cures(WARDS, "matching.method=greedy matching.caliper=0.01", code, "", &[Cure::WiderCaliper(0.02)]);
    assert_cures(
        &mostly_treated,
        "matching.method=greedy matching.caliper=100",
        code,
        "",
        &[Cure::Method(Method::Nearest)],
    );
    assert_cures(
        &mostly_treated,
        &format!("matching.method=greedy matching.caliper=100 {survival}"),
        code,
        "",
        &[Cure::Method(Method::Nearest)],
    );
    assert_cures(&with_isle(), "matching.exact=region matching.caliper=100", code, "", &[]);
    let on_age = "columns.cluster_covariates= columns.unit_covariates=age matching.exact=region matching.caliper=100";
    assert_cures(&with_isle(), on_age, code, "", &[Cure::NotExact("region".into())]);

    let apart = edited(WARDS, "side", |_, cell| cell("treated"));
    let refusal = run(&apart, "matching.exact=side matching.caliper=0.2").unwrap_err().to_string();
    assert!(refusal.contains("no exact stratum") && !refusal.contains("caliper"), "{refusal}");
}

#[test]
fn an_imbalance_gets_only_cures_that_reach_its_covariate() {
    let code = Code::Imbalance;
    let older = edited(&shifted("age", 12.0), "y", |_, cell| (number(cell, "y") + number(cell, "age")).to_string());
    let idle = edited(&older, "y", |_, cell| cell("dose"));
    let alone = format!("{NO_CLUSTERS} columns.unit_covariates=age matching.matches=30");
    let smokers = edited(WARDS, "smoker", |row, cell| u8::from((row % 8 > 0) == (cell("treated") == "1")).to_string());

    assert_cures(&older, "", code, "age", &[Cure::Weigh("age".into(), 4.0), Cure::Caliper(0.2)]);
    assert_cures(&older, "matching.on=cluster", code, "age", &[Cure::BothLevels]);
    assert_cures(&idle, "prepare.lasso=true", code, "age", &[Cure::NoLasso]);
    assert_cures(&older, &alone, code, "age", &[Cure::Caliper(0.2)]);
    assert_cures(&older, "matching.method=greedy matching.caliper=1", code, "age", &[Cure::NarrowerCaliper(0.2)]);
    assert_cures(
        &smokers,
        "matching.method=greedy",
        code,
        "smoker",
        &[Cure::Caliper(0.2), Cure::Exact("smoker".into())],
    );
}

#[test]
fn the_other_warnings_cures_help() {
    let blank = |csv: &str, column| edited(csv, column, |row, cell| if row < 5 { String::new() } else { cell(column) });
    assert_cures(&blank(WARDS, "age"), "", Code::RowsDropped, "", &[Cure::FillBlanks]);
    assert_cures(&blank(&blank(WARDS, "age"), "y"), "", Code::RowsDropped, "", &[]);

    assert_cures(&with_isle(), "", Code::OneArmLevel, "region", &[Cure::Exact("region".into())]);
    assert_cures(&with_isle(), "matching.exact=region", Code::OneArmLevel, "region", &[]);
    // The usual caliper would be stretched by such scores.
    let apart = run(&shifted("age", 25.0), "").unwrap();
    let cures = &apart.warnings.iter().find(|warning| warning.code == Code::PoorOverlap).unwrap().cures;
    assert!(matches!(cures[..], [Cure::Caliper(width)] if width < 0.15), "{cures:?}");
    assert_cures(&shifted("age", 25.0), "", Code::PoorOverlap, "age", cures);

    assert_cures(WARDS, "matching.on=cluster", Code::MixedClusters, "", &[Cure::BothLevels]);
    assert_cures(WARDS, "matching.on=cluster columns.unit_covariates=", Code::MixedClusters, "", &[]);

    let percentile = "inference.variance=unit-bootstrap inference.interval=percentile";
    assert_cures(WARDS, percentile, Code::IgnoresClusters, "", &[Cure::Variance(Variance::ClusterHoldout)]);

    let seven = edited(WARDS, "ward", |row, _| format!("w{}", row / 60));
    assert_cures(&seven, "", Code::FewClusters, "", &[]);

    // The treated are all as old as the very oldest controls, so few wards supply partners.
    let oldest = synthetic("ward,age,treated,y", 120, 0, |row, _| {
        let treated = row >= 60;
        let age = if treated { 55.1 + (row % 8) as f64 } else { row as f64 };
        [(row / 2) as f64, age, f64::from(treated), (row % 7) as f64]
    });
    let on_age = "columns.cluster_covariates= columns.unit_covariates=age matching.matches=3 inference.estimand=ATT";
    assert_cures(&oldest, on_age, Code::FewClusters, "", &[Cure::Matches(9)]);
}

#[test]
fn an_uncorrected_estimate_is_told_when_a_model_would_narrow_it() {
    let steep = edited(&shifted("age", 10.0), "y", |_, cell| (number(cell, "y") + number(cell, "age")).to_string());
    let none = run(&steep, "model.nuisance=none").unwrap();
    let given = none.warnings.iter().find(|warning| warning.code == Code::LargeCorrection).unwrap();
    assert_eq!(given.cures, [Cure::Model(Nuisance::Auto)]);

    let cured = Analysis::run(&data(&steep), &given.cures[0].applied_to(&none.spec), &Job::default()).unwrap();
    assert!(cured.estimates[0].se < none.estimates[0].se);
}
