//! Files that hold several tables: a workbook's sheets, the data frames of an R workspace, a SAS library's members.

use base::error::{Result, refuse};
use base::words::{nearest, quoted, quoted_list};
use table::{Input, Label};
use table::{Table, fold};

pub struct Part<T> {
    pub name: String,
    pub cells: usize,
    pub contents: T,
}

/// The position of the one that `input.sheet` names, if it is set. `noun` is what the format calls them.
pub fn named(names: &[String], noun: &str, input: &Input) -> Result<Option<usize>> {
    let Some(wanted) = &input.sheet else { return Ok(None) };
    let text = wanted.to_string();
    let by_number = (0..names.len()).find(|&index| *wanted == Label::Whole(index as i64 + 1));
    let exact = names.iter().position(|name| *name == text);

    let found = exact.or_else(|| names.iter().position(|name| fold(name) == fold(&text))).or(by_number);
    if found.is_none() {
        refuse!(
            Data,
            "there is no {noun} {} (`input.sheet`). Did you mean {}? The {noun}s are {}.",
            quoted(&text),
            quoted(nearest(&text, names.iter().map(String::as_str)).unwrap_or_default()),
            quoted_list(names)
        );
    }
    Ok(found)
}

/// The table of the part that the spec names, or else of the first with the most cells.
pub fn read_one<T>(
    mut parts: Vec<Part<T>>,
    noun: &str,
    input: &Input,
    read: impl FnOnce(T) -> Result<Table>,
) -> Result<Table> {
    let names: Vec<String> = parts.iter().map(|part| part.name.clone()).collect();
    let Some(fullest) = (0..parts.len()).rev().max_by_key(|&index| parts[index].cells) else {
        refuse!(Data, "this file holds no {noun}. Save the table as one, or as CSV.");
    };
    let chosen = named(&names, noun, input)?;

    let part = parts.swap_remove(chosen.unwrap_or(fullest));
    let mut table = read(part.contents)?;
    table.detected.push(format!("{noun} {}", quoted(&part.name)));
    if chosen.is_none() {
        offer_others(&mut table, &part.name, noun, names);
    }
    Ok(table)
}

/// Notes that the file has other sheets or data frames than the one `taken`.
pub fn offer_others(table: &mut Table, taken: &str, noun: &str, all: Vec<String>) {
    if all.len() > 1 {
        table.notes.insert(
            0,
            format!(
                "The {noun} {} was read, the fullest of {}. Set `input.sheet` to choose another.",
                quoted(taken),
                quoted_list(&all)
            ),
        );
        table.sheets = all;
    }
}
