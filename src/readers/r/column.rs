//! A data frame's vectors, by their classes: base R's, haven's, hms's, bit64's and data.table's.

use super::object::{Data, NA, Object};
use crate::decoder::Decoder;
use crate::stored::Stored;
use table::date::SECONDS_A_DAY;
use table::infer::Declared;

/// Interprets one vector of a data frame by its R class.
/// One that is not a plain column of `rows` values, such as a list or a matrix, comes back as unsupported.
pub fn stored(vector: &Object, rows: usize, decoder: &Decoder) -> Stored {
    match &vector.data {
        Data::List(_) if vector.inherits("POSIXlt") => Stored::unsupported("POSIXlt", rows),
        Data::List(_) => Stored::unsupported("list", rows),
        Data::Pairs(_) | Data::Word(_) | Data::Other => Stored::unsupported("complex, raw or another", rows),
        // A matrix of one column, such as `scale` gives, is read as that column.
        _ if vector.len() != rows => Stored::unsupported("matrix", rows),
        // lubridate keeps only a period's seconds here, and the rest in attributes.
        _ if vector.inherits("Period") => Stored::unsupported("Period", rows),
        _ if vector.is_text() => texts(vector, decoder),
        Data::Logicals(values) => Stored::truths(values.iter().map(|&value| (value != NA).then_some(value != 0))),
        Data::Reals(values) if vector.inherits("integer64") => {
            let whole = values.iter().map(|value| value.to_bits() as i64);
            Stored::integers(&whole.map(|value| (value != i64::MIN).then_some(value.into())).collect::<Vec<_>>())
        }
        _ if vector.inherits("factor") => factor(vector, decoder),
        _ if vector.inherits("Date") => Stored::Dates(vector.numbers()),
        _ if vector.inherits("POSIXct") => {
            Stored::dates(vector.numbers(), SECONDS_A_DAY, 0.0).in_zone(&vector.first_text("tzone", decoder))
        }
        _ if vector.inherits("ITime") || vector.inherits("Duration") => Stored::Times(vector.numbers(), "seconds"),
        _ if vector.inherits("difftime") => Stored::Times(vector.numbers(), unit(&vector.first_text("units", decoder))),
        _ => numbers(vector, decoder),
    }
}

fn unit(short: &str) -> &'static str {
    match short {
        "secs" => "seconds",
        "mins" => "minutes",
        "hours" => "hours",
        "weeks" => "weeks",
        _ => "days",
    }
}

fn factor(vector: &Object, decoder: &Decoder) -> Stored {
    let levels = vector.attribute("levels");
    let level = |code: f64| Some(levels?.text((code as usize).checked_sub(1)?, decoder));
    Stored::Text(vector.numbers().into_iter().map(|code| level(code).unwrap_or_default()).collect(), Declared::Factor)
}

/// An attribute that lists some codes. A lazy vector there could claim any length.
fn codes<'o, 'a>(vector: &'o Object<'a>, attribute: &str) -> Option<&'o Object<'a>> {
    vector.attribute(attribute).filter(|codes| codes.len() <= usize::from(u16::MAX))
}

/// haven keeps value labels as a named vector, and SPSS's missing codes beside them.
fn numbers(vector: &Object, decoder: &Decoder) -> Stored {
    let missing = codes(vector, "na_values").map(Object::numbers).unwrap_or_default();
    let range = codes(vector, "na_range").map(Object::numbers).unwrap_or_default();
    let mut values = vector.numbers();
    for value in &mut values {
        if missing.contains(value) || matches!(range[..], [low, high] if (low..=high).contains(value)) {
            *value = f64::NAN;
        }
    }

    let mut labels = Vec::new();
    if let Some(named) = codes(vector, "labels").or(codes(vector, "value.labels")) {
        labels.extend(named.numbers().into_iter().enumerate().map(|(index, code)| (code, named.name(index, decoder))));
    }
    Stored::Numbers { values, digits: f64::MANTISSA_DIGITS, labels }
}

fn texts(vector: &Object, decoder: &Decoder) -> Stored {
    let missing = codes(vector, "na_values").map(|codes| codes.texts(decoder)).unwrap_or_default();
    let texts = (0..vector.len()).map(|row| vector.text(row, decoder));
    let cells = texts.map(|text| if missing.contains(&text) { "".into() } else { text }).collect();

    let Some(named) = codes(vector, "labels") else { return Stored::Text(cells, Declared::Text) };
    let labels = (0..named.len()).map(|index| (named.text(index, decoder).into_owned(), named.name(index, decoder)));
    Stored::LabelledText(cells, labels.collect())
}
