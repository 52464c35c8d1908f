//! An SE belongs to the estimate beside it, and none is zero.

use super::*;
use crate::diagnostics::sensitivity::e_value;
use crate::matching::Estimand;
use crate::numeric::random::normal;

/// 200 runs give a Monte Carlo error of 1.5 points; the bound is three of those below 95%.
#[test]
fn an_uncorrected_estimate_is_covered_when_strong_covariates_are_left_unbalanced() {
    for variance in ["cluster-holdout", "cluster-bootstrap inference.interval=percentile inference.replicates=400"] {
        let changes = format!(
            "{NO_CLUSTERS} columns.unit_covariates=a,b,c,d,e,f,g,h model.nuisance=none inference.variance={variance}"
        );
        let covered = (0..200).filter(|&seed| {
            let csv = synthetic("a,b,c,d,e,f,g,h,treated,y", 300, seed, |_, draws| {
                let x: [f64; 8] = std::array::from_fn(|_| normal(draws));
                x.into_iter().chain([flip(0.5, draws), 2.0 * x.iter().sum::<f64>() + normal(draws)])
            });
            let [low, high] = run(&csv, &changes).unwrap().estimates[0].ci.unwrap();
            low < 0.0 && 0.0 < high
        });
        assert!(covered.count() >= 181, "{variance}");
    }
}

#[test]
fn an_uncorrected_estimates_variance_is_the_corrected_ones_plus_the_correction_squared() {
    let [none, auto] = ["none", "auto"]
        .map(|model| run(WARDS, &format!("model.nuisance={model} inference.variance=cluster-robust")).unwrap());
    for (none, auto) in none.estimates.iter().zip(&auto.estimates) {
        assert_close(none.se.unwrap(), auto.se.unwrap().hypot(auto.estimate - none.estimate), 1e-12);
    }
}

/// Each treated row has a control beside it, and each arm has so many events.
fn with_events(pairs: usize, treated_events: usize, control_events: usize) -> String {
    synthetic("age,treated,y", 2 * pairs, 0, |row, _| {
        let pair = row / 2;
        let event = if row % 2 == 1 {
            pair % 80 == 7 && pair / 80 < treated_events
        } else {
            pair % 80 == 3 && pair / 80 < control_events
        };
        [pair as f64, (row % 2) as f64, f64::from(event)]
    })
}

fn on_age(csv: &str, changes: &str) -> Analysis {
    run(csv, &format!("{NO_CLUSTERS} columns.unit_covariates=age {changes}")).unwrap()
}

#[test]
fn the_e_value_of_an_interval_allows_for_both_risks() {
    let se = (0.5 - 0.001 + 1.0 / 12.0 - 0.001f64).sqrt();
    let textbook = e_value((2.0f64 / 12.0) * (1.959964 * se).exp());
    let pairs = on_age(&with_events(1000, 2, 12), "matching.method=optimal inference.variance=independent");
    assert_close(pairs.hidden_bias[0].e_value_ci.unwrap(), textbook, 1e-5);

    for changes in ["", "inference.variance=cluster-robust", "inference.variance=abadie-imbens", "model.nuisance=none"]
    {
        for bias in on_age(&with_events(1000, 2, 12), &format!("matching.matches=1 {changes}")).hidden_bias {
            assert!((1.0..textbook + 0.1).contains(&bias.e_value_ci.unwrap()), "{changes}: {bias:?}");
        }
    }
}

#[test]
fn an_arm_with_no_events_has_no_e_value() {
    for changes in ["", "model.nuisance=linear", "matching.method=greedy", "columns.treated=0"] {
        let analysis = on_age(&with_events(1000, 0, 12), changes);
        assert!(
            analysis.hidden_bias.iter().all(|bias| bias.e_value.is_none() && bias.e_value_ci.is_none()),
            "{changes}"
        );
    }
}

#[test]
fn no_interval_has_zero_width() {
    let none = with_events(20, 0, 0) + "900,0,1\n";
    let concordant = edited(&none, "y", |row, _| u8::from(row < 10).to_string());
    let cases = [
        (&none, "matching.method=optimal"),
        (&none, "matching.method=optimal inference.variance=independent"),
        (&none, "matching.method=optimal inference.variance=pair-bootstrap inference.interval=bca"),
        (&none, "matching.matches=1"),
        (&concordant, "matching.method=optimal"),
    ];
    for (csv, changes) in cases {
        let analysis = on_age(csv, changes);
        let att = analysis.estimate(Estimand::Att);
        assert_eq!((att.se, att.ci, att.p_value), (None, None, None), "{changes}");
        assert!(warning(&analysis, Code::NoInterval).contains("not certainty"), "{changes}");
    }
}
