//! Outcomes that are lost, and covariates that are imputed.

use super::*;
use crate::matching::Estimand;
use crate::numeric::distribution::expit;
use crate::numeric::random::normal;

const ROWS: &str = "version=3 model.nuisance= columns.cluster= columns.cluster_covariates= columns.unit_covariates=x,z";
const IMPUTE: &str = "version=3 prepare.missing=impute prepare.imputations=3";

/// The effect is 1 + x, and outcomes are lost where x is high.
fn dropouts() -> String {
    let csv = synthetic("x,z,treated,y", 4000, 0, |_, draws| {
        let (x, z) = (normal(draws), normal(draws));
        let treated = flip(expit(0.5 * z), draws);
        let y = z + treated * (1.0 + x) + normal(draws);
        [x, z, treated, if flip(expit(x - 0.8), draws) == 1.0 { f64::NAN } else { y }]
    });
    csv.replace("NaN", "")
}

/// In SEs, from an effect of 1.
fn error(analysis: &Analysis) -> f64 {
    (analysis.asked().estimate - 1.0).abs() / analysis.asked().se.unwrap()
}

/// The wards, with a column blank in the rows that `is_blank` picks.
fn without(column: &str, csv: &str, is_blank: impl Fn(usize, &dyn Fn(&str) -> String) -> bool) -> String {
    edited(csv, column, |row, cell| if is_blank(row, cell) { String::new() } else { cell(column) })
}

fn first_ward() -> String {
    table(WARDS).column("ward", "test").unwrap().text(0).to_string()
}

#[test]
fn rows_with_lost_outcomes_stay_in_the_target() {
    for method in ["nearest", "greedy matching.caliper=0.2", "full", "subclass", "ipw", "entropy", "balance"] {
        let kept = run(&dropouts(), &format!("{ROWS} matching.method={method}")).unwrap();
        assert!(error(&kept) < 3.0, "{method}: {}", error(&kept));
        assert_eq!(kept.cohort().len(), 4000);
    }
    assert!(error(&run(&dropouts(), &format!("{ROWS} prepare.lost_outcomes=drop")).unwrap()) > 3.0);
}

#[test]
fn the_chances_of_being_seen_mend_an_estimate_that_has_no_model() {
    let analysis = run(&dropouts(), &format!("{ROWS} matching.method=ipw")).unwrap();
    assert_close(analysis.asked().uncorrected, 1.0, 0.15);
}

#[test]
fn older_specs_drop_them_unless_asked() {
    let rows = |changes| run(&dropouts(), &format!("{ROWS} version=2 {changes}")).unwrap().cohort().len();
    assert!(rows("") < 3000);
    assert_eq!(rows("prepare.lost_outcomes=keep"), 4000);
}

#[test]
fn the_tipping_point_takes_the_interval_to_no_effect() {
    let csv = dropouts();
    let analysis = run(&csv, ROWS).unwrap();
    let point = analysis.tipping_points.iter().find(|own| own.estimand == Estimand::Att).unwrap();

    let treated: Vec<&str> = csv.lines().skip(1).filter(|line| line.split(',').nth(2) == Some("1")).collect();
    let lost = treated.iter().filter(|line| line.ends_with(',')).count();
    assert_eq!(point.treated_lost, lost);
    let moved = point.treated_shift.unwrap() * lost as f64 / treated.len() as f64;
    assert_close(analysis.asked().ci.unwrap()[0] + moved, 0.0, 1e-9);
    assert!(point.control_shift.unwrap() > 0.0);
    assert!(warning(&analysis, Code::LostOutcomes).contains("higher x"));
}

#[test]
fn imputing_mends_a_confounder_that_is_blank_where_the_outcome_is_high() {
    let csv = synthetic("x,z,treated,y", 3000, 0, |_, draws| {
        let (x, z) = (normal(draws), normal(draws));
        let treated = flip(expit(0.9 * x), draws);
        let y = x + 0.5 * z + treated + normal(draws);
        [if flip(expit(1.5 * y - 1.4), draws) == 1.0 { f64::NAN } else { x }, z, treated, y]
    });
    let csv = csv.replace("NaN", "");
    let imputed = run(&csv, &format!("{ROWS} prepare.missing=impute prepare.imputations=10")).unwrap();
    assert_eq!((imputed.matched.imputations.len(), imputed.cohort().len()), (10, 3000));
    assert!(error(&imputed) < 3.0, "{}", error(&imputed));
    assert!(error(&run(&csv, ROWS).unwrap()) > 3.0);
}

fn gappy_wards() -> String {
    let ward = first_ward();
    let csv = without("beds", WARDS, |_, cell| cell("ward") == ward);
    without("region", &without("dose", &csv, |row, _| row % 7 == 0), |row, _| row % 11 == 3)
}

#[test]
fn imputed_values_occur_in_the_file_and_a_cluster_gets_one() {
    let original = table(&gappy_wards());
    let analysis = run(&gappy_wards(), IMPUTE).unwrap();
    let cells = |table: &table::Table, name: &str| -> Vec<String> {
        (0..table.rows()).map(|row| table.column(name, "test").unwrap().text(row).to_string()).collect()
    };

    let copies: Vec<&table::Table> = analysis.matched.imputations.iter().map(|own| &*own.sample.table).collect();
    assert_ne!(cells(copies[0], "dose"), cells(copies[1], "dose"));
    for copy in copies {
        for name in ["beds", "dose", "region"] {
            let known = cells(&original, name);
            for (found, given) in cells(copy, name).iter().zip(&known) {
                assert!(
                    found == given && !given.is_empty()
                        || given.is_empty() && !found.is_empty() && known.contains(found)
                );
            }
        }
        let mut of_ward = cells(copy, "beds").into_iter().zip(cells(copy, "ward")).filter(|own| own.1 == first_ward());
        let first = of_ward.next().unwrap();
        assert!(of_ward.all(|own| own == first));
    }
}

#[test]
fn imputations_follow_the_seed_and_not_the_threads_or_the_order_of_rows() {
    let csv = gappy_wards();
    let on = |threads, csv: &str, seed| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        reported(&pool.install(|| run(csv, &format!("{IMPUTE} seed={seed}")).unwrap()))
    };
    let mut lines: Vec<&str> = csv.lines().collect();
    lines[1..].reverse();

    assert_eq!(on(1, &csv, 1), on(5, &csv, 1));
    assert_eq!(on(1, &csv, 1), on(2, &lines.join("\n"), 1));
    assert_ne!(on(1, &csv, 1), on(1, &csv, 2));
}

#[test]
fn what_cannot_be_imputed_or_kept_is_refused_with_its_cause() {
    let ward = first_ward();
    let refusals = [
        (without("dose", WARDS, |_, cell| cell("treated") == "1"), IMPUTE, "`dose` is blank in every row of the arm"),
        (without("dose", WARDS, |_, _| true), IMPUTE, "nothing to impute it from"),
        (without("dose", WARDS, |_, cell| cell("ward") == ward), IMPUTE, "of the cluster"),
        (without("y", WARDS, |_, cell| cell("treated") == "1"), NEWEST, "`y`"),
        (WARDS.to_owned(), "prepare.missing=impute prepare.imputations=1", "`prepare.imputations`"),
        (WARDS.to_owned(), "prepare.lost_outcomes=keep inference.variance=abadie-imbens", "`abadie-imbens`"),
    ];
    for (csv, changes, cause) in refusals {
        let failure = run(&csv, changes).err().unwrap().to_string();
        assert!(failure.contains(cause), "{failure}");
    }
}

#[test]
fn another_outcomes_rows_are_imputed_where_the_main_one_is_dropped() {
    let csv = without("y", &without("dose", WARDS, |row, _| row % 4 == 0), |row, _| row % 8 == 0);
    let analysis = run(&csv, &format!("{IMPUTE} prepare.lost_outcomes=drop columns.other_outcomes=cost")).unwrap();
    let dose = analysis.matched.sample.table.column("dose", "test").unwrap();
    assert!((0..dose.len()).all(|row| !dose.is_blank(row)));
}

#[test]
fn a_stratum_whose_treated_are_all_lost_is_serious() {
    let csv = synthetic("x,z,part,treated,y", 2000, 0, |row, draws| {
        let (part, treated) = ((row % 4) as f64, flip(0.5, draws));
        [
            normal(draws),
            normal(draws),
            part,
            treated,
            if part == 0.0 && treated == 1.0 { f64::NAN } else { normal(draws) },
        ]
    });
    let csv = edited(&csv.replace("NaN", ""), "batch", |row, _| (row / 40).to_string());
    for exact in ["part", "batch,part"] {
        let analysis = run(&csv, &format!("{ROWS} matching.exact={exact}")).unwrap();
        assert!(warning(&analysis, Code::LostOutcomes).contains("hardly any were seen"), "{exact}");
    }
}
