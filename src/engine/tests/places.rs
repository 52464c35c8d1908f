//! Coordinates, the buffer and the radius.

use super::*;
use crate::numeric::random::normal;

/// Ten treated rows on the date line, and a control at each whole degree east of it, which is 111 km.
fn strip() -> String {
    synthetic("treated,age,y,lon,lat", 30, 0, |row, draws| {
        let east = row.saturating_sub(9) as f64;
        [f64::from(row < 10), normal(draws), normal(draws), if row < 10 { 180.0 } else { east - 180.0 }, 0.0]
    })
}

fn on_strip(csv: &str, changes: &str) -> Result<Analysis> {
    run(csv, &format!("{NO_CLUSTERS} columns.unit_covariates=age {PLACES} {changes}"))
}

#[test]
fn the_buffer_and_the_radius_reach_across_the_date_line_and_say_what_they_cost() {
    let analysis = on_strip(&strip(), "matching.buffer_km=350 matching.radius_km=1000").unwrap();
    assert_eq!((analysis.cohort().notes.losses.in_buffer, analysis.cohort().len()), (3, 27));
    let notes = warning(&analysis, Code::Places);
    assert!(
        notes.contains("left out 3 of 20 control rows") && notes.contains("0 treated rows and 12 control rows"),
        "{notes}"
    );

    let apart = analysis.matched.geography.as_ref().unwrap().partners_km.as_ref().unwrap();
    assert!(apart.least > 350.0 && apart.most <= 1000.0);
}

#[test]
fn a_treated_row_that_is_dropped_still_has_its_buffer() {
    let moved = edited(&strip(), "lon", |row, cell| if row == 0 { "-170".to_owned() } else { cell("lon") });
    let csv = edited(&moved, "y", |row, cell| if row == 0 { String::new() } else { cell("y") });
    assert_eq!(on_strip(&csv, "matching.buffer_km=50").unwrap().cohort().notes.losses.in_buffer, 1);

    let nowhere = edited(&csv, "lat", |row, cell| if row == 0 { String::new() } else { cell("lat") });
    assert!(
        warning(&on_strip(&nowhere, "matching.buffer_km=50").unwrap(), Code::RowsDropped)
            .contains("no buffer around 1 treated row")
    );
}

#[test]
fn coordinates_that_are_not_degrees_are_refused_with_their_cause() {
    let with = |column, change: fn(usize, f64) -> f64| {
        edited(&strip(), column, |row, cell| change(row, number(cell, column)).to_string())
    };
    let cases = [
        (strip(), "columns.longitude=lat columns.latitude=lon", "swapped"),
        (strip().replace("lon,lat", "east,north"), "columns.longitude=north columns.latitude=east", "swapped"),
        (with("lat", |row, _| 5_400_000.0 + row as f64), "", "projected"),
        (with("lat", |row, value| if row == 4 { -999.0 } else { value }), "", "input.missing"),
        (with("lat", |row, value| if row == 4 { -99.0 } else { value }), "", "input.missing"),
        (strip(), "columns.latitude=", "both"),
        (strip(), "matching.buffer_km=9000", "every control"),
        (strip(), "matching.method=ipw matching.radius_km=500", "radius_km"),
    ];
    for (csv, changes, cause) in cases {
        let error = on_strip(&csv, changes).unwrap_err().to_string();
        assert!(error.contains(cause), "{changes}: {error}");
    }
}

#[test]
fn unused_coordinates_are_pointed_out() {
    let csv = edited(&strip(), "lat", |row, _| (row as f64 / 7.0).to_string());
    assert!(
        warning(&on_strip(&csv, "columns.longitude= columns.latitude=").unwrap(), Code::Coordinates)
            .contains("`lon` and `lat`")
    );
    assert_eq!(warning(&on_strip(&csv, "").unwrap(), Code::Coordinates), "");
}

#[test]
fn the_map_fits_rows_that_straddle_the_date_line_and_links_a_cluster_to_its_partners() {
    let analysis = on_strip(&strip(), "matching.method=greedy").unwrap();
    let atlas = crate::checks::atlas::Atlas::gather(analysis.design(), crate::matching::Estimand::Att).unwrap();
    let [west, east] = atlas.whole().bounds(2.0)[0];
    assert!(east - west < 25.0 && atlas.sites.iter().all(|site| (west..east).contains(&site.at[0])));
    assert_eq!(atlas.sites.iter().filter(|site| site.weight == 0.0).count(), 10);

    let links = atlas.links(analysis.design(), 0).unwrap();
    assert_close(links.median_km.unwrap(), 111.195 * (links.to[0][0] - links.from[0]), 0.01);
}
