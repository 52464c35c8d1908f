//! The verdict is of one question, and a caution can be dismissed.

use super::*;
use crate::spec::Estimand;
use crate::warning::Severity;

/// Every treated row has controls like it, and most controls are like no treated row.
fn many_unlike_controls() -> String {
    synthetic("treated,age,y", 900, 0, |row, draws| {
        let age = rand::RngExt::random::<f64>(draws) + if row % 3 > 0 { 3.0 } else { 0.0 };
        let treated = if row % 3 > 0 { 0.0 } else { flip(0.5, draws) };
        [treated, age, age + treated + flip(0.5, draws)]
    })
}

const BY_AGE: &str = "columns.cluster= columns.cluster_covariates= columns.unit_covariates=age";

#[test]
fn the_verdict_is_of_the_question() {
    let csv = many_unlike_controls();
    let severity = |changes: &str| run(&csv, &format!("{BY_AGE} {changes}")).unwrap().verdict().severity;

    assert_eq!(severity(NEWEST), Severity::Note);
    assert_eq!(severity("version=2 inference.estimand=ATT"), Severity::Note);
    assert_eq!(severity("version=3 inference.estimand=ATC"), Severity::Serious);
    assert_eq!(severity("version=3 inference.estimand=ATE"), Severity::Serious);
    assert_eq!(severity("version=2"), Severity::Serious);

    let att = run(&csv, &format!("{BY_AGE} {NEWEST}")).unwrap();
    let overlap = att.warnings.elsewhere.iter().find(|warning| warning.code == Code::PoorOverlap).unwrap();
    assert_eq!(overlap.estimands, [Estimand::Ate, Estimand::Atc]);
    assert!(overlap.finding.starts_with("For the ATE, ATC"), "{}", overlap.finding);
    assert_eq!((att.estimates.len(), att.asked().estimand), (3, Estimand::Att));
}

#[test]
fn another_question_is_judged_as_a_fresh_run_would_judge_it() {
    let csv = many_unlike_controls();
    let att = run(&csv, &format!("{BY_AGE} {NEWEST}")).unwrap();
    let atc = run(&csv, &format!("{BY_AGE} {NEWEST} inference.estimand=ATC")).unwrap();
    let asked_again =
        att.asking(&atc.spec).unwrap().advised(&data(&csv), &Default::default(), &Job::default()).unwrap();
    assert_eq!((&asked_again.warnings, asked_again.asked().estimate), (&atc.warnings, atc.asked().estimate));
}

#[test]
fn a_question_that_cannot_be_answered_is_refused() {
    let refusal = run(WARDS, "matching.method=greedy inference.estimand=ATE").unwrap_err().to_string();
    assert!(refusal.contains("the ATE is not supported together with the `greedy` method"), "{refusal}");

    let entropy = format!("{BY_AGE} {NEWEST} matching.method=entropy");
    assert_eq!(run(&many_unlike_controls(), &entropy).unwrap().verdict().severity, Severity::Note);
    let refusal = run(&many_unlike_controls(), &format!("{entropy} inference.estimand=ATC")).unwrap_err().to_string();
    assert!(refusal.contains("can give the ATC's means"), "{refusal}");
}

#[test]
fn an_estimand_that_has_no_ratio_does_not_stop_the_question() {
    // The only treated events are in a stratum that no control needs.
    let csv = synthetic("treated,age,y", 300, 0, |row, _| {
        let (treated, is_old) = (row % 2 == 0, row % 10 == 0);
        let has_event = if treated { is_old } else { row % 3 == 0 };
        [f64::from(treated), if is_old { 50.0 } else { (row % 7) as f64 }, f64::from(has_event)]
    });
    let ratio = format!("{BY_AGE} {NEWEST} inference.measure=ratio model.nuisance=none");
    let att = run(&csv, &ratio).unwrap();
    assert!(att.estimates.iter().all(|estimate| estimate.estimand != Estimand::Atc));
    assert!(warning(&att, Code::NoEstimate).contains("There is no ATC"));
    assert!(run(&csv, &format!("{ratio} inference.estimand=ATC")).is_err());
}

#[test]
fn a_caution_can_be_dismissed_and_a_serious_warning_cannot() {
    let csv = edited(&edited(WARDS, "a", |row, _| (row % 3 + 1).to_string()), "b", |row, _| (row % 4 + 1).to_string());
    let columns = |dismiss: &str| {
        let analysis = run(&csv, &format!("columns.unit_covariates=a,b warnings.dismiss={dismiss}")).unwrap();
        [&analysis.warnings[..], &analysis.warnings.dismissed].map(|list| {
            list.iter()
                .filter(|own| own.code == Code::PossibleCodes)
                .filter_map(|own| own.column.clone())
                .collect::<String>()
        })
    };
    assert_eq!(columns(""), ["ab", ""]);
    assert_eq!(columns("possible-codes:B"), ["a", "b"]);
    assert_eq!(columns("possible-codes"), ["", "ab"]);

    let serious = run(WARDS, "inference.variance=unit-bootstrap warnings.dismiss=ignores-clusters").unwrap();
    assert_eq!(serious.verdict().severity, Severity::Serious);
    let refusal = Spec::from_toml("[warnings]\ndismiss = [\"few-clustres\"]").unwrap_err().to_string();
    assert!(refusal.contains("`warnings.dismiss`") && refusal.contains("Did you mean `few-clusters`?"), "{refusal}");
}

#[test]
fn a_lopsided_interval_says_why() {
    let rare = edited(WARDS, "y", |row, _| u8::from(row % 40 == 0).to_string());
    assert!(warning(&run(&rare, NEWEST).unwrap(), Code::Lopsided).contains("allows for skew"));
    assert_eq!(warning(&run(&rare, "version=3 inference.interval=normal").unwrap(), Code::Lopsided), "");
}
