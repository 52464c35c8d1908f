//! A check of the data's structure needs evidence of that structure.

use rand::RngExt;

use super::*;
use crate::spec::Cure;
use crate::warning::{Severity, Warning};

const ROWS: &str = "version=3 columns.cluster= columns.cluster_covariates= columns.unit_covariates=x";

fn found(csv: &str, changes: &str, code: Code) -> Option<Warning> {
    let analysis = run(csv, &format!("{ROWS} {changes}")).unwrap();
    analysis.warnings.iter().find(|warning| warning.code == code).cloned()
}

fn severity(csv: &str, changes: &str, code: Code) -> Option<Severity> {
    found(csv, changes, code).map(|warning| warning.severity)
}

/// Twenty sites of ten rows. A site's later rows are treated, and `extra` is given each row's place in its site.
fn sites(name: &str, extra: impl Fn(usize, bool, f64) -> f64) -> String {
    let csv = synthetic(&format!("site,treated,x,y,{name}"), 200, 0, |row, draws| {
        let is_treated = row % 10 >= 4 + row / 10 % 3;
        let value = extra(row % 10, is_treated, draws.random());
        [(row / 10) as f64, f64::from(is_treated), draws.random(), draws.random(), value]
    });
    csv.replace("NaN", "")
}

#[test]
fn only_what_looks_like_time_is_called_time() {
    let index = |_, is_treated, draw: f64| (40.0 * draw).floor() + if is_treated { 50.0 } else { 0.0 };
    let cases = [
        (sites("k", |place, _, _| 2001.0 + place as f64), Some(Code::OwnPast)),
        (sites("k", |place, _, _| place as f64), Some(Code::OwnPast)),
        (sites("survey_wave", index), Some(Code::OwnPast)),
        (sites("hours_week", index), Some(Code::MayBeTime)),
        (sites("poverty", index), Some(Code::MayBeTime)),
        (sites("travel_time", index), Some(Code::MayBeTime)),
        (sites("dose", |_, is_treated, draw| if is_treated { (1.0 + 9.0 * draw).floor() } else { 0.0 }), None),
        (sites("cigs_day", |_, is_treated, draw| if is_treated { (1.0 + 9.0 * draw).floor() } else { 0.0 }), None),
        (
            sites("wave", |place, is_treated, _| if is_treated { (1 + place % 2) as f64 } else { 0.0 }),
            Some(Code::OwnPast),
        ),
        (sites("dose_day", |_, is_treated, draw| (9.0 * draw).ceil() * f64::from(is_treated)), Some(Code::MayBeTime)),
        (sites("wave", |_, is_treated, _| 1.0 + f64::from(is_treated)), Some(Code::OwnPast)),
        (sites("post", |_, is_treated, _| f64::from(is_treated)), None),
        (sites("visit", |place, is_treated, _| if is_treated { f64::NAN } else { place as f64 }), None),
    ];
    for (csv, expected) in cases {
        let codes = [Code::OwnPast, Code::MayBeTime];
        let raised = codes.into_iter().find(|&code| found(&csv, "columns.cluster=site", code).is_some());
        assert_eq!(raised, expected, "{}", &csv[..60]);
    }
}

#[test]
fn dismissing_one_column_leaves_the_others() {
    let csv = sites("poverty", |_, is_treated, draw| (40.0 * draw).floor() + if is_treated { 50.0 } else { 0.0 });
    let csv = edited(&csv, "step", |_, cell| (2.0 * number(cell, "poverty")).to_string());
    let left = found(&csv, "columns.cluster=site warnings.dismiss=may-be-time:poverty", Code::MayBeTime);
    assert_eq!(left.unwrap().column.unwrap(), "step");
}

#[test]
fn the_cure_of_own_past_is_not_advised_against() {
    let csv = sites("year", |place, _, _| 2001.0 + place as f64);
    assert_eq!(found(&csv, "columns.cluster=site", Code::OwnPast).unwrap().cures, [Cure::Exact("year".into())]);
    let unmatched = found(&csv, "columns.cluster=site matching.exact=year", Code::RowsUnmatched).unwrap();
    assert_eq!(unmatched.cures, []);
}

/// 150 units, each seen twice. With `are_new`, the second round's ids are of other units.
fn rounds(header: &str, are_new: bool) -> String {
    let mut unit = [0.0; 2];
    synthetic(header, 300, 0, |row, draws| {
        if row % 2 == 0 || are_new {
            unit = [flip(0.5, draws), draws.random()];
        }
        [(row / 2) as f64, (row % 2 + 1) as f64, unit[0], unit[1], draws.random()]
    })
}

#[test]
fn pooled_rounds_are_caught() {
    let code = Code::RepeatedUnits;
    let csv = rounds("home,round,treated,x,y", false);
    let warning = found(&csv, "", code).unwrap();
    assert_eq!((warning.severity, &warning.cures[..]), (Severity::Serious, &[Cure::Cluster("home".into())][..]));
    assert!(warning.finding.contains("`round`"));

    assert_eq!(severity(&csv, "columns.cluster=home", code), Some(Severity::Caution));
    assert_eq!(severity(&csv, "prepare.keep=round==2", code), None);
    assert_eq!(severity(&csv, "panel.unit=home panel.time=round panel.start=2", code), None);
    assert_eq!(severity(&rounds("home,round,treated,x,y", true), "", code), Some(Severity::Caution));

    let measured = edited(&rounds("home,k,treated,x,y", true), "income_year", |row, _| format!("{row}.5"));
    assert_eq!(severity(&edited(&measured, "kind", |_, cell| cell("treated")), "", code), None);

    let eyes = rounds("patient,eye,treated,x,y", false);
    assert_eq!(severity(&eyes, "", code), Some(Severity::Serious));
    assert_eq!(severity(&eyes, "columns.cluster=patient", code), None);
    assert_eq!(severity(&rounds("patient,eye,treated,x,y", true), "", code), None);
}

#[test]
fn units_that_repeat_unevenly_are_caught_and_other_codes_are_not() {
    let code = Code::RepeatedUnits;
    let whole = rounds("person,sweep,treated,height,y", false);
    let whole = edited(&whole, "x", |row, _| (row * 37 % 101).to_string());
    let switched = edited(&whole, "treated", |row, cell| if row < 4 { (row % 2).to_string() } else { cell("treated") });
    let lines = switched.lines().enumerate().filter(|(line, _)| line % 9 != 8);
    let uneven = lines.map(|(_, line)| format!("{line}\n")).collect::<String>();
    assert_eq!(found(&uneven, "", code).unwrap().cures, [Cure::Cluster("person".into())]);

    let loans = edited(&rounds("a,b,treated,x,y", true), "a", |row, cell| {
        (number(cell, "treated") * (row % 50) as f64).to_string()
    });
    assert_eq!(severity(&loans, "", code), None);
    let by_arm = edited(&rounds("a,b,treated,x,y", true), "drug_id", |_, cell| cell("treated"));
    assert_eq!(severity(&by_arm, "", code), None);
    let plots = edited(&sites("plot", |place, _, _| place as f64), "depth", |row, _| (row % 10 / 2).to_string());
    assert_eq!(severity(&plots, "columns.cluster=site", code), Some(Severity::Caution));
}

#[test]
fn stacked_imputations_are_caught_by_their_name_or_their_twins() {
    let once = synthetic("treated,x,y", 100, 0, |_, draws| [flip(0.5, draws), draws.random(), draws.random()]);
    let stacked = |name: &str, share_imputed: usize| {
        let mut csv = format!("treated,x,y,{name}\n");
        for imputation in 1..=3 {
            let imputed = edited(&once, "x", |row, cell| match row % 10 < share_imputed {
                true => (number(cell, "x") + 0.01 * f64::from(imputation)).to_string(),
                false => cell("x"),
            });
            csv.extend(imputed.lines().skip(1).map(|line| format!("{line},{imputation}\n")));
        }
        csv
    };

    let code = Code::StackedImputations;
    for (name, share_imputed) in [(".imp", 10), ("_mi_m", 3), ("k", 3)] {
        let csv = stacked(name, share_imputed);
        assert_eq!(found(&csv, "", code).unwrap().cures, [Cure::Imputation(name.into())]);
        assert_eq!(found(&csv, &format!("columns.imputation={name}"), code), None);
        assert_eq!(found(&csv, &format!("prepare.keep=`{name}`==1"), code), None);
    }
    assert_eq!(found(&edited(&once, "k", |row, _| (row % 4 + 1).to_string()), "", code), None);
}

#[test]
fn a_column_of_starts_is_caught() {
    let panel = |name: &str, first_year: f64, of_treated: &dyn Fn(usize) -> f64| {
        synthetic(&format!("unit,year,treated,x,y,{name}"), 240, 0, |row, draws| {
            let (unit, is_treated) = (row / 4, row / 4 % 2 == 0);
            let start = if is_treated { first_year + of_treated(unit) } else { 0.0 };
            [
                unit as f64,
                first_year + (row % 4) as f64,
                f64::from(is_treated),
                (unit % 7) as f64,
                draws.random(),
                start,
            ]
        })
    };
    let severity = |csv: String, start: u32| {
        severity(&csv, &format!("panel.unit=unit panel.time=year panel.start={start}"), Code::StaggeredStarts)
    };
    let staggered = |unit: usize| (2 + unit / 2 % 2) as f64;

    assert_eq!(severity(panel("g", 2010.0, &staggered), 2012), Some(Severity::Serious));
    assert_eq!(severity(panel("first", 1.0, &staggered), 3), Some(Severity::Serious));
    assert_eq!(severity(panel("dose", 1.0, &staggered), 3), Some(Severity::Caution));
    assert_eq!(severity(panel("first", 2010.0, &|_| 2.0), 2012), None);
    assert_eq!(severity(panel("applied", 2010.0, &|unit| staggered(unit) - 2.0), 2012), Some(Severity::Caution));

    let recoded = |never: &str, suffix: &str| {
        let csv = panel("first", 2010.0, &|unit| staggered(unit) - 1.0);
        edited(&csv, "first", |_, cell| if cell("first") == "0" { never.to_owned() } else { cell("first") + suffix })
    };
    assert_eq!(severity(recoded("2013", ""), 2011), Some(Severity::Serious));
    assert_eq!(severity(recoded("", "-03-01"), 2011), Some(Severity::Serious));
}

#[test]
fn late_entry_is_not_called_blanks() {
    let is_kept = |line: &&str| !["1,2001", "1,2002", "1,2000"].iter().any(|start| line.starts_with(start));
    let csv = DRIFT.lines().filter(is_kept).collect::<Vec<_>>().join("\n");
    let said = warning(&run(&csv, DRIFT_PANEL).unwrap(), Code::RowsDropped);
    assert!(said.contains("1 entered after the start") && said.contains("units") && !said.contains("blank"), "{said}");
}

#[test]
fn a_size_that_is_the_treatment_is_not_adjusted_for() {
    let sizes: Vec<usize> = (0..60).map(|class| class % 4 + if class % 2 == 0 { 13 } else { 22 }).collect();
    let class_of: Vec<usize> = (0..60).flat_map(|class| vec![class; sizes[class]]).collect();
    let csv = synthetic("class,treated,x,y", class_of.len(), 0, |row, draws| {
        let treated = f64::from(class_of[row].is_multiple_of(2));
        [
            class_of[row] as f64,
            treated,
            draws.random(),
            treated + (class_of[row] % 7) as f64 / 7.0 + draws.random::<f64>(),
        ]
    });

    let analysis = run(&csv, &format!("{ROWS} columns.cluster=class")).unwrap();
    let without = run(&csv, &format!("{ROWS} columns.cluster=class model.cluster_size=false")).unwrap();
    assert_eq!(analysis.asked().ci, without.asked().ci);
    assert!(warning(&analysis, Code::SettledByTreatment).contains("log size"));
    assert_eq!(warning(&run(WARDS, NEWEST).unwrap(), Code::SettledByTreatment), "");
}

#[test]
fn paired_clusters_keep_a_covariate_whose_means_are_known() {
    let csv = edited(WARDS, "treated", |_, cell| (cell("ward").bytes().last().unwrap() % 2).to_string());
    let changes = "version=3 matching.method=cluster-pairs derive.m=cluster_mean(age) columns.cluster_covariates=m";
    assert_eq!(warning(&run(&csv, changes).unwrap(), Code::Redundant), "");
}
