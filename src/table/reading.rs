//! Tries a column's distinct values as numbers and as dates, under each convention.

use foldhash::HashMap;

use super::column::Kind;
use super::infer::Rules;
use super::{date, number};
use crate::{DateOrder, Decimal};

/// The distinct values of a column, with how many rows hold each; none for a blank.
#[derive(Clone)]
pub struct Distinct<'a> {
    pub texts: Vec<&'a str>,
    pub counts: Vec<usize>,
}

/// The values of a column under one convention.
pub struct Reading {
    pub kind: Kind,
    /// NaN for each value that does not fit.
    pub numbers: Vec<f64>,
    /// A value that another convention, which fits as well, reads differently.
    pub disputed: Option<usize>,
    /// The rows whose value fits.
    fitting: usize,
}

impl<'a> Distinct<'a> {
    /// The values that are not blank, without regard to how many rows hold each.
    pub fn present(&self) -> impl Iterator<Item = &'a str> + Clone {
        self.texts.iter().zip(&self.counts).filter(|(_, count)| **count > 0).map(|(text, _)| *text)
    }

    /// A copy in which the values that `is_blank` picks have a count of zero, so that every value keeps its position.
    pub fn without(&self, is_blank: impl Fn(&str) -> bool) -> Self {
        let counts = self.texts.iter().zip(&self.counts).map(|(text, &count)| if is_blank(text) { 0 } else { count });
        Self { texts: self.texts.clone(), counts: counts.collect() }
    }

    /// The sign of a currency or of percent, if most values have it.
    pub fn unit(&self) -> Option<char> {
        let first = self.present().take(100);
        let is_usual =
            |unit: &char| 2 * first.clone().filter(|text| text.contains(*unit)).count() > first.clone().count();
        number::UNITS.into_iter().find(is_usual)
    }

    /// As numbers or dates, if most of the rows are.
    pub fn as_quantity(&self, typed: &HashMap<u32, f64>, rules: &Rules) -> Option<Reading> {
        let numbers = Some(self.as_numbers(typed, rules)).filter(|reading| reading.fitting > 0);
        numbers.or_else(|| Some(self.as_dates(rules)).filter(|reading| reading.fitting > 0))
    }

    fn as_numbers(&self, typed: &HashMap<u32, f64>, rules: &Rules) -> Reading {
        let unit = self.unit();
        let under = |decimal| {
            self.read(Kind::Number, |index, text| match (typed.get(&(index as u32)), unit) {
                (Some(&number), None) => Some(number),
                (None, None) => number::parse(text, decimal),
                // A bare 0.5 among percentages could mean either thing.
                (_, Some(unit)) => number::parse(&number::without_unit(text, unit), decimal)
                    .filter(|_| unit != '%' || text.contains(unit)),
            })
        };

        let usual = rules.point_is_usual && !self.present().any(|text| text.contains(','));
        let point_wins = rules.evident.map(|mark| mark == Decimal::Point).or(usual.then_some(true));
        rules.chosen.map_or_else(|| better(under(Decimal::Point), under(Decimal::Comma), point_wins), under)
    }

    fn as_dates(&self, rules: &Rules) -> Reading {
        let latest_year = rules.latest_year.unwrap_or(date::LATEST_YEAR);
        let under = |order| self.read(Kind::Date, |_, text| Some(date::parse(text, order, latest_year)?.days));
        rules.dates.map_or_else(|| better(under(DateOrder::DayFirst), under(DateOrder::MonthFirst), None), under)
    }

    fn read(&self, kind: Kind, parse: impl Fn(usize, &str) -> Option<f64>) -> Reading {
        let mut reading = Reading { kind, numbers: vec![f64::NAN; self.texts.len()], disputed: None, fitting: 0 };
        let mut misfits = 0;
        let rows: usize = self.counts.iter().sum();
        for (index, &count) in self.counts.iter().enumerate().filter(|(_, count)| **count > 0) {
            match parse(index, self.texts[index]) {
                Some(number) => {
                    reading.numbers[index] = number;
                    reading.fitting += count;
                }
                None if 2 * (misfits + count) >= rows => return Reading { fitting: 0, ..reading },
                None => misfits += count,
            }
        }
        reading
    }
}

/// The reading that fits more rows. If two fit equally and disagree, `first_wins` may settle it.
fn better(first: Reading, second: Reading, first_wins: Option<bool>) -> Reading {
    if first.fitting != second.fitting {
        return if first.fitting > second.fitting { first } else { second };
    }
    let disputed = first.numbers.iter().zip(&second.numbers).position(|(a, b)| a != b && !a.is_nan() && !b.is_nan());
    match first_wins {
        Some(true) => first,
        Some(false) => second,
        None => Reading { disputed, ..first },
    }
}
