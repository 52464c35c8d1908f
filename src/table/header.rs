//! Finds the header among the first rows of a sheet or text file, and gives every column a usable name.

use foldhash::{HashMap, HashSet};

use super::number::{Blanks, is_number};
use super::{Column, Table, fold};
use base::words::{quoted, quoted_list};

/// Rows to look at when finding the header and the delimiter.
pub const PREVIEW: usize = 200;

/// How many cells hold more than white space.
pub fn filled(row: &[String]) -> usize {
    row.iter().filter(|cell| !cell.trim().is_empty()).count()
}

/// The number of cells up to the last that is filled.
pub fn reach(row: &[String]) -> usize {
    row.iter().rposition(|cell| !cell.trim().is_empty()).map_or(0, |last| last + 1)
}

/// The header's position. Titles are narrower than the table, or stand apart from it.
pub fn find(rows: &[Vec<String>], blanks: &Blanks) -> usize {
    let mut widths: Vec<usize> = rows.iter().map(|row| filled(row)).filter(|&width| width > 0).collect();
    widths.sort_unstable();
    let typical = widths.get(widths.len() * 2 / 3).copied().unwrap_or(0);
    let is_wide = |row: &[String]| 2 * filled(row) > typical;
    let is_words = |row: &[String]| {
        row.iter().map(|cell| cell.trim()).all(|cell| cell.is_empty() || !(is_number(cell) || blanks.holds(cell)))
    };
    let wide: Vec<usize> = (0..rows.len()).filter(|&index| is_wide(&rows[index])).collect();
    let mut header = wide.first().copied().unwrap_or(0);
    for pair in wide.windows(2).skip(1).take(8) {
        let next = &rows[pair[0]];
        let below = &rows[pair[1]];
        let set_apart = pair[0] > header + 1 || filled(&rows[header]) < filled(next);
        if is_words(next) && !is_words(below) && set_apart {
            header = pair[0];
        }
        if !is_words(next) && !is_words(below) && filled(next) >= typical {
            break;
        }
    }
    header
}

/// Whether a row at the end is a footnote: words in its first cell and nothing else.
pub fn is_footnote(row: &[String], width: usize) -> bool {
    width > 2 && reach(row) == 1 && !is_number(row[0].trim())
}

/// The word that opens a row of totals or means, if numbers follow it.
pub fn total_word(row: &[String]) -> Option<&str> {
    let words =
        ["total", "totals", "grand total", "sum", "mean", "average", "overall", "all", "summe", "gesamt", "totale"];
    let mut cells = row.iter().filter(|cell| !cell.trim().is_empty());
    let first = cells.next().filter(|first| words.contains(&fold(first).trim_end_matches(':')))?;
    cells.any(|cell| is_number(cell.trim())).then_some(first)
}

/// Tells the user that a last row which opens with `word`, such as "Total", was left out as a summary.
pub fn total_note(word: &str) -> String {
    format!("The row {} at the end is read as a summary and left out. If it is data, move it up.", quoted(word.trim()))
}

/// Trims the names, names the nameless, drops empty columns and copies, and numbers other duplicates.
pub fn settle_names(table: &mut Table) {
    let mut kept: Vec<Column> = Vec::new();
    let mut namesakes = HashMap::<String, Vec<usize>>::default();
    for (position, mut column) in std::mem::take(&mut table.columns).into_iter().enumerate() {
        column.name = column.name.replace('\u{feff}', "").split_whitespace().collect::<Vec<_>>().join(" ");
        if column.name.is_empty() {
            if (0..column.len()).all(|row| column.is_blank(row)) {
                continue;
            }
            column.name = if position == 0 { "(index)".to_owned() } else { format!("(column {})", position + 1) };
        }
        let earlier = namesakes.entry(column.name.clone()).or_default();
        let is_copy = |other: &Column| (0..column.len()).all(|row| column.text(row) == other.text(row));
        if !earlier.iter().take(8).any(|&index| is_copy(&kept[index])) {
            earlier.push(kept.len());
            kept.push(column);
        }
    }
    let mut taken: HashSet<String> = namesakes.keys().cloned().collect();
    let mut groups: Vec<(String, Vec<usize>)> = namesakes.into_iter().filter(|group| group.1.len() > 1).collect();
    groups.sort();
    for (name, members) in groups {
        let free: Vec<String> = (1..)
            .map(|number| format!("{name} ({number})"))
            .filter(|new| taken.insert(new.clone()))
            .take(members.len())
            .collect();
        table.notes.push(format!(
            "Several columns are headed {}; they are called {}.",
            quoted(&name),
            quoted_list(&free)
        ));
        for (index, new) in members.into_iter().zip(free) {
            (kept[index].name, kept[index].shared_heading) = (new, Some(name.clone()));
        }
    }
    table.columns = kept;
}
