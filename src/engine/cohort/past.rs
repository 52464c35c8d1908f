//! Clusters that are one unit seen at several times, so that its earlier rows pass for controls.

use super::Cohort;
use crate::numeric::summary::range;
use crate::spec::Cure;
use crate::warning::{Code, Warning};
use base::arm::{Arm, ByArm};
use base::words::{count, quoted};
use table::{Case, Column, Kind, Table};

/// A column orders the arms if it does so in this share of the clusters that hold both.
const MOSTLY: f64 = 0.9;
/// And if the log of the chance that noise would do so is below this.
const BY_CHANCE: f64 = -9.0;

/// A warning, if a column that is not in use looks like time and puts one arm after the other inside clusters.
pub fn check(table: &Table, cohort: &Cohort) -> Option<Warning> {
    let options = &cohort.options;
    let mixed = cohort.mixed_clusters();
    let is_unused = |column: &&Column| {
        options.columns.level_of(&column.name).is_none()
            && !options.exact.contains(&column.name)
            && options.roles.iter().all(|(_, holder)| *holder != column.name)
            && !super::is_ruled_out(column, table, &options.columns)
    };
    let mut columns = table
        .columns
        .iter()
        .filter(|column| mixed > 0 && (column.is_quantity() || is_period(column)))
        .filter(is_unused);
    let (column, ordered) = columns.find_map(|column| Some((column, clusters_in_order(column, cohort, mixed)?)))?;

    let finding = format!(
        "In {} of the {} clusters with both arms, one arm's rows all come later in {}. Units are then compared with \
         their own past, and a trend over time passes for an effect.",
        count(ordered),
        count(mixed),
        quoted(&column.name)
    );
    Some(Warning::curable(Code::OwnPast, finding, [Cure::Exact(column.name.clone())]))
}

/// The number of clusters in which the column puts one arm wholly after the other, if that is too many for chance.
fn clusters_in_order(column: &Column, cohort: &Cohort, mixed: usize) -> Option<usize> {
    let ranks = (!column.is_quantity()).then(|| column.categories(Case::Fold).codes);
    let time = |row: usize| match (&ranks, cohort.source[row] as usize) {
        (Some(ranks), row) if !column.is_blank(row) => f64::from(ranks[row]),
        (_, row) => column.number(row),
    };
    let mut later = ByArm::<usize>::default();
    let mut unordered = 0;
    let mut log_chance = 0.0;

    for span in cohort.spans() {
        let rows = ByArm::from_fn(|arm| span.clone().filter(move |&row| cohort.arm(row) == arm));
        let sizes = rows.clone().map(Iterator::count);
        if sizes.control == 0 || sizes.treated == 0 {
            continue;
        }

        let ByArm { control, treated } = rows.map(|rows| range(rows.map(time)));
        if control.1 < treated.0 {
            later.treated += 1;
        } else if treated.1 < control.0 {
            later.control += 1;
        } else {
            unordered += 1;
            if unordered as f64 > (1.0 - MOSTLY) * mixed as f64 {
                return None;
            }
            continue;
        }
        log_chance -= (1..=sizes.treated).map(|step| ((sizes.control + step) as f64 / step as f64).ln()).sum::<f64>();
    }

    let ordered = later.control.max(later.treated);
    (ordered as f64 >= MOSTLY * mixed as f64 && log_chance < BY_CHANCE && is_like_time(column, cohort))
        .then_some(ordered)
}

/// Text that begins with a year, such as 2020-01 or 2020Q1, and so sorts by time.
fn is_period(column: &Column) -> bool {
    let has_year = |row| {
        column.text(row).get(..4).is_some_and(|year| year.parse().is_ok_and(|year: u16| (1900..2100).contains(&year)))
    };
    (0..column.len()).all(|row| column.is_blank(row) || has_year(row))
}

/// Dates, or whole numbers or twelfths that vary in the controls. A dose, or a copy of the treatment, does not.
fn is_like_time(column: &Column, cohort: &Cohort) -> bool {
    let times: Vec<f64> = cohort.source.iter().map(|&row| column.number(row as usize)).collect();
    let in_controls = cohort.range_in(Arm::Control, &times);
    let is_regular = times.iter().all(|time| time.is_nan() || (12.0 * time - (12.0 * time).round()).abs() < 0.05);
    column.kind != Kind::Number || in_controls.start() < in_controls.end() && is_regular && !column.is_named_like_id()
}
