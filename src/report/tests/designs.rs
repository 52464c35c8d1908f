//! The search for a design.

use super::*;
use crate::designs::rows;
use engine::checks::designs::Search;
use engine::study::{Cache, Matched};

fn search(csv: &str, changes: &str) -> Search {
    Search::run(&data(csv), &spec(changes), Estimand::Att, &Job::default(), &|_| ()).unwrap()
}

fn as_json(search: &Search, changes: &str) -> serde_json::Value {
    serde_json::json!(rows(search, Estimand::Att, &spec(changes)))
}

#[test]
fn each_designs_assignments_give_the_balance_and_losses_that_it_reports() {
    let changes = "matching.caliper=0.5 matching.weights.age=2 inference.variance=abadie-imbens";
    let found = search(WARDS, changes);
    let rows = rows(&found, Estimand::Att, &spec(changes));
    assert!(rows.len() > 40 && rows.iter().filter(|row| row.current).count() == 1);

    for row in rows {
        let mut adopted = spec(changes);
        row.set.iter().for_each(|assignment| adopted.set(assignment).unwrap());
        let matched = Matched::run_blind(&data(WARDS), &adopted, &mut Cache::default(), &Job::default()).unwrap();
        assert_eq!(matched.worst_imbalance(Estimand::Att), row.standing.worst_imbalance, "{}", row.design);
        assert_eq!(matched.design.weights(Estimand::Att).dropped, row.standing.dropped, "{}", row.design);
    }
}

#[test]
fn a_design_is_marked_just_when_no_other_is_better_on_both() {
    let found = search(WARDS, "");
    let ranked = found.ranked(Estimand::Att);
    for one in &ranked {
        let is_beaten = ranked.iter().any(|other| {
            other.standing.worst_imbalance < one.standing.worst_imbalance + 1e-6
                && other.standing.effective_size > one.standing.effective_size * 1.00001
        });
        assert_eq!(one.is_unbeaten, !is_beaten);
    }
}

#[test]
fn neither_the_outcome_nor_the_thread_count_changes_the_search() {
    let changes = "prepare.lasso=true";
    let on = |threads, csv: &str| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        as_json(&pool.install(|| search(csv, changes)), changes)
    };
    assert_eq!(on(1, WARDS), on(3, &edited(WARDS, "y", |row, _| (row % 7).to_string())));
}

#[test]
fn it_keeps_what_the_user_asked_of_partners_and_says_who_is_dropped() {
    let csv = edited(WARDS, "age", |row, cell| {
        if row % 10 == 0 && cell("treated") == "1" { (200 + row).to_string() } else { cell("age") }
    });
    for one in search(&csv, "matching.calipers.age=5 matching.exact=smoker").ranked(Estimand::Att) {
        let options = &one.design.spec.matching;
        assert!(options.calipers.contains_key("age") && options.exact == ["smoker"]);
        assert!(!one.design.is_current || one.standing.drops.ends_with("higher age"), "{}", one.standing.drops);
    }
}
