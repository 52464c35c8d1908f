//! Blind mode never reads the outcome.

use super::*;
use crate::testing::{edited, run};

#[test]
fn blind_mode_shows_nothing_that_depends_on_the_outcome() {
    let other = edited(WARDS, "y", |row, _| (row % 7).to_string());
    let folders = [WARDS, &other].map(|csv| folder(csv, Some("")));
    let mut drivers = [0, 1].map(|which| Driver::open(folders[which].path()));
    for keys in ["b", "j ", "⏎", "⎋h", "z", "⎋w", "⎋m", "⎋i", "⎋o", "⎋c", "g", "p", "e", "y", "4⏎", "r", "⏎"]
    {
        assert_eq!(drivers[0].press(keys), drivers[1].press(keys), "after {keys}");
    }
    assert_shows(&drivers[0].press("byh"), "Revealed after #2");
    assert!(drivers[0].session().trials[1].blind);
}

#[test]
fn no_fault_of_the_outcome_shows_until_it_is_revealed() {
    let survival = "columns.outcome=months columns.event=died matching.method=greedy";
    let cases = [
        (edited(WARDS, "died", |_, _| "0".to_owned()), survival, "no events"),
        (edited(WARDS, "died", |_, cell| cell("treated")), survival, "hazard ratio is"),
        (edited(WARDS, "y", |_, _| "0".to_owned()), "", "is constant"),
        (edited(WARDS, "y", |row, _| (row % 7).to_string()), "prepare.box_cox=y", "lambda"),
    ];
    for (csv, changes, fault) in cases {
        let folders = [WARDS, &csv].map(|csv| folder(csv, Some(changes)));
        let [mut plain, mut faulty] = [0, 1].map(|which| Driver::open_blind(folders[which].path()));
        for keys in ["j", "w", "⎋h", "⎋o", "⎋"] {
            assert_eq!(plain.press(keys), faulty.press(keys), "{changes}, after {keys}");
        }
        assert_shows(&faulty.press("bywjjjjjjjjj"), fault);
    }
}

#[test]
fn a_spec_that_learns_from_the_outcome_is_not_run_however_it_is_reached() {
    let is_refused = |driver: &Driver| {
        let Session { step, matched, .. } = driver.session();
        matches!(step, Step::Failed(message) if message.contains("blind mode"))
            && matched
                .as_ref()
                .is_none_or(|matched| matched.design.selection.is_none() && matched.design.space.propensity.is_none())
    };
    for option in ["prepare.lasso=true", "matching.distance=double-score"] {
        let opened = folder(WARDS, Some(option));
        assert!(is_refused(&Driver::open_blind(opened.path())), "opened with {option}");

        for keys in ["b", "ubU", "bu", "ubh⏎"] {
            let (mut driver, _folder) = wards("");
            driver.set(option);
            driver.press(keys);
            assert_eq!(is_refused(&driver), keys != "bu", "{option}, {keys}");
        }
    }
}

#[test]
fn blind_trials_get_their_estimates_once_the_outcome_is_revealed() {
    let folder = folder(WARDS, Some(""));
    let mut driver = Driver::open_blind(folder.path());
    driver.press("j ");
    let estimates =
        |driver: &Driver| driver.session().trials.iter().map(|trial| trial.results[0].estimate).collect::<Vec<_>>();
    assert_eq!(estimates(&driver), [None, None]);

    driver.press("by");
    let expected = ["", "columns.unit_covariates=dose,smoker,region"]
        .map(|changes| Some(run(WARDS, changes).unwrap().estimates[0].estimate));
    assert_eq!(estimates(&driver), expected);
    assert!(driver.session().trials.iter().all(|trial| trial.blind));
}
