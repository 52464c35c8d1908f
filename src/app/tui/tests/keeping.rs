use super::*;
use crate::testing::{edited, table};
use crate::tui::store::{self, State};
use engine::spec::Spec;
use engine::study::analyse;

fn states(folder: &Path) -> Vec<PathBuf> {
    let kept = std::fs::read_dir(store::folder(&folder.join("state"), &folder.join("wards.csv"))).into_iter().flatten();
    kept.map(|entry| entry.unwrap().path()).filter(|path| path.extension().unwrap() == "json").collect()
}

#[test]
fn saving_keeps_comments_and_asks_before_replacing_what_it_did_not_load() {
    let (mut driver, folder) = wards("");
    let own = folder.path().join("wards.clustmatch.toml");
    let other = folder.path().join("other.toml");
    assert_shows(&driver.press("j s⏎"), "Saved");
    assert!(std::fs::read_to_string(&own).unwrap().contains("# Agreed in March"));
    assert_eq!(
        analyse(&table(WARDS).into(), &Spec::load(&own).unwrap()).unwrap().estimates,
        driver.session().current().unwrap().estimates
    );

    std::fs::write(&other, "seed = 5").unwrap();
    assert_shows(&driver.press(&format!("s⌫{}⏎", other.display())), "Replace");
    driver.press("n");
    assert_eq!(std::fs::read_to_string(&other).unwrap(), "seed = 5");
    std::fs::write(&own, "seed = 6").unwrap();
    assert_shows(&driver.press("s⏎"), "Replace");
}

#[test]
fn the_export_lists_the_specs_tried_and_asks_before_replacing() {
    let (mut driver, folder) = wards("");
    let keys = format!("e⌫{}⏎", folder.path().join("out").display());
    assert_shows(&driver.press(&format!("j {keys}")), "Exported");
    let report = std::fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    assert!(report.contains("2 specifications were tried") && report.contains("-age"));
    assert_shows(&driver.press(&keys), "Replace");
}

#[test]
fn lost_work_is_offered_back_and_changed_data_are_noticed() {
    let (mut driver, folder) = wards("");
    driver.press("bj ");
    let spec = driver.session().spec.clone();
    std::fs::write(folder.path().join("wards.csv"), edited(WARDS, "cost", |_, _| "1".to_owned())).unwrap();
    assert_shows(&driver.press("uU"), "file changed");
    drop(driver);
    let mut driver = Driver::open(folder.path());
    assert_shows(&driver.screen(), "was cut off");
    assert_shows(&driver.screen(), "The data have changed");
    assert_shows(&driver.press("y"), "BLIND");
    assert_eq!((&driver.session().spec, driver.session().trials.len()), (&spec, 3));
}

#[test]
fn two_copies_histories_are_merged() {
    let (mut first, folder) = wards("");
    first.press(" ");
    while states(folder.path()).iter().all(|path| State::read(path).unwrap().trials.len() < 2) {
        std::thread::yield_now();
    }
    let mut second = Driver::open(folder.path());
    assert!(second.app.overlay.is_none());
    second.press("j j ");
    first.press("jjj ");
    let tried = [&first, &second].map(|copy| copy.session().trials.clone());
    drop(first);

    second.press(&format!("e⌫{}⏎", folder.path().join("out").display()));
    let report = std::fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    assert!(report.contains("5 specifications were tried"));
    drop(second);

    let mut third = Driver::open(folder.path());
    assert_shows(&third.press("n"), "5 tried");
    assert!(tried.iter().flatten().all(|trial| third.session().trial_of(&trial.spec).is_some()));
}

#[test]
fn a_state_folder_that_cannot_be_written_is_reported_and_work_goes_on() {
    let folder = folder(WARDS, Some(""));
    let mut driver = Driver::with_state(folder.path(), folder.path().join("wards.csv/state"));
    driver.rush(" ");
    while !driver.session().store_failed {
        driver.app.handle(driver.inbox.recv().unwrap());
    }
    assert_shows(&driver.screen(), "History is not being kept");
    driver.settle();
    assert_eq!(driver.session().trials.len(), 2);
}

#[test]
fn a_format_1_state_opens_whole_and_a_newer_one_is_left_alone() {
    let text = include_str!("../../../../tests/stored/state-v1.json");
    let state = State::read("../../tests/stored/state-v1.json".as_ref()).unwrap();
    crate::testing::assert_keeps(&serde_json::json!(state), &serde_json::from_str(text).unwrap());

    let folder = folder(WARDS, Some(""));
    let kept = store::folder(&folder.path().join("state"), &folder.path().join("wards.csv"));
    std::fs::create_dir_all(&kept).unwrap();
    std::fs::write(kept.join("1.json"), text).unwrap();
    assert_shows(&Driver::open(folder.path()).press("yh"), "Revealed after #2");
    std::fs::write(kept.join("1.json"), r#"{"version": 99}"#).unwrap();
    let mut driver = Driver::open(folder.path());
    assert_shows(&driver.screen().replace('\n', ""), "newer release");
    driver.press(" ");
    drop(driver);
    assert_eq!(std::fs::read_to_string(kept.join("1.json")).unwrap(), r#"{"version": 99}"#);
}

#[test]
fn a_spec_that_names_a_lost_column_opens_in_set_up() {
    let folder = folder(&WARDS.replacen("dose", "dose_mg", 1), Some(""));
    let screen = Driver::open(folder.path()).screen();
    assert!(screen.contains("Set up") && screen.contains("no column `dose`"), "{screen}");
}

#[test]
fn declining_the_earlier_spec_keeps_its_history_and_undo_never_reaches_a_guess() {
    let folder = folder(WARDS, None);
    Driver::open(folder.path()).press("cjj ⏎ q");
    let mut driver = Driver::open(folder.path());
    assert_shows(&driver.press("yu"), "Nothing to undo");
    drop(driver);
    assert_shows(&Driver::open(folder.path()).press("nc⏎"), "3 tried");
}

#[test]
fn a_format_2_state_opens_whole_and_its_blind_trial_is_completed() {
    let text = include_str!("../../../../tests/stored/state-v2.json");
    let state = State::read("../../tests/stored/state-v2.json".as_ref()).unwrap();
    crate::testing::assert_keeps(&serde_json::json!(state), &serde_json::from_str(text).unwrap());
    assert_eq!(state.trials[3].measure, None);

    let folder = folder(WARDS, Some(""));
    let kept = store::folder(&folder.path().join("state"), &folder.path().join("wards.csv"));
    std::fs::create_dir_all(&kept).unwrap();
    std::fs::write(kept.join("1.json"), text).unwrap();
    let mut driver = Driver::open(folder.path());
    assert_shows(&driver.press("nbyh"), "Revealed after #4");
    assert!(driver.session().trials[3].results[0].estimate.is_some());
}

#[test]
fn numbers_are_vouched_for_only_if_they_are_the_files_and_the_specs() {
    let (mut driver, folder) = wards("");
    assert_shows(&driver.press("h ⎋s⏎"), "gives these");
    driver.rush("j s⏎");
    assert_shows(&driver.screen(), "Saved. There is no current");
    driver.settle();

    let flipped = edited(WARDS, "y", |_, cell| (-crate::testing::number(cell, "y")).to_string());
    std::fs::write(folder.path().join("wards.csv"), flipped).unwrap();
    assert_shows(&driver.press("s⏎"), "! Saved, but");
    for key in ["e", "y"] {
        assert_shows(&driver.press(key), "has changed since it was read");
    }

    assert_shows(&driver.press("R"), "Pinned on other data: #1");
    assert_shows(&driver.press("h"), "#1p!");
    driver.press(&format!("⎋e⌫{}⏎", folder.path().join("out").display()));
    let report = std::fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    assert!(report.contains("1 (other data)") && !folder.path().join("out/specs.svg").exists());
}
