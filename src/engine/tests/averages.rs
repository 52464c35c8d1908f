//! Whom the average is over, the forecast of the SE, and the advice that rests on it.

use super::*;
use crate::diagnostics::forecast::Forecaster;
use crate::matching::Estimand;
use crate::numeric::random::normal;
use crate::spec::{Average, Cure, Method};
use crate::warning::Severity;

const SITES: &str =
    "version=3 model.nuisance= columns.cluster=site columns.cluster_covariates= columns.unit_covariates=x";

/// In each arm, five sites of 100 rows and fifty of 4. There is no noise in `y`, which is 3 and 1 in the treated ones, and 2 and 0 in the rest.
fn large_and_small() -> String {
    let site_of: Vec<usize> = (0..110).flat_map(|site| vec![site; if site < 10 { 100 } else { 4 }]).collect();
    let mut shared = 0.0;
    synthetic("site,treated,x,y,effect,noise", site_of.len(), 0, |row, draws| {
        let site = site_of[row];
        if row == 0 || site_of[row - 1] != site {
            shared = normal(draws);
        }
        let (treated, large) = ((site % 2) as f64, f64::from(site < 10));
        let effect = treated * (1.0 + 2.0 * large);
        [site as f64, treated, normal(draws), treated + 2.0 * large, effect, shared + normal(draws)]
    })
}

/// The SE that its design should give, at a correlation of 0.3.
fn forecast(analysis: &Analysis) -> f64 {
    let (design, job) = (analysis.design(), Job::default());
    let forecaster = Forecaster::new(&design.cohort, &design.features, 0.3, 0.95, &job).unwrap();
    forecaster.forecast(&design.weights(Estimand::Att), true, &job).unwrap().se
}

#[test]
fn each_average_weighs_the_clusters_as_it_says() {
    let precisely = |size: f64| size / (1.0 + (size - 1.0) * 0.1);
    let averages = [
        ("inference.average=rows", 500.0, 200.0),
        ("inference.average=clusters", 5.0, 50.0),
        ("inference.average=precise matching.rho=0.1", 5.0 * precisely(100.0), 50.0 * precisely(4.0)),
    ];
    for method in ["nearest", "optimal", "full", "subclass", "ipw", "entropy", "balance"] {
        for (average, large, small) in averages {
            let changes = format!("{SITES} columns.outcome=effect matching.method={method} {average}");
            let found = run(&large_and_small(), &changes).unwrap().asked().estimate;
            assert_close(found, (3.0 * large + small) / (large + small), 1e-6);
        }
    }
}

#[test]
fn partners_from_large_clusters_do_not_stand_for_small_ones() {
    // Partners that counted alike would be 5 in 7 from large sites, and the uncorrected estimate near −0.25.
    let analysis = run(&large_and_small(), &format!("{SITES} inference.average=clusters")).unwrap();
    assert_close(analysis.asked().uncorrected, 1.0, 0.1);
}

#[test]
fn sampling_weights_multiply_the_averages() {
    let csv = edited(&large_and_small(), "w", |_, cell| if number(cell, "site") < 10.0 { "10" } else { "1" }.into());
    let analysis = run(&csv, &format!("{SITES} columns.outcome=effect columns.weight=w inference.average=clusters"));
    assert_close(analysis.unwrap().asked().estimate, 2.0, 1e-6);
}

#[test]
fn the_precise_average_finds_the_correlation_and_shortens_the_interval() {
    let under = |average| run(&large_and_small(), &format!("{SITES} columns.outcome=noise {average}")).unwrap();
    let (rows, precise) = (under(""), under("inference.average=precise"));
    assert_close(precise.cohort().averaging.unwrap().rho, 0.5, 0.1);
    assert!(forecast(&precise) < 0.6 * forecast(&rows));

    let advice = rows.warnings.iter().find(|own| own.code == Code::Shorter).unwrap();
    assert_eq!(advice.cures, [Cure::Shorten(Some(Method::Balance), Some(Average::Precise))]);
    assert!(advice.finding.contains("changes the question"));
    assert_eq!(warning(&precise, Code::Shorter), "");
}

#[test]
fn the_forecast_of_an_even_trial_is_the_textbooks() {
    let csv = synthetic("site,treated,x,y", 400, 0, |row, draws| {
        [(row / 10) as f64, (row / 10 % 2) as f64, (row % 10) as f64, normal(draws)]
    });
    let analysis = run(&csv, &format!("{SITES} matching.method=balance matching.rho=0.3")).unwrap();
    assert_close(forecast(&analysis), (4.0 * (1.0 + 9.0 * 0.3) / 400.0_f64).sqrt(), 1e-6);
    assert_eq!(warning(&analysis, Code::Shorter), "");
}

#[test]
fn an_average_that_cannot_be_honoured_is_refused_by_name() {
    let refusals = [
        ("inference.average=clusters columns.cluster= columns.cluster_covariates=", "needs clusters"),
        ("inference.average=precise matching.rho=1.5", "`matching.rho`"),
        ("inference.average=precise matching.rho=-0.1", "`matching.rho`"),
        ("inference.average=clusters inference.variance=abadie-imbens", "`abadie-imbens`"),
    ];
    for (changes, cause) in refusals {
        let failure = run(WARDS, changes).err().unwrap().to_string();
        assert!(failure.contains(cause), "{failure}");
    }
}

/// 180 schools in 30 districts, which may lean to one arm and may share noise.
fn schools(lean: f64, shared: f64) -> String {
    let (mut district, mut school) = ([0.0; 2], [0.0; 2]);
    synthetic("district,site,treated,x,y", 1800, 0, |row, draws| {
        if row % 60 == 0 {
            district = [lean * normal(draws), shared * normal(draws)];
        }
        if row % 10 == 0 {
            school = [f64::from(district[0] + normal(draws) > 0.0), district[1] + 0.4 * normal(draws)];
        }
        [(row / 60) as f64, (row / 10) as f64, school[0], normal(draws), school[0] + school[1] + normal(draws)]
    })
}

#[test]
fn clusters_that_nest_are_serious_only_if_they_share_both_arm_and_noise() {
    let nested = run(&schools(2.0, 0.7), SITES).unwrap();
    let found = nested.warnings.iter().find(|own| own.code == Code::NestedClusters).unwrap();
    assert_eq!((found.severity, &*found.cures), (Severity::Serious, &[Cure::Cluster("district".into())][..]));

    let cured = run(&schools(2.0, 0.7), &format!("{SITES} columns.cluster=district")).unwrap();
    assert!(cured.estimate(Estimand::Att).se.unwrap() > 1.2 * nested.estimate(Estimand::Att).se.unwrap());
    assert_eq!(warning(&cured, Code::NestedClusters), "");

    assert_eq!(warning(&run(&schools(2.0, 0.0), SITES).unwrap(), Code::NestedClusters), "");
    let scattered = run(&schools(0.0, 0.7), SITES).unwrap();
    assert!(scattered.warnings.iter().all(|own| own.code != Code::NestedClusters || own.severity != Severity::Serious));
}

#[test]
fn a_part_of_the_clusters_name_may_be_the_larger_cluster() {
    let csv = edited(&schools(2.0, 0.7), "school", |_, cell| (number(cell, "site") % 6.0).to_string());
    let analysis = run(&csv, &format!("{SITES} columns.cluster=district,school")).unwrap();
    assert!(warning(&analysis, Code::NestedClusters).contains("`district`"));
}

#[test]
fn short_lists_that_cannot_honour_the_weights_are_serious() {
    let csv = synthetic("site,treated,x,w,y", 1000, 0, |row, draws| {
        let (x, heavy, treated) = (normal(draws), flip(0.15, draws), flip(0.4, draws));
        [(row / 10) as f64, treated, x, 1.0 + 19.0 * heavy, x + 3.0 * heavy + treated + normal(draws)]
    });
    let is_serious = |more| {
        let analysis = run(&csv, &format!("{SITES} columns.weight=w {more}")).unwrap();
        analysis.warnings.iter().any(|own| own.code == Code::InformativeWeights && own.severity == Severity::Serious)
    };
    assert!(is_serious("matching.within=always") && is_serious("matching.caliper=0.01") && !is_serious(""));
    assert!(!is_serious(
        "matching.within=always derive.v=1+site columns.weight=v derive.u=y+site columns.outcome=u model.nuisance=linear"
    ));
}
