//! Covariates that may be codes though they are read as quantities, or the other way about.

use super::Options;
use crate::spec::Cure;
use crate::warning::{Code, Warning};
use base::error::{Result, refuse};
use base::words::quoted;
use table::{Column, Doubt, Kind};

/// The most values that make whole numbers look like codes.
const MOST_CODES: usize = 8;

/// Its values, if they are a few small whole numbers from 0 or 1, such as 1, 2, 3 and 9. A longer run from 0 is a count.
fn few_codes(column: &Column) -> Option<Vec<u8>> {
    let mut seen = Vec::new();
    for number in (0..column.len()).map(|row| column.number(row)).filter(|number| !number.is_nan()) {
        let code = Some(number as u8).filter(|&code| f64::from(code) == number && code < 100)?;
        if !seen.contains(&code) {
            seen.push(code);
        }
        if seen.len() > MOST_CODES {
            return None;
        }
    }
    seen.sort_unstable();
    let is_count = seen.len() > 4 && seen.iter().copied().eq(0..seen.len() as u8);
    (column.kind == Kind::Number && seen.len() > 2 && seen[0] <= 1 && !is_count).then_some(seen)
}

/// What else the column may be, unless it is among those that the spec has `settled`.
pub fn doubt_about(column: &Column, settled: &[String]) -> Option<Warning> {
    if settled.iter().any(|name| table::fold(name) == table::fold(&column.name)) {
        return None;
    }

    let name = quoted(&column.name);
    let example = quoted(&column.text((0..column.len()).find(|&row| !column.is_blank(row))?));
    let as_categories = Cure::Categorical(column.name.clone());
    let warning = match column.doubt {
        Some(Doubt::MayBeQuantity) => Warning::curable(
            Code::Input,
            format!("{name} is stored as text, so values such as {example} are read as labels. It may be a quantity."),
            [Cure::Numeric(column.name.clone())],
        ),
        Some(Doubt::MayBeCodes) => Warning::curable(
            Code::PossibleCodes,
            format!("{name} is used as a quantity, but is stored as text or has leading zeros. It may hold codes."),
            [as_categories, Cure::Numeric(column.name.clone())],
        ),
        None => {
            let codes: Vec<String> = few_codes(column)?.iter().map(u8::to_string).collect();
            let finding =
                format!("{name} is used as a quantity, but has only {}. They may be categories.", codes.join(", "));
            Warning::curable(Code::PossibleCodes, finding, [as_categories, Cure::Numeric(column.name.clone())])
        }
    };
    Some(warning.on_column(&column.name))
}

/// Refuses text that spells numbers, if the spec must say what it is and does not.
pub fn refuse_unsettled(column: &Column, options: &Options) -> Result<()> {
    if column.doubt == Some(Doubt::MayBeCodes)
        && options.must_settle_codes
        && doubt_about(column, &options.settled).is_some()
    {
        refuse!(
            Data,
            "{} spells many numbers, but is stored as text or has leading zeros. \
             List it in `input.numeric` if it is a quantity, or in `columns.categorical` if it holds codes.",
            quoted(&column.name)
        );
    }
    Ok(())
}
