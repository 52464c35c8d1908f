//! Decides what a column of text holds, from all of its distinct values.

use foldhash::HashMap;

use super::categories::{code_numbers, recode};
use super::column::{Cells, Column, Fault, Kind, MISSING, Value};
use super::date;
use super::number::{self, Blanks};
use crate::spec::{DateOrder, Decimal, Input};
use crate::words::{quoted, quoted_list};

/// A column of text as its distinct values and a code for each row.
#[derive(Debug, Default)]
pub struct Dictionary {
    index: HashMap<Box<str>, u32>,
    /// The values that a spreadsheet stored as numbers, whatever their text looks like.
    typed: HashMap<u32, f64>,
    codes: Vec<u32>,
}

impl Dictionary {
    pub fn push(&mut self, text: &str) {
        let code = self.index.get(text).copied().unwrap_or_else(|| self.intern(text.into()));
        self.codes.push(code);
    }

    pub fn push_number(&mut self, number: f64) {
        self.push(&number.to_string());
        self.typed.extend(self.codes.last().map(|&code| (code, number)));
    }

    fn intern(&mut self, text: Box<str>) -> u32 {
        let fresh = self.index.len() as u32;
        *self.index.entry(text).or_insert(fresh)
    }

    /// Adds the rows of another dictionary after this one's.
    pub fn append(&mut self, other: Self) {
        let (texts, codes, _) = other.into_parts();
        let new: Vec<u32> = texts.into_iter().map(|text| self.intern(text)).collect();
        self.codes.extend(recode(&codes, &new));
    }

    fn into_parts(self) -> (Vec<Box<str>>, Vec<u32>, HashMap<u32, f64>) {
        let mut texts = vec![Box::default(); self.index.len()];
        self.index.into_iter().for_each(|(text, code)| texts[code as usize] = text);
        (texts, self.codes, self.typed)
    }

    /// The decimal mark, if the column is all numbers under one convention and not under the other.
    pub fn decimal_evidence(&self, blanks: &Blanks) -> Option<Decimal> {
        let texts = self.index.keys().map(|text| trim(text)).filter(|text| !blanks.holds_among_numbers(text));
        let fits = |decimal| texts.clone().all(|text| number::parse(text, decimal).is_some());
        match (fits(Decimal::Point), fits(Decimal::Comma)) {
            (true, false) => Some(Decimal::Point),
            (false, true) => Some(Decimal::Comma),
            _ => None,
        }
    }
}

fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}

/// How a file's values are to be read.
#[derive(Debug, Clone)]
pub struct Rules {
    pub blanks: Blanks,
    /// The decimal mark that the user set.
    pub chosen: Option<Decimal>,
    /// The decimal mark that the rest of the file uses.
    pub evident: Option<Decimal>,
    /// Whether `1.234`, with no other evidence, can be taken as a fraction.
    pub point_is_usual: bool,
    dates: Option<DateOrder>,
}

/// The values of a column under one reading, with NaN for each that does not fit it.
struct Reading {
    numbers: Vec<f64>,
    /// The rows whose value fits.
    fitting: usize,
}

/// The distinct values of a column, with how many rows hold each; none for a blank.
struct Distinct<'a> {
    texts: Vec<&'a str>,
    counts: Vec<usize>,
}

impl Distinct<'_> {
    fn read(&self, parse: impl Fn(usize, &str) -> Option<f64>) -> Reading {
        let mut numbers = vec![f64::NAN; self.texts.len()];
        let mut fitting = 0;
        let mut misfits = 0;
        let rows: usize = self.counts.iter().sum();
        for (index, &count) in self.counts.iter().enumerate().filter(|value| *value.1 > 0) {
            match parse(index, self.texts[index]) {
                Some(number) => (numbers[index], fitting) = (number, fitting + count),
                None if 2 * (misfits + count) >= rows => return Reading { numbers, fitting: 0 },
                None => misfits += count,
            }
        }
        Reading { numbers, fitting }
    }

    fn present(&self) -> impl Iterator<Item = &str> + Clone {
        self.texts.iter().zip(&self.counts).filter(|value| *value.1 > 0).map(|value| *value.0)
    }
}

/// The reading that fits more rows. If two fit equally and disagree, `tie` says whether the
/// first wins; without it, the value that they disagree on comes back too.
fn better(first: Reading, second: Reading, tie: Option<bool>) -> (Reading, Option<usize>) {
    if first.fitting != second.fitting {
        return (if first.fitting > second.fitting { first } else { second }, None);
    }
    let disputed = first.numbers.iter().zip(&second.numbers).position(|(a, b)| a != b && !a.is_nan() && !b.is_nan());
    (if tie == Some(false) { second } else { first }, disputed.filter(|_| tie.is_none()))
}

impl Rules {
    pub fn from_input(input: &Input) -> Self {
        Self {
            blanks: Blanks::from_input(input),
            chosen: input.decimal,
            evident: None,
            point_is_usual: true,
            dates: input.dates,
        }
    }

    pub fn numbers(&self, name: &str, mut numbers: Vec<f64>) -> Column {
        if !self.blanks.are_usual() {
            numbers.iter_mut().for_each(|number| *number = self.blanks.screen(*number));
        }
        Column::of_numbers(name, numbers)
    }

    /// Numbers with value labels are categories, unless most of them have no label.
    pub fn labelled(&self, name: &str, mut numbers: Vec<f64>, label_of: impl Fn(f64) -> Option<String>) -> Column {
        numbers.iter_mut().for_each(|number| *number = self.blanks.screen(*number));
        let (codes, distinct) = code_numbers(&numbers);
        let labels: Vec<Option<String>> =
            distinct.iter().map(|&number| label_of(number).filter(|label| !label.trim().is_empty())).collect();
        let given = || {
            labels.iter().zip(&distinct).filter_map(|(label, number)| Some(format!("{number} = {}", label.as_ref()?)))
        };
        if 2 * given().count() < distinct.len().max(1) {
            let note = given().next().map(|_| {
                let labels = quoted_list(given());
                format!("{} is read as a quantity, though some values have labels ({labels}). If these mean missing, list them in `input.missing`.", quoted(name))
            });
            return Column { note, ..Column::of_numbers(name, numbers) };
        }
        let texts: Vec<String> = labels
            .into_iter()
            .zip(&distinct)
            .map(|(label, number)| label.map_or(number.to_string(), |label| label.trim().to_owned()))
            .collect();
        let mut uses = HashMap::<&str, usize>::default();
        texts.iter().for_each(|text| *uses.entry(text).or_default() += 1);
        let value = |(text, &number): (&String, &f64)| Value {
            text: if uses[text.as_str()] > 1 { format!("{text} ({number})").into() } else { text.as_str().into() },
            number,
        };
        Column::new(
            name,
            Kind::Labelled,
            Cells::Coded { codes, values: texts.iter().zip(&distinct).map(value).collect() },
        )
    }

    pub fn column(&self, name: &str, dictionary: Dictionary) -> Column {
        let (texts, codes, typed) = dictionary.into_parts();
        let mut counts = vec![0; texts.len()];
        codes.iter().for_each(|&code| counts[code as usize] += 1);
        let texts: Vec<&str> = texts.iter().map(|text| trim(text)).collect();
        let without = |blank: &dyn Fn(&str) -> bool| Distinct {
            texts: texts.clone(),
            counts: texts.iter().zip(&counts).map(|(text, &count)| if blank(text) { 0 } else { count }).collect(),
        };
        let values = without(&|text| self.blanks.holds_among_numbers(text));
        if let Some(column) = self.quantity(name, &codes, &values, &typed) {
            return column;
        }
        let mut values = without(&|text| self.blanks.holds(text));
        let is_code = |text: &str| text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_uppercase());
        let keeps_na = self.blanks.are_usual()
            && texts.contains(&"NA")
            && values.present().next().is_some()
            && values.present().all(is_code);
        if keeps_na {
            values = without(&|text| text != "NA" && self.blanks.holds(text));
        }
        let all_truths = values.present().all(|text| number::truth(text).is_some());
        let numbers: Vec<f64> =
            texts.iter().map(|text| number::truth(text).filter(|_| all_truths).map_or(f64::NAN, f64::from)).collect();
        let note = keeps_na.then(|| {
            format!("{} holds two-letter codes, so `NA` is kept as one of them. If it means missing, set `input.missing = [\"NA\"]`.", quoted(name))
        });
        Column { note, ..coded(name, Kind::Text, &codes, &values, &numbers) }
    }

    /// The column as numbers or dates, if most of its rows are.
    fn quantity(&self, name: &str, codes: &[u32], values: &Distinct, typed: &HashMap<u32, f64>) -> Option<Column> {
        let unit = number::UNITS.into_iter().find(|&unit| {
            2 * values.present().take(100).filter(|text| text.contains(unit)).count()
                > values.present().take(100).count()
        });
        let as_numbers = |decimal| {
            values.read(|index, text| match (typed.get(&(index as u32)), unit) {
                (Some(&number), None) => Some(number),
                (None, None) => number::parse(text, decimal),
                // A bare 0.5 among percentages could mean either thing.
                (_, Some(unit)) => number::parse(&number::without_unit(text, unit), decimal)
                    .filter(|_| unit != '%' || text.contains(unit)),
            })
        };
        let usual = self.point_is_usual && !values.present().any(|text| text.contains(','));
        let tie = self.evident.map(|mark| mark == Decimal::Point).or(usual.then_some(true));
        let (mut kind, (mut reading, mut disputed)) = match self.chosen {
            Some(decimal) => (Kind::Number, (as_numbers(decimal), None)),
            None => (Kind::Number, better(as_numbers(Decimal::Point), as_numbers(Decimal::Comma), tie)),
        };
        if reading.fitting == 0 {
            let as_dates = |order| values.read(|_, text| date::parse(text, order));
            kind = Kind::Date;
            (reading, disputed) = match self.dates {
                Some(order) => (as_dates(order), None),
                None => better(as_dates(DateOrder::DayFirst), as_dates(DateOrder::MonthFirst), None),
            };
        }
        if reading.fitting == 0 {
            return None;
        }
        let row_of = |value: usize| codes.iter().position(|&code| code as usize == value).unwrap_or(0);
        let stray = (0..values.texts.len()).find(|&value| values.counts[value] > 0 && reading.numbers[value].is_nan());
        let fault = stray
            .map(|value| Fault::Stray { row: row_of(value), among: kind })
            .or(disputed.map(|value| Fault::Ambiguous { row: row_of(value), kind }));
        let mut values = Distinct { texts: values.texts.clone(), counts: values.counts.clone() };
        for (count, number) in values.counts.iter_mut().zip(&mut reading.numbers) {
            if !number.is_nan() && self.blanks.screen(*number).is_nan() {
                *count = 0;
                *number = f64::NAN;
            }
        }
        if fault.is_some() {
            return Some(Column { fault, ..coded(name, Kind::Text, codes, &values, &reading.numbers) });
        }
        if let Some(example) = values.present().find(|text| number::is_identifier(text)) {
            let note = format!(
                "{} has values such as {}, so it is read as labels. List it in `input.numeric` if it is a quantity.",
                quoted(name),
                quoted(example)
            );
            return Some(Column { note: Some(note), ..coded(name, Kind::Text, codes, &values, &reading.numbers) });
        }
        // Keep the text only where two spellings of one number might be two identifiers.
        let mut spelling = HashMap::default();
        let present = values.texts.iter().zip(&reading.numbers).filter(|value| !value.1.is_nan());
        if kind == Kind::Number
            && unit.is_none()
            && present.into_iter().any(|(text, number)| *spelling.entry(number.to_bits()).or_insert(text) != text)
        {
            return Some(coded(name, kind, codes, &values, &reading.numbers));
        }
        Some(Column::new(
            name,
            kind,
            Cells::Numbers(codes.iter().map(|&code| reading.numbers[code as usize]).collect()),
        ))
    }
}

fn coded(name: &str, kind: Kind, codes: &[u32], values: &Distinct, numbers: &[f64]) -> Column {
    let kept: Vec<u32> =
        values.counts.iter().zip(0..).map(|(&count, code)| if count > 0 { code } else { MISSING }).collect();
    let values = values.texts.iter().zip(numbers).map(|(&text, &number)| Value { text: text.into(), number }).collect();
    Column::new(name, kind, Cells::Coded { codes: recode(codes, &kept), values })
}
