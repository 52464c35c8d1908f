//! Warnings, the cache, and the checks made of many runs.

use super::*;
use crate::diagnostics::sensitivity::{Rosenbaum, Test, e_value, e_value_of_interval};
use crate::matching::Estimand;
use crate::numeric::random::normal;
use base::arm::Arm;
use base::error::Cause;
use base::job::Stage;

#[test]
fn awkward_data_get_a_finite_answer_and_the_right_warning() {
    let one_treated_ward = edited(WARDS, "treated", |_, cell| u8::from(cell("ward") == "w01").to_string());
    let by_ward = |column: &str| edited(WARDS, column, |_, cell| cell("ward"));
    let cases = [
        (edited(WARDS, "y", |_, _| "3".to_owned()), "", Code::ConstantOutcome),
        (one_treated_ward, "", Code::NoInterval),
        (
            edited(WARDS, "ward", |row, cell| if row < 300 { "big".to_owned() } else { cell("ward") }),
            "",
            Code::DominantCluster,
        ),
        (edited(WARDS, "ward", |row, _| format!("w{}", row / 60)), "", Code::FewClusters),
        (by_ward("code"), "columns.cluster_covariates=beds,code", Code::ManyTerms),
        (
            edited(WARDS, "region", |row, cell| {
                if row < 30 && cell("treated") == "1" { "isle".to_owned() } else { cell("region") }
            }),
            "",
            Code::OneArmLevel,
        ),
        (
            edited(WARDS, "age", |_, cell| (number(cell, "age") + 25.0 * number(cell, "treated")).to_string()),
            "",
            Code::PoorOverlap,
        ),
        (
            edited(WARDS, "total", |_, cell| (number(cell, "age") + number(cell, "dose")).to_string()),
            "columns.unit_covariates=age,dose,total",
            Code::Redundant,
        ),
        (WARDS.to_owned(), "matching.on=cluster", Code::MixedClusters),
        (WARDS.to_owned(), "inference.variance=unit-bootstrap", Code::IgnoresClusters),
        (WARDS.to_owned(), "matching.method=greedy matching.caliper=0.01", Code::RowsUnmatched),
    ];
    let plain = run(WARDS, "").unwrap();
    for (csv, changes, code) in cases {
        assert!(warning(&plain, code).is_empty(), "{code:?} is raised on ordinary data");
        for model in ["linear", "sieve", "spline", "forest"] {
            let analysis = run(&csv, &format!("model.nuisance={model} model.trees=30 {changes}")).unwrap();
            assert!(analysis.estimates.iter().all(|estimate| estimate.estimate.is_finite()));
            assert_ne!(warning(&analysis, code), "", "{code:?} under {model}");
        }
    }
}

#[test]
fn imbalance_is_raised_only_where_there_is_one() {
    let with_shift = |shift: f64| {
        let csv = synthetic("age,treated,y", 400, 0, |row, draws| {
            let treated = (row % 2) as f64;
            [(row / 2) as f64 + shift * treated, treated, normal(draws)]
        });
        warning(&run(&csv, &format!("{NO_CLUSTERS} columns.unit_covariates=age")).unwrap(), Code::Imbalance)
    };
    assert_eq!(with_shift(0.0), "");
    assert!(with_shift(100.0).starts_with("`age` is still"));
}

#[test]
fn a_model_that_overfits_or_does_all_the_work_is_called_out() {
    let noisy = edited(WARDS, "code", |row, _| format!("c{}", row * 7 % 60));
    let overfitted =
        run(&noisy, "columns.outcome=cost columns.unit_covariates=age,code model.nuisance=linear").unwrap();
    assert!(warning(&overfitted, Code::PoorModel).contains("worse than the mean"));
    let apart = edited(WARDS, "age", |_, cell| (number(cell, "age") + 15.0 * number(cell, "treated")).to_string());
    let steep = edited(&apart, "y", |_, cell| (number(cell, "y") + number(cell, "age")).to_string());
    assert_ne!(warning(&run(&steep, "").unwrap(), Code::LargeCorrection), "");
}

#[test]
fn failed_replicates_are_counted() {
    let rare = edited(WARDS, "died", |row, _| u8::from(row % 40 == 0).to_string());
    let analysis = run(
        &rare,
        "columns.outcome=months columns.event=died matching.method=greedy inference.variance=pair-bootstrap",
    )
    .unwrap();
    assert!(analysis.estimates[0].workings.failed_replicates.total() > 0);
    assert!(
        warning(&analysis, Code::ReplicatesFailed)
            .starts_with(&format!("For the ATT, {} of", analysis.estimates[0].workings.failed_replicates.total()))
    );
    assert!(warning(&analysis, Code::ReplicatesFailed).contains("had an arm with no events"));
}

#[test]
fn a_change_of_model_or_variance_reuses_the_matches() {
    let table = data(WARDS);
    let mut cache = Cache::default();
    let mut stages = |changes| {
        let job = Job::default();
        let cached = Analysis::run_cached(&table, &spec(changes), &mut cache, &job, &|_, _| ()).unwrap();
        assert_eq!(cached.estimates, run(WARDS, changes).unwrap().estimates);
        job.timings().into_iter().map(|timing| timing.0).collect::<Vec<_>>()
    };
    assert!(stages("").contains(&Stage::Matching));
    assert_eq!(stages("inference.variance=cluster-robust"), [Stage::Variance]);
    assert_eq!(stages("model.nuisance=sieve"), [Stage::Fitting, Stage::Variance]);
    assert!(stages("model.nuisance=sieve matching.matches=1").contains(&Stage::Matching));
}

#[test]
fn a_cancelled_job_gives_no_result() {
    let job = Job::default();
    let result = Analysis::run_cached(&data(WARDS), &spec(""), &mut Cache::default(), &job, &|_, _| job.cancel());
    assert_eq!(result.unwrap_err().cause, Cause::Cancelled);
}

#[test]
fn the_estimate_without_a_cluster_is_that_of_the_file_without_it() {
    let rows = leave_out::cluster_rows(&run(WARDS, "").unwrap(), Estimand::Att, 2, &Job::default()).unwrap();
    assert_close(rows.iter().map(|row| row.control_share).sum(), 1.0, 1e-12);
    let rest: String =
        WARDS.lines().filter(|line| !line.starts_with(&rows[0].cluster)).map(|line| format!("{line}\n")).collect();
    assert_close(rows[0].estimate_without.unwrap(), run(&rest, "").unwrap().estimates[1].estimate, 1e-9);
    assert_eq!(rows[2].estimate_without, None);
}

#[test]
fn each_compared_cell_is_the_analysis_that_it_names() {
    let rows = compare::ComparedModels::gather(
        &compare::analyses(&data(WARDS), &spec("model.trees=30"), &Job::default()).unwrap(),
    )
    .rows;
    assert_eq!(rows.len(), 12);
    assert_eq!(rows[6].estimate, run(WARDS, "matching.on=cluster model.nuisance=sieve").unwrap().estimates[1]);
}

#[test]
fn a_comparison_keeps_every_runs_warnings_and_says_whose_they_are() {
    let analyses = compare::analyses(&data(WARDS), &spec("model.trees=30"), &Job::default()).unwrap();
    let kept = compare::ComparedModels::gather(&analyses).warnings;
    for raised in analyses.iter().flat_map(|analysis| analysis.warnings.iter()) {
        assert_eq!(kept.iter().filter(|kept| kept.finding.ends_with(&raised.finding)).count(), 1, "{}", raised.finding);
    }

    let starts = |code, start| kept.iter().any(|kept| kept.code == code && kept.finding.starts_with(start));
    assert!(starts(Code::MixedClusters, "On cluster: ") && starts(Code::LargeCorrection, "On both with spline: "));
}

/// Rosenbaum (2002), section 4.3: Hammond's smokers, and Morton et al.'s (1982) children of lead workers.
#[test]
fn rosenbaum_bounds_agree_with_his_worked_examples() {
    let smokers = Rosenbaum::score(&[[1.0].repeat(110), [-1.0].repeat(12), [0.0].repeat(500)].concat(), Test::Sign);
    assert_close(smokers.p_value(6.0), 0.1, 0.005);
    assert!((5.0..6.0).contains(&smokers.gamma(0.05).unwrap()));
    let lead = [
        22, 5, 23, -6, 18, 25, 13, 47, 15, 16, 6, 1, 2, 7, 0, 4, -9, -3, 36, 25, 1, 16, 42, 30, 25, 23, 32, 17, 9, -3,
        60, 14, 14,
    ];
    let children = Rosenbaum::score(&lead.map(f64::from), Test::SignedRank);
    for (gamma, published) in [(2.0, 0.0018), (3.0, 0.0136), (4.0, 0.0388), (4.25, 0.0468), (5.0, 0.0740)] {
        assert_close(children.p_value(gamma), published, 0.0001);
    }
}

/// VanderWeele and Ding (2017): infant formula and respiratory death, and breastfeeding and leukaemia.
#[test]
fn e_values_agree_with_their_worked_examples() {
    assert_close(e_value(3.9), 7.26, 0.005);
    assert_close(e_value_of_interval([1.8, 8.7]), 3.0, 1e-12);
    assert_close(e_value(0.80), 1.81, 0.005);
    assert_close(e_value_of_interval([0.71, 0.91]), 1.43, 0.005);
    assert_eq!(e_value_of_interval([0.9, 1.2]), 1.0);
    let binary = run(WARDS, "columns.outcome=sick matching.method=greedy").unwrap();
    let pairs = binary.design().plans[0].sets().unwrap().pairs().unwrap();
    let cases = |arm: Arm| pairs.iter().map(|pair| binary.outcome.values[pair[arm] as usize]).sum::<f64>();
    assert_close(binary.hidden_bias[0].e_value.unwrap(), e_value(cases(Arm::Treated) / cases(Arm::Control)), 1e-9);
}

/// Without this, the tests that feed in damaged input would miss every panic that an overflow causes.
#[test]
#[should_panic(expected = "overflow")]
fn arithmetic_is_checked_for_overflow() {
    std::hint::black_box(std::hint::black_box(0usize) - 1);
}
