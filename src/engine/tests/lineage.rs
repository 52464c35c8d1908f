//! The outcome's relatives stay out of the design, whichever of them is derived.

use super::*;
use crate::warning::Severity;

const LOGGED: &str = "version=3 derive.ly=log(cost) columns.outcome=ly";

fn severity(csv: &str, changes: &str, code: Code) -> Option<Severity> {
    run(csv, changes).unwrap().warnings.iter().find(|warning| warning.code == code).map(|warning| warning.severity)
}

#[test]
fn no_role_may_hold_the_outcome_or_what_it_is_made_from() {
    let roles = [
        "columns.unit_covariates=age,kin",
        "columns.cluster_covariates=kin",
        "matching.exact=kin",
        "matching.calipers.kin=1",
        "columns.subgroup=kin",
        "columns.cluster=kin",
        "columns.treatment=kin",
    ];
    let relatives = ["derive.kin=cost>200", "derive.kin=ly>5", "derive.half=cost/2 derive.kin=half+age>150"];
    for role in roles {
        for relative in relatives {
            let failure = run(WARDS, &format!("{LOGGED} {relative} {role}")).unwrap_err().to_string();
            assert!(failure.contains("`kin`") && failure.contains("the outcome `ly`"), "{role} {relative}: {failure}");
        }
    }

    let failure = run(WARDS, &format!("{LOGGED} columns.unit_covariates=age,cost")).unwrap_err().to_string();
    assert!(failure.contains("`cost` goes into the outcome `ly`"), "{failure}");
    let other = run(WARDS, "derive.ly=log(cost) columns.other_outcomes=ly columns.unit_covariates=cost");
    assert!(other.unwrap_err().to_string().contains("the other outcome `ly`"));
}

#[test]
fn a_filter_or_a_weight_on_a_relative_is_serious() {
    let serious = Some(Severity::Serious);
    assert_eq!(severity(WARDS, &format!("{LOGGED} prepare.keep=cost>90"), Code::FilterOnOutcome), serious);
    assert_eq!(
        severity(WARDS, &format!("{LOGGED} derive.c=-cost prepare.keep=c<(-90)"), Code::FilterOnOutcome),
        serious
    );
    assert_eq!(severity(WARDS, &format!("{LOGGED} columns.weight=cost"), Code::PartOfOutcome), serious);
    assert_eq!(severity(WARDS, &format!("{LOGGED} prepare.keep=!is.na(cost)&age>40"), Code::FilterOnOutcome), None);
}

#[test]
fn a_part_of_the_outcome_is_judged_by_its_place_and_its_name() {
    let cases = [
        ("a", "b", "a-b", Severity::Serious, Severity::Caution),
        ("a", "b", "log(a/b)", Severity::Serious, Severity::Caution),
        ("a", "b", "ifelse(b>1,a,0)", Severity::Serious, Severity::Caution),
        ("q1", "q2", "q1+q2", Severity::Serious, Severity::Serious),
        ("re78", "re75", "re78-re75", Severity::Serious, Severity::Note),
        ("re78", "re75", "re75-re78", Severity::Serious, Severity::Note),
        ("y01", "y99", "y01-y99", Severity::Serious, Severity::Caution),
        ("day90", "day0", "day90-day0", Severity::Serious, Severity::Caution),
        ("kg_6m", "kg_baseline", "kg_baseline-kg_6m", Severity::Caution, Severity::Note),
        ("birth_weight", "weeks", "birth_weight/weeks", Severity::Serious, Severity::Caution),
        ("bonus", "base_pay", "base_pay+bonus", Severity::Serious, Severity::Serious),
        ("kgAfter", "kg_before", "kg_before-kgAfter", Severity::Serious, Severity::Note),
    ];
    for (later, earlier, outcome, of_later, of_earlier) in cases {
        let csv = WARDS.replacen("cost", later, 1).replacen("dose", earlier, 1);
        let changes = format!("derive.z={outcome} columns.outcome=z columns.unit_covariates=age");
        assert_eq!(severity(&csv, &format!("{changes},{later}"), Code::PartOfOutcome), Some(of_later), "{outcome}");
        assert_eq!(severity(&csv, &format!("{changes},{earlier}"), Code::PartOfOutcome), Some(of_earlier), "{outcome}");
        assert_eq!(severity(&csv, &changes, Code::PartOfOutcome), None);
        assert!(run(&csv, &format!("{changes},{later},{earlier}")).unwrap_err().to_string().contains("together"));
    }
}

#[test]
fn a_panel_may_match_on_the_outcome_from_before_the_start() {
    let changes = format!("{DRIFT_PANEL} derive.z=exp(y/9) columns.outcome=z columns.cluster=unit");
    assert_eq!(severity(DRIFT, &format!("{changes} columns.unit_covariates=y"), Code::PartOfOutcome), None);
    let over_all_periods = run(DRIFT, &format!("{changes} derive.m=cluster_mean(y) columns.unit_covariates=m"));
    assert!(over_all_periods.unwrap_err().to_string().contains("is made from `y`"));
}

#[test]
fn blanks_that_follow_the_outcome_are_a_filter_on_it() {
    let found = |csv: &str, changes: &str| severity(csv, changes, Code::FilterOnOutcome);
    let serious = Some(Severity::Serious);
    for blanked in
        ["ifelse(cost>200,1,NA)", "cut(cost,c(0,200,400))", "2*ifelse(ly>5,NA,age)", "sqrt(cost-200)", "cost>200|NA"]
    {
        assert_eq!(found(WARDS, &format!("{LOGGED} derive.u={blanked} prepare.keep=!is.na(u)")), serious, "{blanked}");
    }
    assert_eq!(found(WARDS, &format!("{LOGGED} derive.u=ifelse(age>40,cost,NA) prepare.keep=!is.na(u)")), None);
    assert_eq!(found(WARDS, "derive.z=ifelse(cost>200,log(cost),NA) columns.outcome=z"), serious);
    assert_eq!(found(WARDS, "derive.z=ifelse(cost>0,log(cost),NA) columns.outcome=z"), None);

    assert_eq!(found(WARDS, "derive.z=ifelse(age>50&cost>0,log(cost),NA) columns.outcome=z"), Some(Severity::Caution));
    assert_eq!(found(WARDS, &format!("{LOGGED} derive.u=ifelse(age>50&cost>0,1,NA) prepare.keep=!is.na(u)")), None);
    assert_eq!(found(WARDS, "derive.e=ifelse(months<9,died,NA) columns.outcome=months columns.event=e"), serious);
    assert_eq!(
        found(WARDS, "derive.z=ifelse(cost>200,log(cost),NA) columns.other_outcomes=z"),
        Some(Severity::Caution)
    );
    let by_other = "derive.z=log(cost) columns.other_outcomes=z derive.u=ifelse(cost>200,1,NA) prepare.keep=!is.na(u)";
    assert_eq!(found(WARDS, by_other), serious);

    let with = |code: &str| edited(WARDS, "cost", |row, cell| if row < 9 { code.to_owned() } else { cell("cost") });
    let positive = "derive.z=ifelse(cost>0,log(cost),NA) columns.outcome=z prepare.keep=!is.na(z)";
    assert_eq!(found(&with("-99"), positive), Some(Severity::Caution));
    assert_eq!(found(&with("0"), positive), serious);
}

#[test]
fn a_panel_may_deflate_its_outcome_by_its_time() {
    let changes = format!("{DRIFT_PANEL} derive.z=y*1.02^(2020-year) columns.outcome=z prepare.keep=year>2000");
    assert_eq!(severity(DRIFT, &changes, Code::PartOfOutcome), None);
    assert_eq!(severity(DRIFT, &changes, Code::FilterOnOutcome), None);
    let derived = format!("{changes} derive.wave=year-2000 panel.time=wave panel.start=3");
    assert_eq!(severity(DRIFT, &derived, Code::PartOfOutcome), None);
}

#[test]
fn a_column_that_rests_on_a_derived_treatments_source_is_asked_about() {
    let changes = "derive.t=age>55 columns.treatment=t derive.share=cluster_mean(age>55) columns.unit_covariates=dose";
    assert_eq!(severity(WARDS, changes, Code::SettledByTreatment), None);
    let with_share = format!("{changes} columns.cluster_covariates=share");
    assert_eq!(severity(WARDS, &with_share, Code::SettledByTreatment), Some(Severity::Caution));
}
