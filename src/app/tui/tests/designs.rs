//! The schemes' options, and finding a design.

use insta::assert_snapshot;

use super::*;
use engine::spec::{Choice, Method};

#[test]
fn a_design_is_found_and_adopted_in_blind_mode() {
    let folder = folder(WARDS, Some("prepare.lasso=false"));
    let mut driver = Driver::open_blind(folder.path());
    let before = driver.session().spec.clone();
    assert_snapshot!("designs", driver.press("D→"));

    assert_shows(&driver.press("⏎"), "Adopted");
    assert_ne!(driver.session().spec, before);
    assert!(driver.session().analysis.is_none() && driver.session().current_design().is_some());
    driver.press("u");
    assert_eq!(driver.session().spec, before);
}

#[test]
fn every_view_opens_under_every_scheme() {
    let (mut driver, _folder) = wards("columns.unit_covariates=age,smoker");
    for method in Method::ALL.iter().filter(|&&method| method != Method::ClusterPairs) {
        driver.set(&format!("matching.method={}", method.name()));
        assert!(driver.session().current().is_some(), "{method:?}");
        for keys in ["m→", "o→", "h", "w", "4j⏎", "3→⏎"] {
            assert!(!driver.press(keys).contains("did not work"), "{method:?} {keys}");
            driver.press("⎋");
        }
    }
}

#[test]
fn a_caliper_in_own_units_is_set_from_the_list_and_dropped_with_its_scheme() {
    let (mut driver, _folder) = wards("");
    assert_shows(&driver.press("/age⏎l2⏎"), "~");
    assert_eq!(driver.session().spec.matching.calipers["age"], 2.0);

    driver.go_to("Method").press("←");
    assert_eq!(driver.session().spec.matching.method, Method::Balance);
    assert!(driver.session().spec.matching.calipers.is_empty() && driver.session().current().is_some());
}
