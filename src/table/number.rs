//! Numbers, truth values and blanks, as people spell them.

use super::date;
use crate::spellings::Padding;
use crate::{Decimal, Input};

/// What the plain numbers of a column have shown about how they are written.
#[derive(Debug, Clone, Copy, Default)]
pub struct Marks {
    pub point: bool,
    pub comma: bool,
    /// Some mark cannot be a thousands separator.
    pub settled: bool,
    /// A bit for each count of decimals seen.
    widths: u64,
    trailing_zero: bool,
    /// Some number has no mark.
    bare: bool,
}

impl Marks {
    /// Adds what another stretch of the same column has shown.
    pub fn merge(&mut self, other: Self) {
        self.point |= other.point;
        self.comma |= other.comma;
        self.settled |= other.settled;
        self.widths |= other.widths;
        self.trailing_zero |= other.trailing_zero;
        self.bare |= other.bare;
    }

    /// The zeros that its numbers end with, unless the text [must be kept](Self::needs_text).
    pub(crate) fn padding(self) -> Padding {
        if self.widths == 0 || self.comma {
            return Padding::default();
        }
        let decimals = if self.trailing_zero { self.widths.trailing_zeros() as usize } else { 1 };
        Padding { decimals, of_whole_numbers: !self.bare }
    }

    /// Whether the text must be kept: the marks conflict, or `1.1` and `1.10` may be two identifiers.
    pub fn needs_text(self) -> bool {
        (self.point && self.comma) || (self.trailing_zero && self.widths.count_ones() > 1)
    }

    /// The decimal mark seen, or `None` if no number had one. The comma wins if both were seen.
    pub fn mark(self) -> Option<Decimal> {
        (self.point || self.comma).then_some(if self.comma { Decimal::Comma } else { Decimal::Point })
    }
}

const POWERS: [f64; 20] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19];

/// The fast path: digits with at most one mark. Anything that might be an identifier gives `None`.
#[inline]
pub fn plain(cell: &[u8], marks: &mut Marks) -> Option<f64> {
    let (negative, body) = cell.strip_prefix(b"-").map_or((false, cell), |rest| (true, rest));
    let mut mantissa = 0u64;
    let mut digits = |from: usize| {
        let run = body[from..].iter().take_while(|byte| byte.is_ascii_digit());
        run.map(|byte| mantissa = mantissa.wrapping_mul(10).wrapping_add(u64::from(byte - b'0'))).count()
    };
    let whole = digits(0);
    if whole > 15 || (whole > 1 && body[0] == b'0') {
        return None;
    }
    let mark = body.get(whole).copied().filter(|byte| matches!(byte, b'.' | b','));
    let decimals = if mark.is_some() { digits(whole + 1) } else { 0 };
    let exponent = &body[whole + usize::from(mark.is_some()) + decimals..];
    let signed_exponent = matches!(exponent, [b'e' | b'E', b'+' | b'-', ..]);
    if whole + decimals == 0 || (mark.is_some() && decimals == 0) || !(exponent.is_empty() || signed_exponent) {
        return None;
    }
    marks.bare |= mark.is_none();
    if let Some(mark) = mark {
        marks.point |= mark == b'.';
        marks.comma |= mark == b',';
        marks.settled |= decimals != 3 || !(1..=3).contains(&whole) || body[0] == b'0' || signed_exponent;
        if !signed_exponent {
            marks.widths |= 1 << decimals.min(63);
            marks.trailing_zero |= decimals > 1 && body[whole + decimals] == b'0';
        }
    }
    // Both operands are exact, so one division rounds correctly.
    let value = if exponent.is_empty() && whole + decimals <= 19 && mantissa < 1 << 53 {
        mantissa as f64 / POWERS[decimals]
    } else if mark == Some(b',') {
        fast_float2::parse([&body[..whole], b".", &body[whole + 1..]].concat()).ok()?
    } else {
        fast_float2::parse(body).ok()?
    };
    Some(if negative { -value } else { value })
}

/// A number under one convention, with any thousands separators in their proper places.
pub fn parse(text: &str, decimal: Decimal) -> Option<f64> {
    let (mark, grouping) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (sign, body) = match text.strip_prefix(['-', '−', '–']) {
        Some(body) => (-1.0, body),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    if body.eq_ignore_ascii_case("inf") || body.eq_ignore_ascii_case("infinity") || body == "∞" {
        return Some(sign * f64::INFINITY);
    }
    if !body.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
        return None;
    }
    let (whole, fraction) = body.split_at(body.find([mark, 'e', 'E']).unwrap_or(body.len()));
    let groups: Vec<&str> = whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
    if let [first, middle @ .., last] = &groups[..] {
        // Threes, or the twos of lakh and crore.
        let even = middle.iter().all(|group| group.len() == 3) || middle.iter().all(|group| group.len() == 2);
        if !(1..=3).contains(&first.len()) || first.starts_with('0') || last.len() != 3 || !even {
            return None;
        }
    }
    if fraction.contains(grouping) {
        return None;
    }
    (groups.concat() + &fraction.replacen(mark, ".", 1)).parse::<f64>().ok().map(|value| sign * value)
}

/// Whether the text reads as a number with either a decimal point or a decimal comma.
pub fn is_number(text: &str) -> bool {
    parse(text, Decimal::Point).or_else(|| parse(text, Decimal::Comma)).is_some()
}

/// Digits that a number would not give back: a leading zero, or more than a double holds.
pub fn is_identifier(text: &str) -> bool {
    let inexact = || text.parse::<f64>().is_ok_and(|value| value >= (1u64 << 53) as f64);
    text.bytes().all(|byte| byte.is_ascii_digit()) && ((text.len() > 1 && text.starts_with('0')) || inexact())
}

/// A leading zero, as in a code such as 038.9.
pub fn is_padded(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..])
}

/// A level that stands for a range of numbers, such as `3+`, `<1` or `5-9`.
pub fn is_band(text: &str) -> bool {
    let text = text.to_lowercase();
    let before = ["<", ">", "<=", ">=", "≤", "≥", "under", "over", "less than", "more than", "up to", "at least"];
    let after = ["+", "or more", "or less", "or fewer", "or over", "and over", "and above", "plus"];
    let bound = before.iter().filter_map(|word| text.strip_prefix(word));
    let bound = bound.chain(after.iter().filter_map(|word| text.strip_suffix(word)));
    let mut ends = ["-", "–", "to"].iter().filter_map(|word| text.split_once(word));
    bound.map(str::trim).any(is_number) || ends.any(|(low, high)| is_number(low.trim()) && is_number(high.trim()))
}

pub const UNITS: [char; 6] = ['%', '$', '€', '£', '¥', '₹'];

/// The text without a currency or percent sign at either end.
pub fn without_unit(text: &str, unit: char) -> String {
    let (sign, body) = text.strip_prefix('-').map_or(("", text), |body| ("-", body));
    format!("{sign}{}", body.strip_prefix(unit).or_else(|| body.strip_suffix(unit)).unwrap_or(body).trim())
}

/// The meaning of true/false and yes/no, in any case.
pub fn truth(text: &str) -> Option<bool> {
    let is = |words: [&str; 2]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    (is(["true", "yes"]) || is(["false", "no"])).then(|| is(["true", "yes"]))
}

/// The spellings of a missing value.
#[derive(Debug, Clone)]
pub struct Blanks {
    /// The user's own, in place of the usual ones.
    chosen: Option<Vec<String>>,
    numbers: Vec<f64>,
    dates: Vec<f64>,
}

impl Blanks {
    /// The codes in `input.missing` if that is set, and otherwise the usual ones, such as `NA`.
    pub fn from_input(input: &Input) -> Self {
        let chosen = input.missing.as_ref().map(|labels| labels.iter().map(ToString::to_string).collect::<Vec<_>>());
        let numbers = chosen.iter().flatten().filter_map(|text| text.parse().ok()).collect();
        let dates = chosen.iter().flatten().filter_map(|text| date::iso_date(text)).collect();
        Self { chosen, numbers, dates }
    }

    /// Whether `input.missing` was left unset, so that `NA`, `NULL` and the like are blanks.
    pub fn are_usual(&self) -> bool {
        self.chosen.is_none()
    }

    /// Whether trimmed text is a blank in any column.
    pub fn holds(&self, text: &str) -> bool {
        text.is_empty()
            || match &self.chosen {
                Some(chosen) => chosen.iter().any(|word| word == text),
                None => matches!(
                    text,
                    "NA" | "N/A" | "n/a" | "NaN" | "nan" | "." | "#N/A" | "<NA>" | "NULL" | "null" | "\\N" | "NaT"
                ),
            }
    }

    /// Among numbers, case does not matter, and Stata's `.a` to `.z` are blanks too.
    pub fn holds_among_numbers(&self, text: &str) -> bool {
        let usual = || {
            ["na", "n/a", "nan", "null", "#n/a"].iter().any(|word| text.eq_ignore_ascii_case(word))
                || matches!(text.as_bytes(), [b'.', b'a'..=b'z'])
        };
        self.holds(text) || (self.are_usual() && usual())
    }

    /// Whether the user listed this very text.
    pub fn lists(&self, text: &str) -> bool {
        self.chosen.iter().flatten().any(|word| word == text)
    }

    /// Whether `input.missing` lists this very date, which is given in days since 1970.
    pub fn holds_date(&self, days: f64) -> bool {
        self.dates.contains(&days)
    }

    /// A code with a fraction, such as 999.9, may have passed through single precision on its way here.
    pub fn holds_number(&self, number: f64) -> bool {
        self.numbers.iter().any(|&code| number == code || (code.fract() != 0.0 && number as f32 == code as f32))
    }

    /// Blanks the codes among numbers that were stored to so many binary digits.
    pub fn screen_all(&self, numbers: &mut [f64], digits: u32) {
        for &code in &self.numbers {
            let last_digit = (code.abs().log2().floor() + 1.0 - f64::from(digits)).exp2();
            for number in numbers.iter_mut() {
                if self.holds_number(*number) || (*number - code).abs() < last_digit {
                    *number = f64::NAN;
                }
            }
        }
    }
}
