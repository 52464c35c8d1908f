//! What must not move an estimate, under each version of the spec.

use super::*;
use crate::spec::Version;

fn nearest_matching() -> impl Strategy<Value = String> {
    let choose = |words: &'static str| prop::sample::select(words.split(' ').collect::<Vec<_>>());
    let models = choose("auto boosted none linear weighted-linear sieve spline forest");
    let extras = choose(
        "seed=2 model.degree=cubic matching.caliper=0.3 matching.exact=smoker matching.on=cluster matching.equal_levels=true prepare.lasso=true",
    );
    (models, choose("mahalanobis standardized propensity logit double-score"), extras).prop_map(
        |(model, distance, extra)| {
            format!("model.nuisance={model} model.trees=30 matching.distance={distance} {extra}")
        },
    )
}

fn any_analysis() -> impl Strategy<Value = String> {
    let others = [
        "seed=3",
        "matching.method=greedy",
        "matching.ties=random matching.on=cluster inference.variance=cluster-bootstrap",
        "inference.variance=unit-bootstrap",
        "inference.variance=abadie-imbens",
        "matching.method=greedy inference.variance=full-bootstrap inference.replicates=20",
        "matching.method=optimal matching.distance=mahalanobis inference.variance=pair-bootstrap",
        "matching.method=optimal matching.ratio=2 matching.within=prefer",
        "matching.method=full matching.trim=support",
        "matching.method=coarsened columns.unit_covariates=age,region columns.cluster_covariates=",
        "matching.method=subclass",
        "matching.method=ipw",
        "matching.method=overlap",
        "matching.method=entropy",
        "matching.method=balance",
        "inference.average=clusters",
        "inference.average=precise matching.method=balance",
    ];
    prop_oneof![nearest_matching(), prop::sample::select(others.to_vec()).prop_map(String::from)]
}

fn under_any_version(changes: impl Strategy<Value = String>) -> impl Strategy<Value = String> {
    let versions = prop::sample::select(Version::ALL.map(u32::from).to_vec());
    (versions, changes).prop_map(|(version, changes)| format!("version={version} {changes}"))
}

/// The CSV with its columns in another order.
fn rearranged(csv: &str, order: &[usize]) -> String {
    let mut lines = String::new();
    for line in csv.lines() {
        let cells: Vec<&str> = line.split(',').collect();
        lines += &(order.iter().map(|&column| cells[column]).collect::<Vec<_>>().join(",") + "\n");
    }
    lines
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn row_order_changes_no_bit(method in under_any_version(any_analysis()), rows in Just(WARDS.lines().skip(1).collect::<Vec<_>>()).prop_shuffle()) {
        let shuffled = format!("{}\n{}", WARDS.lines().next().unwrap(), rows.join("\n"));
        prop_assert_eq!(reported(&run(&shuffled, &method).unwrap()), reported(&run(WARDS, &method).unwrap()));
    }

    #[test]
    fn the_order_of_columns_and_of_covariates_changes_no_bit(
        method in any_analysis(),
        columns in Just((0..13).collect::<Vec<usize>>()).prop_shuffle(),
        covariates in Just(["age", "dose", "smoker", "region", "years"]).prop_shuffle(),
    ) {
        let csv = edited(WARDS, "years", |_, cell| (number(cell, "age") + 1.0).to_string());
        let found = run(&rearranged(&csv, &columns), &format!("{NEWEST} columns.unit_covariates={} {method}", covariates.join(",")));
        let expected = run(&csv, &format!("{NEWEST} columns.unit_covariates=age,dose,smoker,region,years {method}"));
        prop_assert_eq!(reported(&found.unwrap()), reported(&expected.unwrap()));
    }

    #[test]
    fn the_names_of_the_covariates_change_no_bit(method in any_analysis()) {
        let renamed = WARDS.replacen("dose", "a_dose", 1);
        let found = run(&renamed, &format!("{NEWEST} columns.unit_covariates=age,a_dose,smoker,region {method}"));
        prop_assert_eq!(reported(&found.unwrap()), reported(&run(WARDS, &format!("{NEWEST} {method}")).unwrap()));
    }

    #[test]
    fn a_covariates_units_change_nothing(method in under_any_version(any_analysis()), power in -6..7i32, origin in -50.0..50.0f64) {
        let rescaled = edited(WARDS, "age", |_, cell| format!("{:e}", (number(cell, "age") + origin) * 10f64.powi(power)));
        for (found, expected) in run(&rescaled, &method).unwrap().estimates.iter().zip(&run(WARDS, &method).unwrap().estimates) {
            assert_same(found, expected, |estimate| estimate);
        }
    }

    #[test]
    fn the_coding_of_a_category_changes_nothing(method in under_any_version(any_analysis()), codes in Just(["1", "2", "3"]).prop_shuffle()) {
        let recoded = edited(WARDS, "region", |_, cell| codes[["north", "south", "west"].iter().position(|name| *name == cell("region")).unwrap()].to_owned());
        let found = run(&recoded, &format!("{method} columns.categorical=region")).unwrap();
        for (found, expected) in found.estimates.iter().zip(&run(WARDS, &method).unwrap().estimates) {
            assert_same(found, expected, |estimate| estimate);
        }
    }

    #[test]
    fn swapping_the_arms_flips_the_sign_and_swaps_att_with_atc(method in under_any_version(nearest_matching())) {
        let found = run(WARDS, &format!("{method} columns.treated=0")).unwrap();
        let expected = run(WARDS, &method).unwrap();
        for (own, other) in [(0, 0), (1, 2), (2, 1)] {
            assert_same(&found.estimates[own], &expected.estimates[other], |estimate| -estimate);
        }
    }

    #[test]
    fn shifting_the_treated_outcomes_moves_the_estimate_and_not_the_se(method in under_any_version(any_analysis()), shift in -100.0..100.0f64) {
        let shifted = edited(WARDS, "y", |_, cell| (number(cell, "y") + shift * number(cell, "treated")).to_string());
        for (found, expected) in run(&shifted, &method).unwrap().estimates.iter().zip(&run(WARDS, &method).unwrap().estimates) {
            assert_same(found, expected, |estimate| estimate + shift);
        }
    }

    #[test]
    fn the_thread_count_changes_no_bit(method in under_any_version(any_analysis()), threads in 2..6usize) {
        let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| run(WARDS, &method).unwrap());
        let one = on(1);
        let many = on(threads);
        prop_assert_eq!((one.estimates.as_slice(), one.balance()), (many.estimates.as_slice(), many.balance()));
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn tiny_and_degenerate_samples_give_finite_numbers_or_an_error(
        method in under_any_version(any_analysis()),
        rows in prop::collection::vec(prop::array::uniform6(0..3u8), 2..14),
    ) {
        let lines = rows.iter().map(|[ward, treated, a, b, c, y]| format!("w{ward},{},{ward},{a},{b},{},r{c},{y}\n", treated % 2, c % 2));
        let csv = format!("ward,treated,beds,age,dose,smoker,region,y\n{}", lines.collect::<String>());
        if let Ok(analysis) = run(&csv, &method) {
            for estimate in &analysis.estimates {
                prop_assert!(estimate.estimate.is_finite() && estimate.se.is_none_or(f64::is_finite));
                prop_assert!(estimate.ci.is_some() || !warning(&analysis, Code::NoInterval).is_empty());
            }
        }
    }
}

#[test]
fn balance_is_shown_in_the_files_order() {
    let analysis = run(WARDS, NEWEST).unwrap();
    assert_eq!(analysis.design().covariates(), ["beds", "age", "dose", "smoker", "region"]);
    let terms: Vec<&str> = analysis.balance()[..4].iter().map(|term| &*term.covariate).collect();
    assert_eq!(terms, ["beds", "age", "dose", "smoker"]);
}
