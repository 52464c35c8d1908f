//! Sampling weights in pairs, and subgroups that need a score of their own.

use rand::RngExt;

use super::*;
use crate::spec::{Cure, Estimand};
use crate::warning::Severity;

const ROWS: &str = "columns.cluster= columns.cluster_covariates= columns.unit_covariates=x";

/// There is no effect. Poor rows have higher outcomes and were oversampled, and so by `treated_rate` were the treated.
fn oversampled(treated_rate: f64) -> String {
    synthetic("treated,x,w,y", 6000, 0, |_, draws| {
        let (x, poor) = (draws.random::<f64>(), flip(0.5, draws));
        let treated = flip(0.15 + 0.2 * x, draws);
        [treated, x, (5.0 - 4.0 * poor) / treated_rate.powf(treated), x + 2.0 * poor + draws.random::<f64>()]
    })
}

#[test]
fn partners_keep_their_own_sampling_weights() {
    for scheme in ["greedy", "optimal", "greedy matching.ratio=2", "greedy matching.distance=mahalanobis", "full"] {
        for treated_rate in [1.0, 8.0] {
            let changes = format!("{ROWS} {NEWEST} columns.weight=w matching.method={scheme}");
            let analysis = run(&oversampled(treated_rate), &changes).unwrap();
            let estimate = analysis.asked();
            assert!(estimate.estimate.abs() < 3.0 * estimate.se.unwrap(), "{scheme}: {estimate:?}");
            assert!(estimate.se < Some(0.06), "{scheme}: {estimate:?}");
            assert_eq!(warning(&analysis, Code::InformativeWeights), "");
        }
    }
}

#[test]
fn an_older_spec_keeps_its_pairs_and_is_told_of_their_bias() {
    let analysis =
        run(&oversampled(1.0), &format!("{ROWS} version=2 columns.weight=w matching.method=greedy")).unwrap();
    // The treated are a sixth poor by weight, and their partners half.
    assert_close(analysis.asked().estimate, 2.0 * (1.0 / 6.0 - 0.5), 0.1);
    let told = &analysis.warnings[0];
    assert_eq!((told.code, told.severity), (Code::InformativeWeights, Severity::Serious));
    assert_eq!(told.cures, [Cure::NewestDefaults]);
}

/// There is no effect. In group 1, `x` draws rows to the treatment by `slope`; in group 0, by 2.
fn two_groups(slope: f64) -> String {
    synthetic("treated,x,group,y", 4000, 0, |row, draws| {
        let x = 2.0 * draws.random::<f64>() - 1.0;
        let chance = crate::numeric::distribution::expit(x * if row % 2 == 0 { 2.0 } else { slope } - 1.0);
        [flip(chance, draws), x, (row % 2) as f64, 2.0 * x + draws.random::<f64>()]
    })
}

#[test]
fn a_subgroup_that_the_pooled_score_leaves_unbalanced_gets_its_own() {
    for version in [2, 3] {
        let changes =
            format!("{ROWS} version={version} columns.subgroup=group matching.method=ipw model.nuisance=none");
        let analysis = run(&two_groups(-2.0), &changes).unwrap();
        assert_eq!(analysis.design().own_scores(), ["0", "1"]);
        for row in analysis.section("subgroups").unwrap().under(Estimand::Ate) {
            assert_close(row.estimate().unwrap().estimate, 0.0, 0.12);
            assert!(row.worst_imbalance < Some(0.1));
        }
        assert!(run(&two_groups(2.0), &changes).unwrap().design().own_scores().is_empty());
    }
}
