//! Dates and times, as days since 1970.

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, Timelike};

use crate::spec::DateOrder;

pub const SECONDS_A_DAY: f64 = 86_400.0;

const UNAMBIGUOUS: [&str; 11] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d.%m.%Y",
    "%d %B %Y",
    "%d-%b-%Y",
    "%d%b%Y",
    "%B %d, %Y",
    "%B %d %Y",
    "%d-%b-%y",
    "%d.%m.%y",
];

pub fn days(moment: NaiveDateTime) -> f64 {
    moment.and_utc().timestamp_millis() as f64 / (1000.0 * SECONDS_A_DAY)
}

pub fn parse(text: &str, order: DateOrder) -> Option<f64> {
    if !(6..=40).contains(&text.len())
        || text.bytes().filter(u8::is_ascii_digit).count() < 3
        || !text.ends_with(|c: char| c.is_ascii_digit() || "ZMmC".contains(c))
    {
        return None;
    }
    let ordered = match order {
        DateOrder::DayFirst => ["%d/%m/%Y", "%d-%m-%Y", "%d/%m/%y"],
        DateOrder::MonthFirst => ["%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y"],
    };
    UNAMBIGUOUS.iter().chain(&ordered).find_map(|&pattern| {
        let (date, rest) = NaiveDate::parse_and_remainder(text, pattern).ok()?;
        // A dotted code such as 1.2.10 is no date: a two-digit year needs two-digit companions.
        let dotted_code = pattern == "%d.%m.%y" && text.len() - rest.len() != 8;
        if date.year() < 1000 || dotted_code {
            return None;
        }
        Some(days(date.into()) + time_of_day(rest)?)
    })
}

/// The share of a day in what follows a date, less any offset from UTC.
fn time_of_day(text: &str) -> Option<f64> {
    if text.is_empty() {
        return Some(0.0);
    }
    let text = text.strip_prefix(['T', ' '])?;
    ["%I:%M:%S %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M"].iter().find_map(|pattern| {
        let (time, zone) = NaiveTime::parse_and_remainder(text, pattern).ok()?;
        let offset = match zone.trim() {
            "" | "Z" | "UTC" => 0,
            zone => zone.parse::<chrono::FixedOffset>().ok()?.local_minus_utc(),
        };
        let seconds = f64::from(time.num_seconds_from_midnight()) + f64::from(time.nanosecond()) * 1e-9;
        Some((seconds - f64::from(offset)) / SECONDS_A_DAY)
    })
}

/// ISO 8601, with the time only if it is not midnight.
pub fn spell(days: f64) -> String {
    match DateTime::from_timestamp_millis((days * SECONDS_A_DAY * 1000.0).round() as i64) {
        Some(moment) if days.fract() == 0.0 => moment.date_naive().to_string(),
        Some(moment) => moment.naive_utc().to_string(),
        None => days.to_string(),
    }
}
