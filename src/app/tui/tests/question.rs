use engine::spec::Estimand;

use super::*;
use crate::testing::edited;

#[test]
fn a_new_question_is_in_the_spec_and_is_no_new_spec_tried() {
    let (mut driver, _folder) = wards("version=3");
    assert_shows(&driver.screen(), "change y in the 154 treated");
    let screen = driver.press("4→");
    assert_shows(&screen, "change y in the 256 control");
    assert_shows(&screen, "Balance · ATC");
    assert_eq!(driver.session().spec.inference.estimand, Some(Estimand::Atc));

    assert_shows(&driver.press("dold = age > 60⏎"), "1 tried");
    assert_shows(&driver.go_to("Method").press("→"), "changes the question to the ATT");
}

#[test]
fn a_dismissed_caution_is_saved_and_reported() {
    let csv = edited(WARDS, "dose", |row, _| (row % 3 + 1).to_string());
    let folder = folder(&csv, Some("version=3"));
    let mut driver = Driver::open(folder.path());
    let at = driver
        .session()
        .warnings()
        .iter()
        .position(|warning| warning.column.as_deref() == Some("dose") && warning.code.name() == "possible-codes");
    let screen = driver.press(&format!("wx{}⏎", "j".repeat(at.unwrap())));
    assert!(!screen.contains("may be codes") && screen.contains("1 tried"), "{screen}");

    driver.press(&format!("s⏎e⌫{}⏎", folder.path().join("out").display()));
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("wards.clustmatch.toml").contains("dismiss = [\"possible-codes:dose\"]"));
    assert!(read("out/report.html").contains("Dismissed by the analyst"));
    assert_shows(&driver.press("wx"), "restore possible-codes:dose");
}

#[test]
fn balance_can_be_seen_by_subgroup_even_blind() {
    let folder = folder(WARDS, Some("version=3 columns.subgroup=smoker"));
    let mut driver = Driver::open_blind(folder.path());
    let overall = driver.session().balance_in_view().to_vec();
    assert_shows(&driver.press("3v"), "Balance · ATT · 0");
    assert_ne!(driver.session().balance_in_view(), overall);
    driver.press("vv");
    assert_eq!(driver.session().balance_in_view(), overall);
}

#[test]
fn no_sentence_is_cut_at_80_by_24() {
    let (mut driver, _folder) = wards("version=3 columns.subgroup=smoker inference.variance=unit-bootstrap");
    let verdict = driver.session().current().unwrap().verdict().message;
    let pane: Vec<String> = driver.screen().lines().map(|line| line.chars().skip(33).take(46).collect()).collect();
    assert!(pane.join(" ").split_whitespace().collect::<Vec<_>>().join(" ").contains(&verdict), "{pane:#?}");

    let mut views: Vec<String> =
        ["?", "??", "w", "wx", "h", "g", "c", "i", "S", "D", "P", "4⏎", "1⏎", "s", "r?"].map(String::from).into();
    views.splice(0..0, ["Question", "Method", "Distance", "Model", "Variance"].map(|name| name.to_owned()));
    for view in views {
        let keys = if view.len() > 4 { driver.keys_to(&view) + "⏎" } else { view.clone() };
        let screen = driver.press(&keys);
        assert_eq!(view::overflow(&driver.app, 80), [""; 0], "{screen}");
        assert!(view == "r?" || !screen.contains('…'), "{screen}");
        driver.press("⎋");
    }
}
