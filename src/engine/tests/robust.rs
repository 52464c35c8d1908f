//! Rerunning the question under other specs.

use std::sync::Arc;

use super::*;
use crate::checks::robust::{Combining, Robustness, Standing};
use crate::spec::Spec;
use base::error::Cause;

fn vary(csv: &str, spec: &Spec, combining: Combining, job: &Job) -> base::error::Result<Robustness> {
    let data = spec.shape(&Arc::new(table(csv)))?;
    Robustness::run(&Analysis::run(&data, spec, &Job::default())?, &data, combining, job, &|_| ())
}

fn listed(changes: &str, combining: Combining) -> base::error::Result<Robustness> {
    vary(WARDS, &spec(&format!("{NEWEST} {changes}")), combining, &Job::default())
}

#[test]
fn each_row_of_the_usual_table_is_a_separate_run_with_its_settings() {
    let pairs = "version=3 matching.method=greedy matching.caliper=0.3 prepare.keep=age>40";
    let studies =
        [(WARDS, ""), (WARDS, NEWEST), (WARDS, pairs), (LIVES, COMPETING), (ARMS, THREE_ARMS), (DRIFT, DRIFT_PANEL)];
    for (csv, changes) in studies {
        let rows = vary(csv, &spec(changes), Combining::OneAtATime, &Job::default()).unwrap().rows;
        assert!(rows.iter().filter(|row| row.found.is_ok()).count() > 7, "{changes}");
        for row in rows {
            let mut alone = spec(changes);
            row.set.iter().for_each(|assignment| alone.set(assignment).unwrap());
            let alone = crate::study::analyse(&Arc::new(table(csv)), &alone);
            let expected = alone.map(|own| (serde_json::json!(own.asked()), own.verdict().severity)).ok();
            let found = row.found.map(|own| (serde_json::json!(own.estimate), own.severity)).ok();
            assert_eq!(found, expected, "{changes}: {:?}", row.set);
        }
    }
}

#[test]
fn a_row_that_changes_the_target_the_scale_or_the_balance_is_told_apart() {
    let changes = "matching.method=subclass vary.model.nuisance=linear vary.prepare.keep=age>60 vary.columns.outcome=cost \
        vary.matching.subclasses=2 vary.columns.weight=absent";
    let rows = listed(changes, Combining::OneAtATime).unwrap().rows;
    let standings: Vec<_> = rows.iter().map(|row| row.found.as_ref().ok().map(|found| found.standing)).collect();
    use Standing::*;
    assert_eq!(
        standings,
        [Some(Comparable), Some(Comparable), Some(OtherTarget), Some(OtherScale), Some(LostBalance), None]
    );
    assert!(rows[5].found.as_ref().unwrap_err().to_string().contains("`absent`"));
}

#[test]
fn another_definition_or_period_is_another_question_and_a_confounder_left_out_is_imbalance() {
    let standing = |csv, changes: &str| {
        let rows = vary(csv, &spec(changes), Combining::OneAtATime, &Job::default()).unwrap().rows;
        rows[1].found.as_ref().unwrap().standing
    };
    let on_age = "columns.unit_covariates=age columns.cluster_covariates=";
    let by_entropy = "matching.method=entropy";
    let cases = [
        (WARDS, "derive.a=y derive.b=a columns.outcome=b vary.derive.a=100*y".to_owned(), Standing::OtherScale),
        (WARDS, "derive.other=sick vary.columns.treatment=other".to_owned(), Standing::OtherScale),
        (DRIFT, format!("{DRIFT_PANEL} panel.start=2002 vary.prepare.keep=year<2003"), Standing::OtherTarget),
        (WARDS, "matching.method=entropy vary.columns.unit_covariates=smoker".to_owned(), Standing::LostBalance),
        (
            WARDS,
            format!("{by_entropy} derive.z=age columns.unit_covariates=z vary.derive.z=smoker"),
            Standing::LostBalance,
        ),
        (
            WARDS,
            format!("{by_entropy} derive.z=age columns.unit_covariates=z vary.derive.z=2*age"),
            Standing::Comparable,
        ),
        (
            WARDS,
            format!("{on_age} matching.calipers.age=30 vary.columns.unit_covariates=smoker"),
            Standing::LostBalance,
        ),
    ];
    for (csv, changes, expected) in cases {
        assert_eq!(standing(csv, &changes), expected, "{changes}");
    }
}

#[test]
fn a_calipers_column_that_is_derived_anew_and_moves_the_filter_is_another_question() {
    let csv = synthetic("x,c,v,treated,y", 2000, 1, |row, draws| {
        let [x, c, v, a] = [(); 4].map(|()| rand::RngExt::random::<f64>(draws));
        // The one row that the filter drops is a control, so the treated are the same under both definitions.
        if row == 0 { [x, -1.0, v, 0.0, 0.0] } else { [x, c, v, f64::from(c + 2.0 * a > 2.0), c + x] }
    });
    let changes = "columns.unit_covariates=x derive.z=c matching.calipers.z=0.5 prepare.keep=z>0 vary.derive.z=v";
    let spec = spec(&format!("{NEWEST} {NO_CLUSTERS} {changes}"));
    let rows = vary(&csv, &spec, Combining::OneAtATime, &Job::default()).unwrap().rows;
    assert_eq!(rows[1].found.as_ref().unwrap().standing, Standing::OtherTarget);
}

#[test]
fn all_gives_every_combination_once() {
    let changes = "vary.matching.matches=1,2,3 vary.model.nuisance=none,auto";
    let counts =
        [Combining::OneAtATime, Combining::All].map(|combining| listed(changes, combining).unwrap().rows.len());
    assert_eq!(counts, [4, 6]);
}

#[test]
fn a_bad_list_is_refused_by_name() {
    let cases = [
        ("'matching.calliper' = [0.2]", "calliper"),
        ("'matching.method' = ['closest']", "closest"),
        ("'input.skip' = [1]", "`input.skip`"),
        ("'inference.level' = [0.5]", "`inference.level`"),
        ("seed = []", "no values"),
    ];
    for (entry, expected) in cases {
        let found = Spec::from_toml(&format!("[vary]\n{entry}")).unwrap_err().to_string();
        assert!(found.contains(expected), "{found}");
    }

    let values: Vec<String> = (1..=40).map(|value| value.to_string()).collect();
    let too_many = format!("vary.seed={0} vary.matching.matches={0}", values.join(","));
    assert!(
        listed(&too_many, Combining::All).unwrap_err().to_string().contains("1,600 analyses, past the limit of 1,000")
    );
    assert!(listed("", Combining::All).unwrap_err().to_string().contains("the spec has none"));
}

#[test]
fn it_stops_when_it_is_cancelled() {
    let job = Job::default();
    job.cancel();
    assert_eq!(vary(WARDS, &spec(NEWEST), Combining::OneAtATime, &job).unwrap_err().cause, Cause::Cancelled);
}
