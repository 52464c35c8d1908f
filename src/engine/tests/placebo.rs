//! The placebo check keeps the treatment's clustering.

use super::*;
use crate::checks::placebo::Placebo;
use crate::numeric::random::normal;
use crate::simulate::clustered::{Clustered, Size, Variant};
use crate::spec::{Level, Variance};

#[test]
fn the_placebo_check_exposes_a_variance_that_ignores_clusters() {
    let data =
        Clustered::new(60, Size::Between(30, 30), Variant::Paper).unwrap().draw(&mut stream(1, Purpose::Simulation, 0));
    let placebo = Placebo::run(&analyse(&data.into(), &Clustered::spec()).unwrap(), 150, &Job::default()).unwrap();
    let coverage = |variance| placebo.rows.iter().find(|row| row.variance == variance).unwrap().coverage;
    assert_eq!(placebo.assigned_to, Level::Cluster);
    assert!(
        coverage(Variance::UnitBootstrap) < 0.75 && coverage(Variance::ClusterHoldout) > 0.88,
        "{:?}",
        placebo.rows
    );
    let within = Placebo::run(&run(WARDS, "matching.method=greedy").unwrap(), 20, &Job::default()).unwrap();
    assert_eq!(within.assigned_to, Level::Unit);
}

/// Wards of `size` rows, with a strong ward effect. They take turns at the two chances of treatment.
fn check(wards: usize, size: usize, chances: [f64; 2], runs: usize) -> Placebo {
    let mut ward_effect = 0.0;
    let csv = synthetic("ward,age,treated,y", wards * size, 0, |row, draws| {
        if row % size == 0 {
            ward_effect = normal(draws);
        }
        let ward = row / size;
        let age = normal(draws);
        [ward as f64, age, flip(chances[ward % 2], draws), age + ward_effect + normal(draws)]
    });
    let analysis = run(&csv, "columns.cluster_covariates= columns.unit_covariates=age model.nuisance=linear").unwrap();
    Placebo::run(&analysis, runs, &Job::default()).unwrap()
}

#[test]
fn clusters_that_are_mostly_in_one_arm_stay_so() {
    let placebo = check(40, 30, [0.1, 0.9], 150);
    let coverage = |variance| placebo.rows.iter().find(|row| row.variance == variance).unwrap().coverage;
    assert_close(placebo.cluster_correlation, 0.64, 0.08);
    assert!(coverage(Variance::AbadieImbens) < 0.7 && coverage(Variance::ClusterHoldout) > 0.88, "{:?}", placebo.rows);
}

#[test]
fn a_rare_treatment_in_small_clusters_is_not_taken_for_a_clustered_one() {
    let placebo = check(600, 2, [0.1, 0.1], 4);
    assert_eq!(placebo.assigned_to, Level::Unit);
    assert_close(placebo.cluster_correlation, 0.0, 0.15);
}
