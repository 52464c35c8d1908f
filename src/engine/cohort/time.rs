//! Whether a column holds time. It may show that by its type, its name or its values.

use super::timing::words;
use table::{Column, Kind, Profile};

const MOST_PERIODS: usize = 1000;
const PERIODS: &[&str] = &[
    "year",
    "yr",
    "wave",
    "period",
    "round",
    "date",
    "month",
    "quarter",
    "qtr",
    "week",
    "day",
    "visit",
    "season",
    "semester",
    "timepoint",
    "occasion",
    "año",
    "ano",
    "anio",
    "année",
    "annee",
    "anno",
    "jahr",
    "jaar",
];
/// Beside these, such a word is in a rate, a count, a length of time, or a date that is fixed for the unit.
const NOT_PERIODS: &[&str] = &[
    "per",
    "since",
    "to",
    "birth",
    "born",
    "first",
    "last",
    "prior",
    "past",
    "established",
    "count",
    "total",
    "n",
    "age",
];
/// "Time" is mostly a duration, unless it stands alone or beside these.
const WITH_TIME: &[&str] = &["time", "point", "index", "id", "step", "calendar", "survey"];

fn is_named_like_time(name: &str) -> bool {
    let mut words = words(name);
    words.retain(|word| !word.is_empty());
    let has_any = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    let is_time_alone = has_any(&["time"]) && words.iter().all(|word| WITH_TIME.contains(&word.as_str()));
    let is_rate = words.windows(2).any(|pair| is_plural(&pair[0]) && PERIODS.contains(&pair[1].as_str()));
    (has_any(PERIODS) || is_time_alone || words == ["post"]) && !has_any(NOT_PERIODS) && !is_rate
}

/// As `hours` is in `hours_week`, and `census` is not in `census_year`.
fn is_plural(word: &str) -> bool {
    word.len() > 3 && word.ends_with('s') && !["ss", "us", "is"].iter().any(|ending| word.ends_with(ending))
}

/// Whether every value begins with a year, as 2020, 2020.25, 202003 and 2020Q1 do.
pub fn holds_years(column: &Column) -> bool {
    let is_year = |year: f64| (1900.0..2100.0).contains(&year);
    let has_year = |row: usize| match column.number(row) {
        number if column.is_quantity() => is_year(number) || (is_year(number / 100.0) && number % 100.0 <= 12.0),
        _ => column.text(row).get(..4).is_some_and(|year| year.parse().is_ok_and(is_year)),
    };
    let mut known = (0..column.len()).filter(|&row| !column.is_blank(row)).peekable();
    known.peek().is_some() && known.all(has_year)
}

/// Dates, years, or a column with a name such as `wave`.
pub fn looks_like_time(column: &Column) -> bool {
    // A measurement such as `income_year` has more values than periods would.
    let is_measurement =
        || column.is_quantity() && Profile::measure(column).distinct > MOST_PERIODS.min(column.len() / 2);
    column.kind == Kind::Date || (is_named_like_time(&column.name) && !is_measurement()) || holds_years(column)
}
