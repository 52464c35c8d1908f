//! The test for noise that neighbours share, and the variance that allows for it.

use rand::RngExt;

use super::*;
use crate::numeric::random::normal;
use crate::numeric::summary::{mean, sd};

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

/// The same with many waves, and other ones for the outcome than for the policy, so that place does not confound.
fn unrelated_fields(seed: usize) -> String {
    let draws = &mut stream(2, Purpose::Simulation, seed);
    let fields: [[[f64; 3]; 50]; 2] =
        [(); 2].map(|()| [(); 50].map(|()| [normal(draws), normal(draws), draws.random_range(0.0..6.3)]));
    let mut ward = [0.0; 4];
    synthetic("ward,treated,age,y,lon,lat", 400, seed, |row, draws| {
        if row % 4 == 0 {
            let [east, north]: [f64; 2] = [0; 2].map(|_| draws.random_range(0.0..10.0));
            let [policy, level] = fields
                .map(|waves| waves.iter().map(|[a, b, phase]| (a * east + b * north + phase).cos()).sum::<f64>() / 5.0);
            ward = [f64::from(policy + 0.5 * normal(draws) > 0.0), level + 0.5 * normal(draws), east, north];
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
fn shared_noise_lengthens_the_interval_under_any_scheme_and_variance() {
    for (wards, changes) in [
        (100, ""),
        (900, ""),
        (100, "matching.method=ipw"),
        (100, "matching.method=greedy"),
        (100, "columns.cluster="),
        (100, "inference.variance=cluster-bootstrap inference.interval=percentile"),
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
fn a_hazard_ratios_se_comes_to_its_true_spread_only_with_the_allowance() {
    let survival =
        "derive.time=exp(y) derive.died=round(1000*y)%%6>0 columns.outcome=time columns.event=died matching.method=ipw";
    let draws = (0..300).map(unrelated_fields);
    let both: Vec<[Analysis; 2]> = draws
        .map(|csv| ["", "inference.spatial_km=0"].map(|off| in_region(&csv, &format!("{survival} {off}"))))
        .collect();

    let spread = sd(&both.iter().map(|[allowing, _]| allowing.estimates[0].estimate).collect::<Vec<_>>());
    let [allowing, ignoring] =
        [0, 1].map(|which| mean(&both.iter().map(|pair| se(&pair[which])).collect::<Vec<_>>()) / spread);
    assert!((0.8..1.3).contains(&allowing) && ignoring < 0.8, "{allowing} {ignoring}");
}

#[test]
fn with_no_shared_noise_the_test_keeps_its_level_and_the_se_stays() {
    let draws: Vec<Analysis> = (0..300).map(|seed| in_region(&region(60, 0.0, seed), "")).collect();
    let rejected = draws.iter().filter(|analysis| analysis.neighbours.as_ref().unwrap().test.p_value < 0.1).count();
    assert!((6..=45).contains(&rejected), "{rejected}");

    let quiet = (0..).find(|&seed| draws[seed].neighbours.as_ref().unwrap().range_km.is_none()).unwrap();
    assert_eq!(se(&draws[quiet]), se(&in_region(&region(60, 0.0, quiet), "inference.spatial_km=0")));
}

#[test]
fn moving_the_map_over_the_date_line_changes_nothing() {
    let csv = region(100, 1.0, 1);
    let wrapped = edited(&csv, "lon", |_, cell| ((number(cell, "lon") + 355.0) % 360.0 - 180.0).to_string());
    assert_close(se(&in_region(&wrapped, "")), se(&in_region(&csv, "")), 1e-6);
}

#[test]
fn a_given_range_is_used_and_too_few_places_are_named() {
    let csv = region(100, 1.0, 2);
    assert_eq!(in_region(&csv, "inference.spatial_km=250").neighbours.as_ref().unwrap().range_km, Some(250.0));
    assert!(warning(&in_region(&region(11, 1.0, 2), ""), Code::Neighbours).contains("under 12 places"));
}

#[test]
fn noise_shared_at_one_place_is_found_as_if_the_clusters_stood_a_step_apart() {
    let mut level = 0.0;
    let csv = synthetic("ward,treated,age,y,lon,lat", 600, 0, |row, draws| {
        let place = row / 15;
        if row % 15 == 0 {
            level = normal(draws);
        }
        [
            (row / 3) as f64,
            (place * 7 % 3 % 2) as f64,
            normal(draws),
            level + normal(draws),
            (place % 8) as f64,
            (place / 8) as f64,
        ]
    });
    let apart = edited(&csv, "lon", |row, cell| (number(cell, "lon") + 1e-5 * (row / 3 % 5) as f64).to_string());
    let together = in_region(&csv, "");
    assert!(together.neighbours.as_ref().unwrap().test.p_value < 0.001);
    assert_close(se(&together) / se(&in_region(&apart, "")), 1.0, 0.15);
}

#[test]
fn one_wide_pair_among_lone_rows_leaves_the_allowance_as_it_was() {
    let lone = edited(&region(60, 1.0, 0), "ward", |row, _| row.to_string());
    let paired = edited(&lone, "ward", |row, _| row.max(1).to_string());
    let wide = edited(&paired, "y", |row, cell| (number(cell, "y") + 4.0 * f64::from(row == 0)).to_string());
    assert_close(se(&in_region(&wide, "")) / se(&in_region(&lone, "")), 1.0, 0.1);
}

#[test]
fn shared_noise_cancels_between_subgroups_that_share_their_clusters() {
    let csv = edited(&region(100, 1.0, 0), "half", |row, _| (row % 2).to_string());
    let [allowing, ignoring] =
        ["", "inference.spatial_km=0"].map(|off| in_region(&csv, &format!("columns.subgroup=half {off}")));
    assert!(se(&allowing) > 1.3 * se(&ignoring));
    assert_close(
        allowing.sections[0].joint[0].1.test().unwrap().statistic
            / ignoring.sections[0].joint[0].1.test().unwrap().statistic,
        1.0,
        0.1,
    );
}

#[test]
fn another_outcomes_allowance_is_told() {
    let csv = edited(&region(100, 1.0, 0), "quiet", |row, _| (row * 37 % 11).to_string());
    let analysis = in_region(&csv, "columns.outcome=quiet columns.other_outcomes=y");
    assert!(warning(&analysis, Code::Neighbours).contains("For `y`: Neighbouring clusters share noise"));
}
