//! The test for noise that neighbours share, and the variance that allows for it.

use rand::RngExt;

use super::places::PLACES;
use super::*;
use crate::numeric::random::normal;

/// Wards of four on a square of ten degrees. The policy follows one wave over it, and with `shared` so does the outcome.
fn region(wards: usize, shared: f64, seed: usize) -> String {
    let mut ward = [0.0; 4];
    let mut phases = [0.0f64; 6];
    synthetic("ward,treated,age,y,lon,lat", 4 * wards, seed, |row, draws| {
        if row == 0 {
            phases = phases.map(|_| draws.random_range(0.0..6.3));
        }
        if row % 4 == 0 {
            let [east, north]: [f64; 2] = [0; 2].map(|_| draws.random_range(0.0..10.0));
            let wave = |at: usize| {
                (0.7 * east + phases[at]).sin()
                    + (0.9 * north + phases[at + 1]).sin()
                    + (east - north + phases[at + 2]).sin()
            };
            ward =
                [f64::from(wave(0) + 0.5 * normal(draws) > 0.0), shared * wave(3) + 0.5 * normal(draws), east, north];
        }
        [(row / 4) as f64, ward[0], normal(draws), ward[1] + normal(draws), ward[2], ward[3]]
    })
}

fn in_region(csv: &str, changes: &str) -> Analysis {
    run(
        csv,
        &format!("columns.cluster_covariates= columns.unit_covariates=age model.nuisance=linear {PLACES} {changes}"),
    )
    .unwrap()
}

fn se(analysis: &Analysis) -> f64 {
    analysis.estimates[0].se.unwrap()
}

#[test]
fn shared_noise_lengthens_the_interval_under_every_kind_of_estimate() {
    for (wards, changes) in [
        (100, ""),
        (900, ""),
        (100, "matching.method=ipw"),
        (100, "matching.method=greedy"),
        (100, "columns.cluster="),
        (100, "inference.variance=cluster-bootstrap inference.interval=percentile"),
        (100, "derive.time=exp(y) derive.died=age<1 columns.outcome=time columns.event=died matching.method=ipw"),
    ] {
        let csv = region(wards, 1.0, 0);
        let allowing = in_region(&csv, changes);
        let ignoring = in_region(&csv, &format!("{changes} inference.spatial_km=0"));
        assert_eq!(allowing.estimates[0].estimate, ignoring.estimates[0].estimate);
        assert!(se(&allowing) > 1.3 * se(&ignoring), "{wards} {changes}: {} {}", se(&allowing), se(&ignoring));
        assert!(warning(&ignoring, Code::Neighbours).contains("does not allow"));
    }
}

#[test]
fn with_no_shared_noise_the_test_keeps_its_level_and_the_se_stays() {
    let draws: Vec<Analysis> = (0..300).map(|seed| in_region(&region(60, 0.0, seed), "")).collect();
    let rejected = draws.iter().filter(|analysis| analysis.neighbours.as_ref().unwrap().test.p_value < 0.1).count();
    assert!((6..=45).contains(&rejected), "{rejected}");

    let quiet = (0..).find(|&seed| draws[seed].neighbours.as_ref().unwrap().reach_km.is_none()).unwrap();
    assert_eq!(se(&draws[quiet]), se(&in_region(&region(60, 0.0, quiet), "inference.spatial_km=0")));
}

#[test]
fn moving_the_map_over_the_date_line_changes_nothing() {
    let csv = region(100, 1.0, 1);
    let wrapped = edited(&csv, "lon", |_, cell| ((number(cell, "lon") + 355.0) % 360.0 - 180.0).to_string());
    assert_close(se(&in_region(&wrapped, "")), se(&in_region(&csv, "")), 1e-6);
}

#[test]
fn a_given_reach_is_used_and_too_few_places_are_named() {
    let csv = region(100, 1.0, 2);
    assert_eq!(in_region(&csv, "inference.spatial_km=250").neighbours.unwrap().reach_km, Some(250.0));
    assert!(warning(&in_region(&region(11, 1.0, 2), ""), Code::Neighbours).contains("under 12 places"));
}
