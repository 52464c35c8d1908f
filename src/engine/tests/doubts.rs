//! The newest defaults are right, or say that they may not be.

use super::*;
use crate::matching::Estimand;
use crate::numeric::distribution::expit;
use crate::numeric::random::normal;
use crate::spec::Cure;
use crate::warning::Severity;

const ON_X: &str = "version=3 columns.cluster= columns.cluster_covariates= columns.unit_covariates=x";

fn severity(analysis: &Analysis, code: Code) -> Option<Severity> {
    analysis.warnings.iter().find(|warning| warning.code == code).map(|warning| warning.severity)
}

fn covers(analysis: &Analysis, truth: f64) -> bool {
    analysis.estimate(Estimand::Att).ci.is_some_and(|[low, high]| low < truth && truth < high)
}

#[test]
fn the_default_is_not_additive_among_few_covariates_or_many() {
    for covariates in [6, 20] {
        let names: Vec<String> = (0..covariates).map(|index| format!("x{index}")).collect();
        let covered = (0..20).filter(|&seed| {
            let csv = synthetic(&format!("{},treated,y", names.join(",")), 1500, seed, |_, draws| {
                let x: Vec<f64> = names.iter().map(|_| normal(draws)).collect();
                let treated = flip(expit(x[0] * x[1]), draws);
                let y = 2.0 * x[0] * x[1] + x[2] + normal(draws);
                x.into_iter().chain([treated, y])
            });
            covers(&run(&csv, &format!("{ON_X} columns.unit_covariates={}", names.join(","))).unwrap(), 0.0)
        });
        assert!(covered.count() >= 16, "{covariates}");
    }
}

#[test]
fn version_1_keeps_its_numbers_and_says_how_to_leave_them() {
    let old = run(WARDS, "").unwrap();
    assert_close(old.estimates[0].estimate, 1.057_394_542_132_13, 1e-9);
    assert!(warning(&old, Code::OldDefaults).contains("version = 3"));

    let recipe = run(WARDS, "version=3 model.nuisance=spline inference.interval=normal").unwrap();
    for (found, expected) in recipe.estimates.iter().zip(&old.estimates) {
        assert_same(found, expected, |estimate| estimate);
    }
    assert_eq!(Cure::NewestDefaults.applied_to(&old.spec), spec("version=3"));
}

#[test]
fn the_default_design_is_the_same_whatever_the_outcome() {
    let names: Vec<String> = (0..12).map(|index| format!("x{index}")).collect();
    let csv = synthetic(&format!("{},treated,y", names.join(",")), 400, 0, |_, draws| {
        let x: Vec<f64> = names.iter().map(|_| normal(draws)).collect();
        let treated = flip(expit(x[0]), draws);
        x.into_iter().chain([treated, normal(draws)])
    });
    let other = edited(&csv, "y", |_, cell| cell("x3"));
    let changes = format!("{ON_X} columns.unit_covariates={}", names.join(","));
    let [first, second] = [csv, other].map(|csv| run(&csv, &changes).unwrap());
    assert_eq!((first.design().space.dims, first.spec.matches()), (1, 10));
    assert_eq!(first.design().plans[0].usage.shares, second.design().plans[0].usage.shares);
}

#[test]
fn an_arm_with_no_events_still_gets_room_for_some() {
    let csv =
        synthetic("x,treated,y", 1000, 0, |row, draws| [normal(draws), f64::from(row < 60), f64::from(row >= 980)]);
    let estimate = run(&csv, ON_X).unwrap().estimates[0].clone();
    let [low, high] = estimate.ci.unwrap();
    // Newcombe's interval for 0 of 60 against 20 of 940 is -0.033 to 0.039.
    assert!((-0.045..-0.025).contains(&low) && (0.015..0.06).contains(&high), "{estimate:?}");

    let level = 1.0 - estimate.p_value.unwrap();
    let at_p = run(&csv, &format!("{ON_X} inference.level={level}")).unwrap();
    assert_close(at_p.estimates[0].ci.unwrap()[1], 0.0, 1e-6);
}

/// 200 runs give a Monte Carlo error of 1.5 points; the bound is three of those below 95%.
#[test]
fn a_small_arm_with_a_long_tail_is_covered() {
    let covered = (0..200).filter(|&seed| {
        let csv = synthetic("x,treated,y", 400, seed, |row, draws| {
            [normal(draws), f64::from(row < 40), flip(0.3, draws) * (1.4 * normal(draws)).exp()]
        });
        run(&csv, ON_X).unwrap().estimates[0].ci.is_some_and(|[low, high]| low < 0.0 && 0.0 < high)
    });
    assert!(covered.count() >= 181);
}

#[test]
fn a_stray_value_is_named_with_its_line() {
    let csv = edited(WARDS, "age", |row, cell| if row == 6 { "9999".to_owned() } else { cell("age") });
    let winsorised = run(&csv, "version=3").unwrap();
    assert!(
        warning(&winsorised, Code::StrayValue).starts_with("`age` has 9999 in row 7 (line 8"),
        "{:?}",
        winsorised.warnings
    );
    assert_eq!(severity(&winsorised, Code::StrayValue), Some(Severity::Caution));
    assert_eq!(severity(&run(&csv, "").unwrap(), Code::StrayValue), Some(Severity::Serious));
    assert_eq!(severity(&run(WARDS, "version=3").unwrap(), Code::StrayValue), None);
}

#[test]
fn units_matched_to_their_own_past_are_noticed() {
    let firms = |start: fn(usize) -> usize| {
        synthetic("firm,year,x,treated,y", 240, 0, |row, draws| {
            let (firm, year) = (row / 6, row % 6);
            let treated = f64::from((year + start(firm)) % 6 >= 3);
            [firm as f64, 2010.0 + year as f64, normal(draws), treated, year as f64 + normal(draws)]
        })
    };
    let changes = format!("{ON_X} columns.cluster=firm");
    let analysis = run(&firms(|_| 0), &changes).unwrap();
    assert!(warning(&analysis, Code::OwnPast).contains("`year`"));
    assert!(analysis.verdict().message.starts_with("Do not trust"));
    assert_eq!(severity(&run(&firms(|firm| firm), &changes).unwrap(), Code::OwnPast), None);
}

#[test]
fn an_imbalance_is_judged_by_the_bias_that_it_could_cause() {
    let with_slope = |slope: f64, selection: f64| {
        let csv = synthetic("x,treated,y", 1000, 0, |_, draws| {
            let x = normal(draws);
            [x, flip(expit(selection * x - 0.3), draws), slope * x + normal(draws)]
        });
        severity(&run(&csv, &format!("{ON_X} matching.method=greedy")).unwrap(), Code::Imbalance)
    };
    assert_eq!([0.0, 4.0].map(|slope| with_slope(slope, 0.35)), [Some(Severity::Note), Some(Severity::Serious)]);
    assert_eq!(with_slope(0.0, 1.0), Some(Severity::Caution));
}

#[test]
fn pairs_in_clusters_are_corrected_and_held_out_since_version_2() {
    let [old, new] = [1, 2].map(|version| run(WARDS, &format!("version={version} matching.method=greedy")).unwrap());
    assert_eq!(old.estimates[0].estimate, old.estimates[0].uncorrected);
    assert_ne!(new.estimates[0].estimate, new.estimates[0].uncorrected);
    assert_eq!(new.spec.variance(), crate::spec::Variance::ClusterHoldout);
}

#[test]
fn a_column_that_is_not_in_use_changes_no_draw() {
    let csv =
        synthetic("other,x,treated,y", 300, 0, |row, draws| [0.0, (row % 3) as f64, flip(0.3, draws), normal(draws)]);
    let changed = edited(&csv, "other", |row, _| (row * 7 % 31).to_string());
    for draw in ["matching.method=greedy", "matching.ties=random", "inference.variance=unit-bootstrap"] {
        let [first, second] =
            [&csv, &changed].map(|csv| run(csv, &format!("{ON_X} {draw}")).unwrap().estimates.clone());
        assert_eq!(first, second);
    }
}

#[test]
fn an_outcome_that_only_trees_can_follow_widens_the_interval_and_says_so() {
    let with_shape = |shape: fn(f64, f64) -> f64| {
        let csv = synthetic("x,z,treated,y", 1500, 0, |_, draws| {
            let [x, z] = std::array::from_fn(|_| normal(draws));
            [x, z, flip(expit(x), draws), shape(x, z) + 0.3 * normal(draws)]
        });
        run(&csv, &format!("{ON_X} columns.unit_covariates=x,z")).unwrap()
    };
    let rough = with_shape(|x, z| 3.0 * (4.0 * x).sin() * (4.0 * z).sin());
    assert_eq!(severity(&rough, Code::RoughOutcome), Some(Severity::Serious));
    assert!(rough.estimates[0].workings.method.contains("allowance"));
    assert_eq!(severity(&with_shape(|x, z| x + z), Code::RoughOutcome), None);
}

#[test]
fn a_code_in_a_short_scale_is_named_and_a_real_minority_is_left_as_it_is() {
    let csv = edited(WARDS, "dose", |row, _| if row == 6 { "9999".to_owned() } else { (row % 2).to_string() });
    let coded = run(&csv, "version=3").unwrap();
    assert!(warning(&coded, Code::StrayValue).starts_with("`dose` has 9999 in row 7"));
    let linear = run(&csv, "version=3 matching.distance=auto model.nuisance=linear").unwrap();
    assert_eq!(severity(&linear, Code::StrayValue), Some(Severity::Serious));

    let minorities: [fn(usize) -> f64; 2] = [|row| 100.0 + row as f64 / 7.0, |_| 200.0];
    for far in minorities {
        let csv = synthetic("x,treated,y", 1500, 0, |row, draws| {
            let x = if row % 25 == 0 { far(row) } else { 5.0 + normal(draws) };
            [x, flip(expit(x / 100.0 - 0.5), draws), x / 10.0 + normal(draws)]
        });
        assert!(run(&csv, ON_X).unwrap().estimate(Estimand::Att).estimate.abs() < 0.2);
    }
}

#[test]
fn the_model_does_not_undo_exact_matching_on_time() {
    let csv = synthetic("firm,year,x,treated,y", 600, 0, |row, draws| {
        let (firm, year) = (row / 6, row % 6);
        [
            firm as f64,
            2010.0 + year as f64 / 4.0,
            normal(draws),
            f64::from(year > firm % 6),
            year as f64 + normal(draws),
        ]
    });
    let before = run(&csv, &format!("{ON_X} columns.cluster=firm")).unwrap();
    let cure = &before.warnings.iter().find(|warning| warning.code == Code::OwnPast).unwrap().cures[0];
    let after = Analysis::run(&data(&csv), &cure.applied_to(&before.spec), &Job::default()).unwrap();
    assert!(before.estimates[0].estimate > 2.0 && after.estimates[0].estimate.abs() < 0.3, "{:?}", after.estimates);
}

#[test]
fn two_waves_are_noticed_however_they_are_written() {
    let csv = synthetic("firm,wave,x,treated,y", 200, 0, |row, draws| {
        [(row / 2) as f64, (row % 2) as f64, normal(draws), f64::from(row % 4 == 1), normal(draws)]
    });
    let as_text = edited(&csv, "wave", |_, cell| format!("2020Q{}", cell("wave")));
    for csv in [csv, as_text] {
        assert!(
            warning(&run(&csv, &format!("{ON_X} columns.cluster=firm")).unwrap(), Code::OwnPast).contains("`wave`")
        );
    }
}

#[test]
fn the_adjusted_p_value_agrees_with_its_interval_on_the_short_side() {
    let csv = synthetic("x,treated,y", 400, 0, |row, draws| {
        [normal(draws), f64::from(row < 40), f64::from(!(4..396).contains(&row))]
    });
    let level = 1.0 - run(&csv, ON_X).unwrap().estimates[0].p_value.unwrap();
    let at_p = run(&csv, &format!("{ON_X} inference.level={level}")).unwrap();
    assert_close(at_p.estimates[0].ci.unwrap()[0], 0.0, 1e-6);
}
