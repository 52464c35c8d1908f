//! Which covariates are advised in and out.

use super::*;
use crate::checks::suggest::{Proposal, suggest};
use crate::numeric::random::normal;

fn proposals(csv: &str, used: &str) -> Vec<(String, Proposal)> {
    let analysis = run(csv, &format!("{NO_CLUSTERS} columns.unit_covariates={used}")).unwrap();
    let found = suggest(&analysis, &table(csv), &Job::default()).unwrap();
    found.into_iter().map(|suggestion| (suggestion.covariate, suggestion.proposal)).collect()
}

/// By chance, about one idle covariate in twelve shows a hint on the outcome, and is let be.
#[test]
fn suggestions_find_a_confounder_and_mostly_an_instrument_and_an_idle_covariate() {
    let mut found = Vec::new();
    for seed in 0..10 {
        let csv = synthetic("treated,used,confounder,instrument,idle,y", 1500, seed, |_, draws| {
            let [used, confounder, instrument, idle, a, b] = std::array::from_fn(|_| normal(draws));
            [f64::from(confounder + instrument > a), used, confounder, instrument, idle, used + confounder + b]
        });
        found.extend(proposals(&csv, "used,idle"));
    }

    let times = [("confounder", Proposal::Add), ("idle", Proposal::Drop), ("instrument", Proposal::Omit)]
        .map(|(name, proposal)| found.iter().filter(|found| found.0 == name && found.1 == proposal).count());
    assert!(times[0] == 10 && times[1] >= 7 && times[2] >= 7, "{times:?}");
    assert_eq!(times.iter().sum::<usize>(), found.len(), "{found:?}");
}

/// `baseline` predicts hundreds of times as much of the outcome as `severity`, which confounds.
fn dwarfed(shape: fn(f64, f64) -> f64) -> String {
    synthetic("treated,baseline,severity,y", 2000, 0, |_, draws| {
        let [baseline, severity, a, b] = std::array::from_fn(|_| normal(draws));
        let treated = f64::from(severity > a);
        [treated, baseline, severity, 30.0 * baseline + 5.0 * baseline.abs() + shape(severity, treated) + b]
    })
}

#[test]
fn a_confounder_that_another_covariate_dwarfs_is_kept_or_added() {
    let shapes: [fn(f64, f64) -> f64; 4] = [
        |x, _| 0.3 * x,
        |x, _| 0.3 * x * x,
        |x, _| 0.6 * (3.0 * x).sin(),
        |x, treated| 0.3 * x * (2.0 * treated - 1.0),
    ];
    for shape in shapes {
        assert_eq!(proposals(&dwarfed(shape), "baseline,severity"), []);
        assert_eq!(proposals(&dwarfed(shape), "baseline"), [("severity".to_owned(), Proposal::Add)]);
    }
}

#[test]
fn a_confounder_is_not_dropped_for_a_twin_that_is_not_in_use() {
    let csv = dwarfed(|x, _| x);
    let csv = edited(&csv, "rounded", |_, cell| number(cell, "severity").round().to_string());
    assert_eq!(proposals(&csv, "baseline,rounded"), [("severity".to_owned(), Proposal::Add)]);
}

#[test]
fn a_confounder_that_acts_only_through_a_product_is_kept() {
    let csv = synthetic("treated,baseline,severity,age,y", 2000, 0, |_, draws| {
        let [baseline, severity, age, a, b] = std::array::from_fn(|_| normal(draws));
        [f64::from(severity > a), baseline, severity, age, 20.0 * baseline + 0.5 * severity * age + b]
    });
    assert_eq!(proposals(&csv, "baseline,severity,age"), []);
}

#[test]
fn a_confounder_is_kept_beside_a_far_stronger_product_or_a_steep_curve() {
    let shapes: [fn(f64, f64) -> f64; 2] = [|u, v| 20.0 * u * v, |u, v| 5.0 * (1.5 * u).exp() + v];
    for (shape, seed) in shapes.into_iter().flat_map(|shape| [0, 1, 2].map(|seed| (shape, seed))) {
        let csv = synthetic("treated,u,v,severity,y", 2000, seed, |_, draws| {
            let [u, v, severity, a, b] = std::array::from_fn(|_| normal(draws));
            [f64::from(severity > 1.7 * a), u, v, severity, shape(u, v) + 0.5 * severity + b]
        });
        assert_eq!(proposals(&csv, "u,v,severity"), []);
    }
}

#[test]
fn a_confounder_is_kept_beside_far_more_noise_between_clusters() {
    let csv = synthetic("site,treated,age,severity,y", 2000, 0, |row, draws| {
        let [age, severity, a, b] = std::array::from_fn(|_| normal(draws));
        let site = (row / 20) as f64;
        [site, f64::from(severity > 1.7 * a), age, severity, 40.0 * (site * site).sin() + 0.5 * severity + b]
    });
    let found = proposals(&csv, "age,severity columns.cluster=site");
    assert!(found.iter().all(|found| found.0 != "severity"), "{found:?}");
}
