//! Delimited text, as people and programs save it.

pub mod decode;
mod layout;
mod records;
mod scan;

use super::dictionary::Dictionary;
use super::infer::{Declared, Rules};
use super::refusals::check_shape;
use super::{Column, Table};
use crate::spellings::Spellings;
use crate::{Decimal, Delimiter, Input};
use base::choice::Choice;
use base::error::Result;
use base::job::Job;
use base::parallel;
use layout::Layout;
use scan::{Gathered, Scan};

/// Reads CSV or its like into typed columns, working out whatever `input` leaves unset.
/// The columns' names are left for [`Table::settled`] to put in order.
pub fn read(bytes: &[u8], input: &Input, job: &Job) -> Result<Table> {
    let mut table = Table::default();
    let text = decode::decode(bytes, input, &mut table)?;
    let mut rules = Rules::from_input(input);
    let layout = Layout::detect(&text, input, &rules.blanks, &mut table)?;
    let line_ends = |end| memchr::memchr_iter(end, layout.body.as_bytes()).count();
    check_shape(line_ends(b'\n').max(line_ends(b'\r')), layout.names.len())?;

    let Scan { mut columns, line_jumps, note } = scan::first_pass(&layout, &rules.blanks, job)?;
    table.line_jumps = line_jumps;
    table.notes.extend(note);
    scan::reread(&layout, &rules.blanks, &mut columns, job, |column| matches!(column, Gathered::Skipped))?;

    let evidence: Vec<Decimal> =
        parallel::map(&columns, |column| column.decimal_evidence(&rules.blanks)).into_iter().flatten().collect();
    rules.point_is_usual = layout.dialect.delimiter != Delimiter::Semicolon;
    rules.learn_marks(&evidence);
    let presumed = rules.chosen.or(rules.evident).or(rules.point_is_usual.then_some(Decimal::Point));
    scan::reread(&layout, &rules.blanks, &mut columns, job, |column| match column {
        Gathered::Numbers(_, marks) => {
            marks.mark().is_some_and(|mark| Some(mark) != presumed && (rules.chosen.is_some() || !marks.settled))
        }
        _ => false,
    })?;
    if presumed == Some(Decimal::Comma) {
        table.detected.push(Decimal::Comma.label().to_owned());
    }

    let typed = |(name, column): (&String, Gathered)| match column {
        Gathered::Numbers(mut numbers, marks) => {
            rules.blanks.screen_all(&mut numbers, f64::MANTISSA_DIGITS);
            Column { spellings: Spellings::padded(marks.padding()).into(), ..Column::of_numbers(name, numbers) }
        }
        Gathered::Text(dictionary) => rules.column(name, dictionary, Declared::Nothing),
        Gathered::Skipped => rules.column(name, Dictionary::default(), Declared::Nothing),
    };
    job.begin_pass(1.0, columns.len())?;
    table.columns = parallel::try_map(layout.names.iter().zip(columns), |named| {
        let column = typed(named);
        job.advance(1).map(|()| column)
    })?;
    Ok(table)
}
