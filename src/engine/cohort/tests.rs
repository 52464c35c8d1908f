use crate::testing::{WARDS, assert_close, edited, number, run, warning};
use crate::warning::Code;
use table::column::Cells;
use table::{Case, Column, Kind, Value};

fn with_cell(column: &str, row: usize, text: &str) -> String {
    edited(WARDS, column, |number, cell| if number == row { text.to_owned() } else { cell(column) })
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let all = |column: &str, text: &str| edited(WARDS, column, |_, _| text.to_owned());
    let survival = "columns.outcome=months columns.event=died matching.method=greedy";
    let joint = edited(WARDS, "treated", |_, cell| {
        u8::from(number(cell, "age") + 10.0 * number(cell, "dose") > 72.0).to_string()
    });
    let cases = [
        (WARDS.to_owned(), "columns.outcome=yy", "`yy`"),
        (WARDS.to_owned(), "columns.unit_covariates=age,Y", "is the outcome"),
        (WARDS.to_owned(), "columns.unit_covariates=treated", "is the treatment"),
        (WARDS.to_owned(), "columns.treated=2", "treated arm is empty"),
        (WARDS.to_owned(), "columns.outcome=region columns.unit_covariates=age", "holds text"),
        (WARDS.to_owned(), "prepare.log=y", "has no log"),
        (WARDS.to_owned(), "prepare.box_cox=y", "negative value"),
        (WARDS.to_owned(), "prepare.log=region", "holds categories"),
        (WARDS.to_owned(), "inference.variance=pair-bootstrap", "with replacement"),
        (WARDS.to_owned(), "inference.variance=full-bootstrap", "with replacement"),
        (WARDS.to_owned(), "inference.replicates=2000000", "limit"),
        (WARDS.to_owned(), "matching.method=greedy matching.caliper=1e-9", "within the caliper"),
        (all("treated", "1"), "", "arm is empty"),
        (all("age", ""), "", "blank"),
        (all("died", "0"), survival, "no events"),
        (with_cell("died", 3, "2"), survival, "not binary"),
        (with_cell("months", 3, "-1"), survival, "negative time"),
        (with_cell("age", 6, "inf"), "", "infinite value, `inf`, in row 7"),
        (with_cell("age", 6, "6O.5"), "", "`6O.5` in row 7"),
        (with_cell("treated", 0, "2"), "columns.treated=1", "more than two arms"),
        (edited(WARDS, "region", |row, _| format!("p{row}")), "", "identifier"),
        (edited(WARDS, "patient_id", |row, _| row.to_string()), "columns.unit_covariates=patient_id", "identifier"),
        (edited(WARDS, "dose", |_, cell| cell("treated")), "", "`dose` separates the arms"),
        (edited(WARDS, "dose", |row, _| format!("{} days", row % 50)), "", "a quantity written as text"),
        (edited(WARDS, "months", |row, _| format!("2024-01-{}", 10 + row % 20)), survival, "holds dates"),
        (joint, "matching.distance=logit", "complete separation"),
    ];
    for (csv, changes, cause) in cases {
        let error = run(&csv, changes).map(drop).expect_err(cause).to_string();
        assert!(error.contains(cause), "{cause}: {error}");
    }
}

#[test]
fn too_many_levels_or_terms_are_refused() {
    let big = format!("{WARDS}{}", WARDS.split_once('\n').unwrap().1.repeat(7));
    let coded = |csv: &str, column, levels| edited(csv, column, |row, _| format!("c{}", row % levels));
    assert!(run(&coded(&big, "region", 1001), "").unwrap_err().to_string().contains("1,001 levels"));
    let three = coded(&coded(&coded(&big, "region", 997), "age", 991), "dose", 983);
    assert!(run(&three, "").unwrap_err().to_string().contains("model terms"));
}

#[test]
fn blanks_are_counted_by_column_arm_and_cluster() {
    let csv =
        edited(
            &with_cell("cost", 50, ""),
            "age",
            |_, cell| if cell("ward") == "w01" { String::new() } else { cell("age") },
        );
    let ward: Vec<&str> = WARDS.lines().filter(|line| line.starts_with("w01")).collect();
    let treated = ward.iter().filter(|line| line.split(',').nth(6) == Some("1")).count();
    let dropped = run(&csv, "").unwrap();
    let losses = &dropped.cohort().notes.losses;
    assert_eq!((losses.incomplete, losses.treated, losses.whole_clusters), (ward.len(), treated, 1));
    assert_eq!(
        (losses.by_column[0].name.as_str(), losses.by_cluster[0].name.as_str(), losses.by_column.len()),
        ("age", "w01", 1)
    );
    let filled = run(&csv, "prepare.missing=indicator").unwrap();
    assert_eq!(filled.cohort().len(), WARDS.lines().count() - 1);
    assert!(filled.balance().iter().any(|term| term.term == "age (missing)"));
}

#[test]
fn spellings_of_a_level_are_merged_with_a_notice() {
    let csv = edited(WARDS, "region", |row, cell| {
        if row % 5 == 0 { format!(" {}", cell("region").to_uppercase()) } else { cell("region") }
    });
    let merged = run(&csv, "").unwrap();
    assert_eq!(merged.estimates, run(WARDS, "").unwrap().estimates);
    assert!(warning(&merged, Code::Input).contains("`region`"));
}

#[test]
fn a_varying_column_at_cluster_level_means_its_cluster_mean() {
    let mean_age = |ward: &str| {
        let ages: Vec<f64> = WARDS
            .lines()
            .filter(|line| line.starts_with(ward))
            .map(|line| line.split(',').nth(2).unwrap().parse().unwrap())
            .collect();
        crate::numeric::summary::mean(&ages).to_string()
    };
    let changes = "columns.cluster_covariates=age,region columns.unit_covariates=dose";
    let found = run(WARDS, changes).unwrap();
    let by_hand = run(&edited(WARDS, "age", |_, cell| mean_age(&cell("ward"))), changes).unwrap();
    assert_close(found.estimates[0].estimate, by_hand.estimates[0].estimate, 1e-8);
    assert!(warning(&found, Code::ClusterMean).contains("shares"));
}

#[test]
fn a_date_is_a_quantity_and_box_cox_shifts_zeros() {
    let dated = edited(WARDS, "day", |_, cell| format!("2024-01-{:02}", number(cell, "months").min(31.0)));
    let counted = edited(WARDS, "day", |_, cell| number(cell, "months").min(31.0).to_string());
    let estimate = |csv: &str| run(csv, "columns.unit_covariates=age,day").unwrap().estimates[0].estimate;
    assert_close(estimate(&dated), estimate(&counted), 1e-8);
    let shifted = run(
        &edited(
            &with_cell("dose", 0, "0"),
            "dose",
            |row, cell| if row == 1 { "0.002".to_owned() } else { cell("dose") },
        ),
        "prepare.box_cox=dose",
    )
    .unwrap();
    assert!(warning(&shifted, Code::Transformed).contains("shift 0.001"));
}

#[test]
fn every_outcome_in_a_file_gets_the_same_matches() {
    for method in ["method=greedy", "method=optimal", "ties=random"] {
        let matched = |outcome| {
            let changes = format!(
                "columns.outcome={outcome} columns.cluster_covariates= columns.unit_covariates=smoker,region matching.{method}"
            );
            let analysis = run(WARDS, &changes).unwrap();
            (analysis.cohort().source.clone(), analysis.design().plans[0].matches.clone())
        };
        assert_eq!(matched("y"), matched("cost"), "{method}");
    }
}

#[test]
fn a_few_whole_numbers_may_be_codes_until_the_spec_says() {
    let csv = edited(WARDS, "dose", |row, _| (row % 3 + 1).to_string());
    let doubt = |changes| {
        run(&csv, changes).unwrap().warnings.iter().find(|warning| warning.code == Code::PossibleCodes).cloned()
    };
    assert!(doubt("").unwrap().message().contains("`dose` is used as a quantity, but has only 1, 2, 3"));
    assert_eq!(doubt("columns.categorical=dose"), None);
}

#[test]
fn padded_measurements_keep_their_numbers_under_version_1_and_are_asked_about_since() {
    let csv = edited(WARDS, "age", |_, cell| format!("0{}.50", cell("age").split('.').next().unwrap()));
    assert!(warning(&run(&csv, "").unwrap(), Code::PossibleCodes).contains("leading zeros"));
    assert!(run(&csv, "version=2").unwrap_err().to_string().contains("`input.numeric`"));
}

#[test]
fn a_lone_third_arm_is_named_with_its_row() {
    let csv = edited(WARDS, "treated", |row, cell| if row == 409 { "170".to_owned() } else { cell("treated") });
    assert!(run(&csv, "").unwrap_err().to_string().contains("Only row 410 (line 411"));
}

#[test]
fn codes_decide_the_arms_only_if_the_labels_agree() {
    let treated = |zero: &str, one: &str| {
        let values = vec![Value::new(zero, 0.0), Value::new(one, 1.0)];
        let column = Column::new("arm", Kind::Labelled, Cells::Coded { codes: vec![0, 1], values });
        super::infer_treated(&column.categories(Case::Fold))
    };
    for (zero, one) in [
        ("Active", "Control"),
        ("Drug", "Placebo"),
        ("CBT", "No treatment"),
        ("Cash", "No transfer"),
        ("Smoker", "Non-smoker"),
        ("Surgery", "Usual care"),
    ] {
        assert_eq!([treated(zero, one), treated(one, zero)], [None, Some(1)], "{one}");
    }
    assert_eq!([treated("Yes", "No"), treated("multi_use", "no_take")], [Some(0), Some(1)]);
}
