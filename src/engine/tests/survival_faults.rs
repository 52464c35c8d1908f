//! Survival times that are wrong, or could be misread.

use super::*;
use crate::numeric::random::normal;
use crate::spec::Estimand::Att;

fn refusal(csv: &str, changes: &str) -> String {
    run(csv, &format!("{COMPETING} {changes}")).unwrap_err().to_string()
}

fn recoded(codes: [&str; 3]) -> String {
    edited(LIVES, "status", |_, cell| codes[number(cell, "status") as usize].to_owned())
}

fn first_row_with(column: &str, value: &str) -> String {
    edited(LIVES, column, |row, cell| if row == 0 { value.to_owned() } else { cell(column) })
}

/// Why the ATT has no risk at this horizon.
fn reason(csv: &str, changes: &str) -> String {
    let analysis = run(csv, &format!("{COMPETING} {changes}")).unwrap();
    analysis.section("risks").unwrap().under(Att)[0].found.as_ref().unwrap_err().to_string()
}

#[test]
fn each_bad_input_is_refused_with_its_cause() {
    let late = "columns.entry=entered";
    let eventless = edited(LIVES, "status", |_, cell| if cell("treated") == "1" { "0".into() } else { cell("status") });
    let cases = [
        (first_row_with("months", "-1"), "", "negative time"),
        (first_row_with("entered", "-1"), late, "negative time"),
        (first_row_with("entered", "900"), late, "the entry comes after the exit"),
        (LIVES.to_owned(), "columns.cause=", "name the one of interest in `columns.cause`"),
        (LIVES.to_owned(), "columns.cause= columns.censored=0", "several events"),
        (LIVES.to_owned(), "columns.cause=3", "no row of `status` is `3`"),
        (LIVES.to_owned(), "prepare.keep=status!=1", "`status`"),
        (LIVES.to_owned(), "columns.censored=1", "in both"),
        (recoded(["1", "2", "1"]), "columns.cause=", "set `columns.censored` to 1"),
        (recoded(["1", "2", "3"]), "columns.cause=2", "unclear which of `1`, `3` means no event"),
        (recoded(["alive", "dead", "alive"]), "columns.cause=", "Name the event in `columns.cause`"),
        (eventless, "", "one arm has no events"),
        (LIVES.to_owned(), "columns.event=", "needs a survival time"),
        (
            LIVES.to_owned(),
            "inference.variance=full-bootstrap matching.method=ipw",
            "`inference.horizons` is not supported",
        ),
        (LIVES.to_owned(), "columns.entry=entered model.censoring=covariates", "is not supported together"),
    ];
    for (csv, changes, expected) in cases {
        let found = refusal(&csv, changes);
        assert!(found.contains(expected), "{changes}: {found}");
    }
    for times in ["0", "-1", "soon", "[]", "inf"] {
        assert!(
            spec("").set(&format!("inference.horizons={times}")).unwrap_err().to_string().contains("positive times")
        );
    }
}

#[test]
fn every_coding_of_the_same_events_gives_the_same_risk() {
    let risk = |csv: &str, changes: &str| {
        let analysis = run(csv, &format!("{COMPETING} matching.method=ipw {changes}")).unwrap();
        analysis.section("risks").unwrap().under(Att)[0].estimate().unwrap().estimate
    };
    assert_close(risk(&recoded(["censored", "relapse", "death"]), "columns.cause=Relapse"), risk(LIVES, ""), 1e-9);
    assert_close(risk(&recoded(["1", "2", "3"]), "columns.cause=2 columns.censored=1"), risk(LIVES, ""), 1e-9);
    let flags = risk(&recoded(["0", "1", "0"]), "columns.cause=");
    assert_close(risk(&recoded(["1", "2", "1"]), "columns.cause= columns.censored=1"), flags, 1e-9);
}

#[test]
fn a_doubtful_code_or_name_is_told() {
    let told =
        |csv: &str, changes: &str| warning(&run(csv, &format!("{COMPETING} {changes}")).unwrap(), Code::EventCodes);
    assert_eq!(told(LIVES, ""), "");
    assert!(told(&first_row_with("status", "9"), "").contains("`9` competes (1 row)"));
    assert!(told(&recoded(["0", "1", "lost"]), "").contains("`lost` competes"));
    let named = "derive.censored=status!=1 columns.event=censored columns.cause=";
    assert!(told(LIVES, named).contains("1 is taken as the event"));
    assert_eq!(told(LIVES, &format!("{named} columns.censored=true")), "");
}

#[test]
fn a_horizon_that_the_rows_do_not_cover_is_a_row_with_a_reason() {
    let short = edited(LIVES, "months", |_, cell| {
        number(cell, "months").min(if cell("treated") == "1" { 20.0 } else { 99.0 }).to_string()
    });
    assert!(reason(&short, "").contains("the treated rows are followed only to 20. Choose a horizon of 20 or less"));
    assert!(reason(LIVES, "inference.horizons=0.5").contains("no matched row has had the event"));

    let treated_late = "derive.late=pmin(months,5*treated) columns.entry=late";
    assert!(reason(LIVES, treated_late).contains("no treated row is at risk at 1"));
    let analysis = run(LIVES, &format!("{COMPETING} {treated_late}")).unwrap();
    assert!(warning(&analysis, Code::RowsDropped).contains("no time at risk"));

    let thin = run(LIVES, &format!("{COMPETING} inference.horizons=45")).unwrap();
    assert!(warning(&thin, Code::FewAtRisk).contains("At 45 the match has only"));
}

#[test]
fn a_coding_of_one_and_two_is_not_hidden_by_a_filter_or_by_a_stray_zero() {
    let as_in_r = recoded(["1", "2", "1"]);
    assert!(refusal(&as_in_r, "columns.cause= prepare.keep=status<2").contains("set `columns.censored` to 1"));
    let stray = edited(&as_in_r, "status", |row, cell| if row == 0 { "0".to_owned() } else { cell("status") });
    let analysis = run(&stray, &format!("{COMPETING} columns.cause=2")).unwrap();
    assert!(warning(&analysis, Code::EventCodes).contains("`1` competes"));
}

const TRIAL: &str = "version=3 columns.outcome=time columns.event=status columns.cluster_covariates= \
    columns.unit_covariates=x matching.method=ipw inference.horizons=6";

/// A randomised trial in sites of 40, in which `frailty` gives each row's multiple of the hazard of both the event and
/// the censoring, from its site's draw and its own `z`.
fn trial(frailty: fn(f64, f64) -> f64) -> String {
    let mut of_site = 0.0;
    synthetic("ward,treated,x,z,time,status", 6000, 1, |row, draws| {
        let [a, b, c, x] = [(); 4].map(|()| rand::RngExt::random::<f64>(draws));
        of_site = if row % 40 == 0 { c } else { of_site };
        let (treated, z) = (flip(0.5, draws), flip(0.5, draws));
        let [event, leaves] = [a, b].map(|draw| -(1.0 - draw).ln() / (0.04 * frailty(of_site, z)));
        [(row / 40) as f64, treated, x, z, event.min(leaves), f64::from(event < leaves)]
    })
}

#[test]
fn censoring_by_an_exact_column_is_modelled_and_the_medians_follow_the_curves() {
    let analysis =
        run(&trial(|_, z| 1.0 + 7.0 * z), &format!("{TRIAL} matching.exact=z matching.method=nearest")).unwrap();
    let truth = 1.0 - ((-0.24f64).exp() + (-1.92f64).exp()) / 2.0;
    let risks = analysis.section("risks").unwrap().under(Att)[0].estimate().unwrap().means().unwrap();
    assert_close(risks.treated.midpoint(risks.control), truth, 0.025);

    let curves = analysis.curves(Att, &Job::default()).unwrap().unwrap();
    for (curve, counts) in curves.arms.iter().zip(analysis.events(Some(Att))) {
        assert_close(curve.at(counts.median.unwrap()).unwrap().risk, 0.5, 0.01);
    }
}

#[test]
fn a_modelled_median_needs_no_horizon_and_is_not_lost_in_a_long_tail() {
    let csv = synthetic("ward,treated,x,z,time,status", 8000, 1, |row, draws| {
        let [x, event, leaves] = [(); 3].map(|()| normal(draws));
        let [event, leaves] = [2.5 * event, 2.5 * leaves + 2.0 + x].map(f64::exp);
        [(row / 40) as f64, flip(0.5, draws), x, 0.0, event.min(leaves), f64::from(event < leaves)]
    });
    let analysis = run(&csv, &format!("{TRIAL} inference.horizons= model.censoring=covariates")).unwrap();
    assert!(!analysis.medians.is_empty());
    for counts in analysis.events(Some(Att)) {
        assert_close(counts.median.unwrap(), 1.0, 0.2);
    }
}

#[test]
fn censoring_that_goes_with_a_clusters_events_is_told() {
    let told = |frailty| warning(&run(&trial(frailty), TRIAL).unwrap(), Code::DependentCensoring);
    assert!(told(|site, _| 0.5 + 7.0 * site).contains("a cluster's censoring before 6 goes with its events"));
    assert_eq!(told(|_, _| 4.0), "");

    let by_stratum = "columns.cluster= derive.k=2*ward+z matching.exact=k matching.method=nearest";
    let analysis = run(&trial(|_, z| 1.0 + 7.0 * z), &format!("{TRIAL} {by_stratum}")).unwrap();
    assert!(warning(&analysis, Code::DependentCensoring).contains("stratum's censoring"));
}

#[test]
fn late_entry_is_told_if_many_had_the_event_before_it() {
    let told = |changes| warning(&run(LIVES, &format!("{COMPETING} {changes}")).unwrap(), Code::LateEntry);
    assert!(told("derive.late=pmin(months/2,20*(x>0)) columns.entry=late").contains("before their entry are unseen"));
    assert_eq!(told("derive.late=0.01 columns.entry=late"), "");
}

#[test]
fn a_modelled_median_is_an_event_time_of_the_curve_however_large_the_arm() {
    let csv = synthetic("x,treated,months,died", 30_000, 1, |_, draws| {
        let [x, a, b] = [(); 3].map(|()| rand::RngExt::random::<f64>(draws));
        let (event, leaves) = (-a.ln() * 20.0 * (0.5 + x), -b.ln() * 60.0 * (0.5 + x));
        [x, flip(0.02, draws), event.min(leaves).ceil(), f64::from(event <= leaves)]
    });
    let roles = "columns.outcome=months columns.event=died columns.unit_covariates=x model.censoring=covariates";
    for method in ["greedy", "ipw"] {
        let analysis = run(&csv, &format!("{NEWEST} {NO_CLUSTERS} {roles} matching.method={method}")).unwrap();
        assert!(analysis.medians.len() >= 2);
        for median in &analysis.medians {
            let curves = analysis.curves(median.estimand, &Job::default()).unwrap().unwrap();
            let reached = curves.arms[median.arm].points.iter().find(|point| point.risk >= 0.5).unwrap();
            assert_eq!(median.time, Some(reached.time), "{method}");
        }
    }
}
