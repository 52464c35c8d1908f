//! Excel and OpenDocument workbooks, through calamine.

use std::io::{Cursor, Read};

use calamine::{Data, Range, Reader, Sheets};

use super::header::{self, PREVIEW};
use super::infer::{Dictionary, Rules};
use super::refusals::{check_shape, check_size, damaged};
use super::{Table, date, fold};
use crate::error::{Result, refuse};
use crate::limits;
use crate::spec::{Input, Label};
use crate::words::{counted, nearest, quoted, quoted_list};

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

fn fail(cause: impl std::fmt::Display) -> crate::error::Failure {
    damaged("spreadsheet", cause)
}

pub fn read(bytes: &[u8], input: &Input) -> Result<Table> {
    if bytes.starts_with(b"PK") {
        check_archive(bytes)?;
    }
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes))
        .map_err(|_| fail("it may be protected by a password"))?;
    let mut table = Table::default();
    let (name, sheet) = choose_sheet(&mut workbook, input, &mut table)?;
    table.detected.push(format!("spreadsheet, sheet {}", quoted(&name)));
    check_shape(sheet.height(), sheet.width())?;

    let rules = Rules::from_input(input);
    let spell_row = |row: &[Data]| row.iter().map(spell).collect::<Vec<_>>();
    let top = sheet.start().map_or(0, |start| start.0 as usize);
    let is_filled = |row: &[Data]| row.iter().any(|cell| !spell(cell).trim().is_empty());
    let lines =
        sheet.rows().zip(top + 1..).skip_while(|(row, line)| *line <= input.skip.unwrap_or(0) || !is_filled(row));
    let lines: Vec<(&[Data], usize)> = lines.collect();
    let preview: Vec<Vec<String>> = lines.iter().take(PREVIEW).map(|line| spell_row(line.0)).collect();
    let position = if input.skip.is_some() { 0 } else { header::find(&preview, &rules.blanks) };
    let Some(names) = preview.get(position) else {
        refuse!(Data, "sheet {} has no rows to read. Check `input.sheet` and `input.skip`.", quoted(&name));
    };
    if position > 0 {
        table.notes.push(format!(
            "The header was taken from row {} of the sheet. If that is wrong, set `input.skip`.",
            lines[position].1
        ));
    }
    let mut body: Vec<(&[Data], usize)> =
        lines[position + 1..].iter().copied().filter(|line| is_filled(line.0)).collect();
    let footnotes =
        body.iter().rev().take(20).take_while(|line| header::is_footnote(&spell_row(line.0), names.len())).count();
    if footnotes > 0 {
        body.truncate(body.len() - footnotes);
        table
            .notes
            .push(format!("{} at the end of the sheet read as a footnote and left out.", counted(footnotes, "row")));
    }
    table.line_jumps = (0..body.len())
        .filter(|&row| row == 0 || body[row].1 != body[row - 1].1 + 1)
        .map(|row| (row, body[row].1))
        .collect();
    for (index, name) in names.iter().enumerate() {
        let mut dictionary = Dictionary::default();
        for (row, _) in &body {
            match &row[index] {
                Data::Float(number) => dictionary.push_number(*number),
                cell => dictionary.push(&spell(cell)),
            }
        }
        table.columns.push(rules.column(name, dictionary));
    }
    Ok(table)
}

/// Refuses a zip that is no workbook, or that unpacks to too much, whatever sizes it declares.
fn check_archive(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(fail)?;
    if !["xl/workbook.xml", "xl/workbook.bin", "content.xml"].iter().any(|part| archive.index_for_name(part).is_some())
    {
        refuse!(Data, "this is a zip archive and not a workbook. Unzip it, and open the data file inside.");
    }
    let mut size = 0;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(fail)?;
        check_size(size + entry.size().min(limits::BYTES + 1), limits::BYTES)?;
        size += std::io::copy(&mut entry.take(limits::BYTES + 1), &mut std::io::sink()).map_err(fail)?;
    }
    check_size(size, limits::BYTES)
}

/// The sheet that the spec names, or else the one with the most cells.
fn choose_sheet(workbook: &mut Workbook, input: &Input, table: &mut Table) -> Result<(String, Range<Data>)> {
    let names = workbook.sheet_names();
    if let Some(wanted) = &input.sheet {
        let by_number = if let Label::Whole(number) = wanted {
            usize::try_from(*number).ok().and_then(|number| names.get(number.checked_sub(1)?))
        } else {
            None
        };
        let Some(name) = names.iter().find(|name| fold(name) == fold(&wanted.to_string())).or(by_number) else {
            let meant = nearest(&wanted.to_string(), names.iter().map(String::as_str)).unwrap_or_default();
            refuse!(
                Data,
                "there is no sheet {} (`input.sheet`). Did you mean {}? The sheets are {}.",
                quoted(&wanted.to_string()),
                quoted(meant),
                quoted_list(&names)
            );
        };
        return Ok((name.clone(), read_sheet(workbook, name)?));
    }
    let mut filled = Vec::new();
    let mut best: Option<(usize, String, Range<Data>)> = None;
    for name in &names {
        let sheet = read_sheet(workbook, name)?;
        let cells = sheet.used_cells().count();
        if cells > 0 {
            filled.push(name);
        }
        if cells > best.as_ref().map_or(0, |best| best.0) {
            best = Some((cells, name.clone(), sheet));
        }
    }
    let Some((_, name, sheet)) = best else {
        refuse!(Data, "every sheet of the workbook is empty. Check that it is the right file.")
    };
    if filled.len() > 1 {
        table.notes.push(format!(
            "Sheet {} was read, the fullest of {}. Set `input.sheet` to choose another.",
            quoted(&name),
            quoted_list(&filled)
        ));
        table.sheets = filled.into_iter().cloned().collect();
    }
    Ok((name, sheet))
}

fn read_sheet(workbook: &mut Workbook, name: &str) -> Result<Range<Data>> {
    // calamine refuses a grid of more than 100 million cells before it allocates one.
    workbook.worksheet_range(name).map_err(fail)
}

fn spell(cell: &Data) -> String {
    match cell {
        // A time of day or a duration is a number of days.
        Data::DateTime(moment) if moment.is_duration() || moment.as_f64() < 1.0 => format!("{:e}", moment.as_f64()),
        Data::DateTime(moment) => {
            moment.as_datetime().map_or_else(|| cell.to_string(), |moment| date::spell(date::days(moment)))
        }
        _ => cell.to_string(),
    }
}
