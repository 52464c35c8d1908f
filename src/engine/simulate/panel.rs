//! A synthetic panel: forest cover around villages, some of which join a payment scheme.

use rand::RngExt;

use super::solve::rounded;
use crate::numeric::distribution::expit;
use crate::numeric::random::{Stream, normal};
use table::{Column, Table};

pub const EFFECT: f64 = 2.0;
pub const SPEC: &str = r#"
[columns]
outcome = "forest_cover"
treatment = "paid"
unit_covariates = ["road_km", "slope"]

[panel]
unit = "village"
time = "year"
start = 2019
"#;

const VILLAGES: u32 = 150;
const YEARS: std::ops::Range<i32> = 2015..2022;
const START: i32 = 2019;

/// Remote villages join more often, and lose forest more slowly. So do those with more forest, which differencing removes.
pub fn draw(draws: &mut Stream) -> Table {
    let mut rows = Vec::new();
    for _ in 0..VILLAGES {
        let [remoteness, steepness, richness] = std::array::from_fn(|_| normal(draws));
        let joins = draws.random::<f64>() < expit(-0.8 + 0.7 * remoteness + 0.3 * steepness + 0.5 * richness);
        let yearly_loss = 1.2 - 0.4 * remoteness - 0.2 * steepness;
        for year in YEARS {
            let paid = f64::from(joins && year >= START);
            let cover =
                60.0 + 8.0 * richness - yearly_loss * f64::from(year - YEARS.start) + EFFECT * paid + normal(draws);
            rows.push([f64::from(year), paid, 20.0 + 5.0 * remoteness, 12.0 + 3.0 * steepness, cover]);
        }
    }

    let codes = (0..VILLAGES).flat_map(|village| YEARS.map(move |_| village)).collect();
    let mut columns = vec![Column::of_text("village", codes, (1..=VILLAGES).map(|village| format!("V{village:03}")))];
    for (index, name) in ["year", "paid", "road_km", "slope", "forest_cover"].into_iter().enumerate() {
        columns.push(Column::of_numbers(name, rows.iter().map(|row| rounded(row[index], 1)).collect()));
    }
    Table::of_columns("panel", columns)
}
