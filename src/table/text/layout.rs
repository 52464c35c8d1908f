//! Where the table lies in a text file: its delimiter, header and body.

use super::records::{Dialect, Records};
use crate::Table;
use crate::header::{self, PREVIEW};
use crate::number::Blanks;
use crate::refusals::check_shape;
use crate::{Delimiter, Input};
use base::choice::Choice;
use base::error::{Result, refuse};
use base::words::{counted, quoted};

pub struct Layout<'a> {
    pub dialect: Dialect,
    /// One for each field of a row; some may be empty.
    pub names: Vec<String>,
    /// How many fields a row must have. Those beyond have no header.
    pub required: usize,
    pub body: &'a str,
    /// The number in the file of the body's first line.
    pub first_line: usize,
}

/// The first records under one delimiter.
struct Preview {
    dialect: Dialect,
    rows: Vec<Vec<String>>,
    /// After each row: the offset, and the lines passed.
    ends: Vec<(usize, usize)>,
}

impl Preview {
    fn split(text: &str, dialect: Dialect) -> Self {
        let mut preview = Self { dialect, rows: Vec::new(), ends: Vec::new() };
        let mut records = Records::new(text, dialect);
        let mut fields = Vec::new();
        while preview.rows.len() < PREVIEW && records.read(&mut fields).unwrap_or(false) {
            preview.rows.push(fields.iter().map(ToString::to_string).collect());
            preview.ends.push((records.offset, records.lines));
        }
        preview
    }

    /// How many rows have the commonest width, and that width. One field is no table.
    fn agreement(&self) -> (usize, usize) {
        let mut widths: Vec<usize> = self.rows.iter().map(Vec::len).filter(|&width| width > 1).collect();
        widths.sort_unstable();
        let (rows, width) = widths.chunk_by(|a, b| a == b).map(|run| (run.len(), run[0])).max().unwrap_or_default();
        let short_header = widths.iter().any(|other| other + 1 == width);
        (rows + usize::from(short_header), width)
    }

    fn best(text: &str) -> Self {
        // Of equals the last wins, so the commonest character inside values comes first.
        let marked = [Delimiter::Comma, Delimiter::Pipe, Delimiter::Semicolon, Delimiter::Tab]
            .map(|delimiter| Self::split(text, Dialect::detect(text, delimiter, PREVIEW)));
        let spaced = Self::split(text, Dialect::detect(text, Delimiter::Space, PREVIEW));
        let (rows, width) = spaced.agreement();
        let best = marked.into_iter().max_by_key(|preview| preview.agreement().0);
        best.filter(|best| rows <= best.agreement().0 || width < best.agreement().1).unwrap_or(spaced)
    }
}

/// The first line without its end, and the rest.
fn split_line(text: &str) -> (&str, &str) {
    let (line, rest) = text.split_at(text.find(['\n', '\r']).unwrap_or(text.len()));
    (line, rest.strip_prefix("\r\n").or(rest.get(1..)).unwrap_or_default())
}

/// The delimiter that Excel's `sep=;` line declares.
fn declared(line: &str) -> Option<Delimiter> {
    let mark = line.trim_matches('"').to_ascii_lowercase().strip_prefix("sep=")?.bytes().next()?;
    Delimiter::ALL.iter().copied().find(|delimiter| delimiter.byte() == mark)
}

impl<'a> Layout<'a> {
    /// Finds the delimiter and header unless `input` gives them, drops closing totals and footnotes, and notes its
    /// guesses in `table`. Fails if no header can be read, or it has too many columns.
    pub fn detect(text: &'a str, input: &Input, blanks: &Blanks, table: &mut Table) -> Result<Self> {
        let mut text = text.trim_end_matches(['\0', '\u{1a}']).trim_start_matches('\u{feff}');
        let declared = declared(split_line(text).0);
        let mut skipped = 0;
        while !text.is_empty()
            && (skipped < input.skip.unwrap_or(usize::from(declared.is_some())) || split_line(text).0.trim().is_empty())
        {
            text = split_line(text).1;
            skipped += 1;
        }
        let delimiter = input.delimiter.or(declared).unwrap_or_else(|| Preview::best(text).dialect.delimiter);
        let dialect = Dialect::detect(text, delimiter, usize::MAX);
        let preview = Preview::split(text, dialect);
        let position = if input.skip.is_some() { 0 } else { header::find(&preview.rows, blanks) };
        let Some(heading) = preview.rows.get(position) else {
            if text.is_empty() {
                refuse!(Data, "the file is empty. It needs a header and rows of data.");
            }
            refuse!(Data, "line {} opens a quote that is never closed. Close or remove it.", skipped + 1);
        };
        check_shape(0, heading.len())?;
        table.detected.push(format!("{}-separated", delimiter.name()));
        let (offset, lines) = preview.ends[position];
        if let Some(title) = preview.rows[..position].iter().flatten().find(|cell| !cell.trim().is_empty()) {
            let line = skipped + preview.ends[position - 1].1 + 1;
            table.notes.push(format!(
                "The header was taken from line {line}, below {}. If that is wrong, set `input.skip`.",
                quoted(title.trim())
            ));
        }

        let mut names = heading.clone();
        if has_row_names(&preview.rows[position + 1..], names.len()) {
            names.insert(0, String::new());
            table.detected.push("row names without a header".to_owned());
        }
        let body = without_trailers(&text[offset..], dialect, names.len(), table);
        Ok(Self { dialect, required: header::reach(&names), names, body, first_line: skipped + lines + 1 })
    }
}

/// R gives each row one more field than the header. Row names are all different, and no field is part of a quoted one.
fn has_row_names(rows: &[Vec<String>], headings: usize) -> bool {
    let rows: Vec<&Vec<String>> = rows.iter().filter(|row| header::filled(row) > 1).collect();
    let mut names = foldhash::HashSet::default();
    let is_torn = |cell: &String| cell.starts_with('"') != cell.ends_with('"');
    rows.iter().all(|row| row.len() == headings + 1 && names.insert(&row[0]))
        && 2 * rows.iter().filter(|row| header::reach(row) > headings).count() > rows.len()
        && !rows.iter().all(|row| row.iter().any(is_torn))
}

/// The body without the footnotes and totals at its end.
fn without_trailers<'a>(mut body: &'a str, dialect: Dialect, width: usize, table: &mut Table) -> &'a str {
    let mut footnotes = Vec::new();
    while footnotes.len() < 20 {
        let trimmed = body.trim_end_matches(['\n', '\r']);
        let Some((rest, line)) =
            trimmed.rsplit_once(['\n', '\r']).filter(|(_, line)| line.matches('"').count() % 2 == 0)
        else {
            break;
        };
        let row = Preview::split(line, dialect).rows.pop().unwrap_or_default();
        if header::is_footnote(&row, width) {
            footnotes.push(row[0].clone());
        } else if let Some(word) = header::total_word(&row).filter(|word| !has_cell(rest, word, dialect)) {
            table.notes.push(header::total_note(word));
        } else if header::filled(&row) > 0 {
            break;
        }
        body = rest;
    }
    if let Some(first) = footnotes.last() {
        table.notes.push(format!(
            "{} at the end, from {}, read as a footnote and left out.",
            counted(footnotes.len(), "line"),
            quoted(first)
        ));
    }
    body
}

fn has_cell(text: &str, wanted: &str, dialect: Dialect) -> bool {
    let mut lines = text.split(['\n', '\r']).filter(|line| line.contains(wanted));
    lines.any(|line| Preview::split(line, dialect).rows.iter().flatten().any(|cell| cell == wanted))
}
