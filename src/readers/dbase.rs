//! dBase tables, as GIS programs and FoxPro write them.
//!
//! The dbase crate rounds long identifiers and `F` fields, and fails a whole table for want of its memo file.

use chrono::NaiveDate;

use crate::bytes::{ByteOrder, Bytes, unpadded};
use crate::decoder::Decoder;
use crate::stored::assemble;
use crate::stored::{Stored, Variable};
use base::error::Result;
use base::job::Job;
use base::words::counted;
use table::Input;
use table::infer::Declared;
use table::refusals::check_shape;
use table::{Table, date};

const END_OF_FIELDS: u8 = 0x0d;
const DELETED: u8 = b'*';
/// FoxPro's hidden field, with a bit for each field that can be null.
const NULL_FLAGS: u8 = b'0';
const JULIAN_DAY_OF_1970: f64 = 2_440_588.0;

struct Field<'a> {
    name: &'a [u8],
    kind: u8,
    start: usize,
    width: usize,
    /// Its place among FoxPro's null flags.
    null_bit: Option<usize>,
}

struct Layout<'a> {
    rows: usize,
    row_width: usize,
    language: u8,
    fields: Vec<Field<'a>>,
    body: &'a [u8],
}

impl<'a> Layout<'a> {
    /// The format has no magic number. It is known by fields whose widths add up to a row's.
    fn find(bytes: &'a [u8]) -> Option<Self> {
        let header: &[u8; 32] = bytes.first_chunk()?;
        let (head, body) = bytes.split_at_checked(usize::from(u16::from_le_bytes([header[8], header[9]])))?;
        let row_width = usize::from(u16::from_le_bytes([header[10], header[11]]));

        let mut fields = Vec::new();
        let mut start = 1;
        let mut bits = 0;
        for entry in head.get(32..)?.as_chunks::<32>().0.iter().take_while(|entry| entry[0] != END_OF_FIELDS) {
            let name = entry[..11].split(|&byte| byte == 0).next()?;
            let kind = entry[11];
            let width = usize::from(entry[16]);
            // A field of varying length takes a bit too.
            bits += usize::from(matches!(kind, b'V' | b'Q'));
            let null_bit = (entry[18] & 2 != 0).then_some(bits);
            bits += usize::from(null_bit.is_some());
            fields.push(Field { name, kind, start, width, null_bit });
            start += width;
        }

        let rows = u32::from_le_bytes([header[4], header[5], header[6], header[7]]) as usize;
        let is_table = start == row_width && start > 1 && head.get(32 + 32 * fields.len()) == Some(&END_OF_FIELDS);
        (is_table && head.contains(&0)).then_some(Self { rows, row_width, language: header[29], fields, body })
    }
}

/// Whether the header lists fields whose widths add up to a row's, since the format has no magic number.
pub fn is_dbase(bytes: &[u8]) -> bool {
    Layout::find(bytes).is_some()
}

/// Leaves out rows marked as deleted, with a note of how many. Memo fields become unreadable columns.
pub fn read(bytes: &[u8], input: &Input, job: &Job) -> Result<Table> {
    let mut body = Bytes { rest: bytes, order: ByteOrder::Little, format: "dBase" };
    let layout = Layout::find(bytes).ok_or_else(|| body.damaged("its fields do not fill its rows"))?;
    check_shape(layout.rows, layout.fields.len())?;
    body.rest = layout.body;
    let all = body.take(layout.rows * layout.row_width)?.chunks_exact(layout.row_width);
    let rows: Vec<&[u8]> = all.filter(|row| row[0] != DELETED).collect();

    let decoder = Decoder::with_dos_pages(input, page_of(layout.language))?;
    let flags = layout.fields.iter().find(|field| field.kind == NULL_FLAGS);
    let mut variables = Vec::new();
    job.begin_pass(0.8, layout.fields.len())?;
    for field in layout.fields.iter().filter(|field| field.kind != NULL_FLAGS) {
        let cells = rows.iter().map(|row| if field.is_null(row, flags) { &[] } else { field.cell(row) });
        let stored = stored(field.kind, &cells.collect::<Vec<_>>(), &decoder);
        variables.push(Variable { name: decoder.decode(field.name).into_owned(), label: String::new(), stored });
        job.advance(1)?;
    }

    let mut table = decoder.noted_in(assemble("dBase", variables, input, job)?);
    if rows.len() < layout.rows {
        table.notes.push(format!("{} marked as deleted and left out.", counted(layout.rows - rows.len(), "row")));
    }
    Ok(table)
}

impl Field<'_> {
    fn cell<'r>(&self, row: &'r [u8]) -> &'r [u8] {
        &row[self.start..self.start + self.width]
    }

    fn is_null(&self, row: &[u8], flags: Option<&Field>) -> bool {
        let Some((bit, flags)) = self.null_bit.zip(flags) else { return false };
        flags.cell(row).get(bit / 8).is_some_and(|byte| byte >> (bit % 8) & 1 == 1)
    }
}

/// The code page that a header's language byte stands for.
fn page_of(language: u8) -> Option<&'static str> {
    Some(match language {
        0x01 | 0x09 | 0x0b | 0x0d | 0x0f | 0x11 | 0x15 | 0x18 | 0x19 | 0x1b => "437",
        0x02 | 0x0a | 0x0e | 0x10 | 0x12 | 0x14 | 0x16 | 0x1a | 0x1d | 0x25 | 0x37 => "850",
        0x08 | 0x17 | 0x66 => "865",
        0x1c | 0x6c => "863",
        0x1f | 0x22 | 0x23 | 0x40 | 0x64 | 0x87 => "852",
        0x24 => "860",
        0x67 => "861",
        0x6a | 0x86 => "737",
        0x6b | 0x88 => "857",
        0x03 | 0x57..=0x59 => "1252",
        0x13 | 0x7b => "932",
        0x26 | 0x65 => "866",
        0x4d | 0x7a => "936",
        0x4e | 0x79 => "949",
        0x4f | 0x78 => "950",
        0x50 | 0x7c => "874",
        0x7d => "1255",
        0x7e => "1256",
        0xc8 => "1250",
        0xc9 => "1251",
        0xca => "1254",
        0xcb => "1253",
        0xcc => "1257",
        _ => return None,
    })
}

fn stored(kind: u8, cells: &[&[u8]], decoder: &Decoder) -> Stored {
    let each = |read: fn(&[u8]) -> Option<f64>| cells.iter().map(|cell| read(cell).unwrap_or(f64::NAN)).collect();
    match kind {
        b'C' => Stored::Text(cells.iter().map(|cell| decoder.decode(unpadded(cell))).collect(), Declared::Text),
        b'N' | b'F' => digits(cells),
        b'L' => Stored::truths(cells.iter().map(|cell| match cell.first()?.to_ascii_uppercase() {
            b'T' | b'Y' | b'1' => Some(true),
            b'F' | b'N' | b'0' => Some(false),
            _ => None,
        })),
        b'D' => Stored::Dates(each(|cell| {
            Some(date::days(NaiveDate::parse_from_str(str::from_utf8(cell).ok()?, "%Y%m%d").ok()?.into()))
        })),
        b'I' => Stored::doubles(each(|cell| Some(i32::from_le_bytes(cell.try_into().ok()?).into()))),
        b'Y' => Stored::doubles(each(|cell| Some(i64::from_le_bytes(cell.try_into().ok()?) as f64 / 1e4))),
        b'B' if cells.iter().any(|cell| cell.len() == 8) => {
            Stored::doubles(each(|cell| Some(f64::from_le_bytes(cell.try_into().ok()?))))
        }
        b'T' => Stored::Dates(each(|cell| {
            let &[day, milliseconds] = cell.as_chunks::<4>().0 else { return None };
            let [day, milliseconds] = [day, milliseconds].map(|part| f64::from(i32::from_le_bytes(part)));
            let is_set = day > 0.0 && !unpadded(cell).is_empty();
            is_set.then_some(day - JULIAN_DAY_OF_1970 + milliseconds / (1e3 * date::SECONDS_A_DAY))
        })),
        b'M' => Stored::unsupported("memo", cells.len()),
        _ => Stored::unsupported(kind.escape_ascii().to_string(), cells.len()),
    }
}

/// Numbers are written out. A blank is spaces or asterisks.
fn digits(cells: &[&[u8]]) -> Stored {
    let texts = cells.iter().map(|cell| String::from_utf8_lossy(cell).trim_matches([' ', '*', '\0']).replace(',', "."));
    let texts: Vec<String> = texts.collect();

    let whole = texts.iter().map(|text| if text.is_empty() { Ok(None) } else { text.parse().map(Some) });
    if let Ok(whole) = whole.collect::<std::result::Result<Vec<_>, _>>() {
        return Stored::integers(&whole);
    }
    match texts.iter().map(|text| if text.is_empty() { Ok(f64::NAN) } else { text.parse() }).collect() {
        Ok(numbers) => Stored::doubles(numbers),
        Err(_) => Stored::Text(texts.into_iter().collect(), Declared::Nothing),
    }
}
