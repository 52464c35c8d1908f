//! Coordinates in set-up, the map, and the plot of shared noise.

use insta::assert_snapshot;

use super::*;
use crate::testing::PLACES;
use crate::testing::{edited, number};

/// The wards, spread over the western Pacific and across the date line.
fn in_the_pacific() -> String {
    let ward = |cell: &dyn Fn(&str) -> String| cell("ward")[1..].parse::<f64>().unwrap();
    let csv = edited(WARDS, "lon", |_, cell| {
        ((ward(cell) * 17.0 % 60.0 + 325.0 + number(cell, "age") / 50.0) % 360.0 - 180.0).to_string()
    });
    edited(&csv, "lat", |_, cell| (-45.0 + ward(cell) * 0.9).to_string())
}

#[test]
fn set_up_guesses_the_coordinates() {
    let folder = folder(&in_the_pacific(), None);
    let driver = Driver::open(folder.path());
    assert_eq!(driver.session().spec.columns.coordinates().unwrap(), ["lon", "lat"]);
}

#[test]
fn the_map_fits_pans_and_zooms_in_blind_mode_too() {
    let folder = folder(&in_the_pacific(), Some(PLACES));
    let mut driver = Driver::open_blind(folder.path());
    let whole = driver.press("M");
    assert_snapshot!("map", whole);
    for keys in ["+", "→", "⏎⏎", "-"] {
        assert_ne!(driver.press(keys), whole, "{keys}");
        assert_eq!(driver.press("0"), whole);
    }
    assert_shows(&driver.press("j"), "2/40");
    assert_shows(&driver.press("e"), "Map · ATT");
    assert_shows(&driver.press("⎋N"), "blind mode hides");
}

#[test]
fn shared_noise_is_plotted_and_both_views_fit_any_terminal() {
    let folder = folder(&in_the_pacific(), Some(PLACES));
    let mut driver = Driver::open(folder.path());
    assert_snapshot!("neighbours", driver.press("N"));
    for size in [(80, 24), (81, 25), (200, 60), (20, 5)] {
        driver.size = size;
        let screens = driver.press("⎋M") + &driver.press("⎋N");
        assert!(size.0 < 80 || screens.contains("km high") && screens.contains("Moran"));
    }
    assert_shows(&wards("").0.press("M"), "needs places");
}
