//! Decides what a column of text holds, from all of its distinct values and from the file's own word.

use crate::spellings::Spellings;
use std::sync::Arc;

use foldhash::HashMap;

use super::categories::{fold, recode};
use super::column::{Cells, Column, Doubt, Fault, Kind, MISSING, Value};
use super::date::{self, Centuries};
use super::dictionary::{Dictionary, trim};
use super::number::{self, Blanks};
use super::reading::{Distinct, Reading};
use crate::{DateOrder, Decimal, Input};
use base::words::{quoted, quoted_list};

/// Up to this many different values can be the levels of a category, whatever they look like.
const FEW_LEVELS: usize = 20;

/// What a file says that a column of text is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Declared {
    Nothing,
    Text,
    Factor,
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
    pub dates: Option<DateOrder>,
    pub latest_year: Option<u16>,
    /// The folded names of the columns that the user says are quantities.
    numeric: Vec<String>,
}

/// A column whose type is being decided.
struct Undecided<'a> {
    name: &'a str,
    codes: &'a [u32],
    declared: Declared,
    rules: &'a Rules,
}

impl Rules {
    /// The user's own settings, before [`Self::learn_marks`] adds what the file shows about its decimal mark.
    pub fn from_input(input: &Input) -> Self {
        Self {
            blanks: Blanks::from_input(input),
            chosen: input.decimal,
            evident: None,
            point_is_usual: true,
            dates: input.dates,
            latest_year: input.latest_year,
            numeric: input.numeric.iter().map(|name| fold(name)).collect(),
        }
    }

    /// 1.234 means what the file's other columns say it means.
    pub fn learn_marks(&mut self, shown: &[Decimal]) {
        self.evident = shown.first().copied().filter(|first| shown.iter().all(|mark| mark == first));
        self.point_is_usual &= !shown.contains(&Decimal::Comma);
    }

    /// Decides whether text cells are numbers, dates or labels, and which are blank.
    /// It never fails: a column that cannot be trusted carries a [`Fault`].
    pub fn column(&self, name: &str, dictionary: Dictionary, declared: Declared) -> Column {
        let (texts, codes, typed) = dictionary.into_parts();
        let mut all = Distinct { texts: texts.iter().map(|text| trim(text)).collect(), counts: vec![0; texts.len()] };
        for &code in &codes {
            all.counts[code as usize] += 1;
        }

        let declared = if self.numeric.contains(&fold(name)) { Declared::Nothing } else { declared };
        let column = Undecided { name, codes: &codes, declared, rules: self };
        let values = match declared {
            Declared::Factor => all.without(|text| text.is_empty() || self.blanks.lists(text)),
            _ => all.without(|text| self.blanks.holds_among_numbers(text)),
        };
        match values.as_quantity(&typed, self) {
            Some(reading) => column.spelling_quantities(values, reading),
            None if declared == Declared::Factor => column.words(&values),
            None => column.words_less_blanks(&all),
        }
    }
}

impl Undecided<'_> {
    fn coded(&self, kind: Kind, values: &Distinct, numbers: &[f64]) -> Column {
        let kept: Vec<u32> =
            values.counts.iter().zip(0..).map(|(&count, code)| if count > 0 { code } else { MISSING }).collect();
        let values = values.texts.iter().zip(numbers).map(|(&text, &number)| Value::new(text, number)).collect();
        Column::new(self.name, kind, Cells::Coded { codes: recode(self.codes, &kept), values })
    }

    fn row_of(&self, value: usize) -> usize {
        self.codes.iter().position(|&code| code as usize == value).unwrap_or(0)
    }

    fn words(&self, values: &Distinct) -> Column {
        let all_truths = values.present().all(|text| number::truth(text).is_some());
        let truths = values.texts.iter().map(|text| number::truth(text).filter(|_| all_truths));
        self.coded(Kind::Text, values, &truths.map(|truth| truth.map_or(f64::NAN, f64::from)).collect::<Vec<_>>())
    }

    fn words_less_blanks(&self, all: &Distinct) -> Column {
        let name = quoted(self.name);
        let blanks = &self.rules.blanks;
        let values = all.without(|text| blanks.holds(text));
        let is_code = |text: &str| text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_uppercase());
        if blanks.are_usual()
            && all.texts.contains(&"NA")
            && values.present().next().is_some()
            && values.present().all(is_code)
        {
            let note = format!(
                "{name} holds two-letter codes, so `NA` is kept as one of them. If it means missing, set `input.missing = [\"NA\"]`."
            );
            return Column { note: Some(note), ..self.words(&all.without(|text| text != "NA" && blanks.holds(text))) };
        }

        // Such a file has its own way to leave a cell blank, so these words may be labels.
        let blanked: Vec<&str> = all.present().filter(|text| !text.is_empty() && blanks.holds(text)).collect();
        let note = (self.declared == Declared::Text && blanks.are_usual() && !blanked.is_empty()).then(|| {
            let blanked = quoted_list(blanked);
            format!("In {name}, the text {blanked} is read as blank. If it is a label, set `input.missing = []`.")
        });
        Column { note, ..self.words(&values) }
    }

    /// Most rows spell numbers or dates. They may be labels all the same.
    fn spelling_quantities(&self, mut values: Distinct, mut reading: Reading) -> Column {
        let misfits: Vec<usize> = (0..values.texts.len())
            .filter(|&value| values.counts[value] > 0 && reading.numbers[value].is_nan())
            .collect();
        for (count, number) in values.counts.iter_mut().zip(&mut reading.numbers) {
            let blanks = &self.rules.blanks;
            if if reading.kind == Kind::Date { blanks.holds_date(*number) } else { blanks.holds_number(*number) } {
                *count = 0;
                *number = f64::NAN;
            }
        }

        let few = values.present().count() <= FEW_LEVELS;
        let padded = values.present().find(|text| reading.kind == Kind::Number && number::is_padded(text));
        if self.declared == Declared::Factor || (self.declared == Declared::Text && (few || padded.is_some())) {
            let is_sure = reading.kind == Kind::Number && reading.disputed.is_none();
            let numbers = if is_sure { reading.numbers } else { vec![f64::NAN; values.texts.len()] };
            let is_text = self.declared == Declared::Text;
            let slip =
                misfits.iter().map(|&value| values.texts[value]).find(|text| is_text && few && !number::is_band(text));
            let note = slip.map(|slip| {
                format!(
                    "{} is stored as text, and has {} among numbers. All are read as labels.",
                    quoted(self.name),
                    quoted(slip)
                )
            });
            let doubt = (is_text && misfits.is_empty()).then_some(Doubt::MayBeQuantity);
            return Column { doubt, note, ..self.coded(Kind::Text, &values, &numbers) };
        }

        if let Some(&first) = misfits.first() {
            if few && misfits.iter().all(|&value| number::is_band(values.texts[value])) {
                return self.labels_such_as(values.texts[first], &values, &reading, "");
            }
            return self.faulty(Fault::Stray { row: self.row_of(first), among: reading.kind }, &values, &reading);
        }
        if let Some(value) = reading.disputed {
            return self.faulty(Fault::Ambiguous { row: self.row_of(value), kind: reading.kind }, &values, &reading);
        }
        if reading.kind == Kind::Date {
            return self.dates_or_ids(&values, reading);
        }

        if let Some(example) = values.present().find(|text| number::is_identifier(text)).or(padded.filter(|_| few)) {
            return self.labels_such_as(example, &values, &reading, " List it in `input.numeric` if it is a quantity.");
        }
        if self.declared == Declared::Text || padded.is_some() {
            return Column { doubt: Some(Doubt::MayBeCodes), ..self.coded(Kind::Number, &values, &reading.numbers) };
        }
        if values.unit().is_none() && has_two_spellings(&values, &reading) {
            return self.coded(Kind::Number, &values, &reading.numbers);
        }
        let column = self.quantity(&reading);
        let spelt = reading.numbers.iter().copied().zip(values.texts.iter().copied());
        let unusual = spelt.filter(|&(number, text)| text.parse() == Ok(number) && column.spell(number) != text);
        Column { spellings: Arc::new(Spellings::listing(unusual)), ..column }
    }

    fn labels_such_as(&self, example: &str, values: &Distinct, reading: &Reading, cure: &str) -> Column {
        let name = quoted(self.name);
        let note = format!("{name} has values such as {}, so it is read as labels.{cure}", quoted(example));
        Column { note: Some(note), ..self.coded(Kind::Text, values, &reading.numbers) }
    }

    fn faulty(&self, fault: Fault, values: &Distinct, reading: &Reading) -> Column {
        Column { fault: Some(fault), ..self.coded(Kind::Text, values, &reading.numbers) }
    }

    fn quantity(&self, reading: &Reading) -> Column {
        let numbers = self.codes.iter().map(|&code| reading.numbers[code as usize]).collect();
        Column::new(self.name, reading.kind, Cells::Numbers(numbers))
    }

    /// Numbers between dots are ids if they begin with a year and are not padded, or if two would be one day.
    /// Other days may be ids all the same, so their spellings are kept.
    fn dates_or_ids(&self, values: &Distinct, mut reading: Reading) -> Column {
        if values.present().all(date::is_dotted) {
            let unpadded = values.present().find(|text| text.find('.') == Some(4) && text.len() < "2020.01.31".len());
            let twice_spelt = values.present().next().filter(|_| has_two_spellings(values, &reading));
            if let Some(example) = unpadded.or(twice_spelt) {
                reading.numbers.fill(f64::NAN);
                return self.labels_such_as(example, values, &reading, " If they are dates, write them as 2020-01-31.");
            }
        }
        let days = reading.numbers.iter().zip(&values.texts).filter(|(day, _)| day.fract() == 0.0);
        Column {
            spellings: Arc::new(Spellings::listing(days.map(|(&day, &text)| (day, text)))),
            ..self.dates(values, &reading)
        }
    }

    fn dates(&self, values: &Distinct, reading: &Reading) -> Column {
        match date::centuries(values.present()).filter(|_| self.rules.latest_year.is_none()) {
            None => self.quantity(reading),
            Some(Centuries::Unclear(text)) => {
                let value = values.texts.iter().position(|other| *other == text).unwrap_or(0);
                self.faulty(Fault::Century { row: self.row_of(value) }, values, reading)
            }
            Some(Centuries::Clear { first, last }) => {
                let note = format!(
                    "{} has two-digit years, which are read as {first} to {last}. If that is wrong, set `input.latest_year`.",
                    quoted(self.name)
                );
                Column { note: Some(note), ..self.quantity(reading) }
            }
        }
    }
}

/// Two spellings of one number, such as `1.1` and `1.10`, may be two identifiers.
fn has_two_spellings(values: &Distinct, reading: &Reading) -> bool {
    let mut spelling = HashMap::default();
    let mut present = values.texts.iter().zip(&reading.numbers).filter(|(_, number)| !number.is_nan());
    present.any(|(text, number)| *spelling.entry(number.to_bits()).or_insert(text) != text)
}
