//! Merged cells. A file keeps the value in the first cell alone, and its author sees it in all of them.

use std::io::{BufReader, Read};

use calamine::{Data, Dimensions, Range};
use quick_xml::events::{BytesStart, Event};

/// Copies each merged cell down the rows that it covers, and gives the columns where any below the header did.
/// Nothing is copied sideways: a cell that spans columns is a heading or a remark.
pub fn fill_down(sheet: &mut Range<Data>, merged: &[Dimensions], header_row: u32) -> Vec<usize> {
    let left = sheet.start().map_or(0, |start| start.1);
    let mut columns = Vec::new();
    for area in merged.iter().filter(|area| area.start.0 > header_row || area.end.0 == header_row) {
        let (top, column) = area.start;
        let Some(value) = sheet.get_value(area.start).filter(|value| **value != Data::Empty).cloned() else { continue };

        for row in (top..=area.end.0).skip(1) {
            if sheet.get_value((row, column)) != Some(&Data::Empty) {
                break;
            }
            sheet.set_value((row, column), value.clone());
            if top > header_row && !columns.contains(&((column - left) as usize)) {
                columns.push((column - left) as usize);
            }
        }
    }
    columns
}

/// calamine does not report these for OpenDocument.
pub fn in_open_document(content: impl Read, sheet: &str) -> quick_xml::Result<Vec<Dimensions>> {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(content));
    let mut buffer = Vec::new();
    let mut merged = Vec::new();
    let mut is_wanted = false;
    let mut row = 0;
    let mut next_row = 0u32;
    let mut column = 0u32;
    loop {
        buffer.clear();
        let element = match reader.read_event_into(&mut buffer)? {
            Event::Start(element) | Event::Empty(element) => element,
            Event::Eof => return Ok(merged),
            _ => continue,
        };

        match element.name().as_ref() {
            "table:table" => {
                is_wanted = attribute(&element, "table:name").is_some_and(|name| name == sheet);
                next_row = 0;
            }
            "table:table-row" => {
                row = next_row;
                next_row = row.saturating_add(count(&element, "table:number-rows-repeated"));
                column = 0;
            }
            "table:table-cell" | "table:covered-table-cell" if is_wanted => {
                let below = count(&element, "table:number-rows-spanned").saturating_sub(1);
                merged.extend((below > 0).then(|| Dimensions::new((row, column), (row.saturating_add(below), column))));
                column = column.saturating_add(count(&element, "table:number-columns-repeated"));
            }
            _ => {}
        }
    }
}

fn attribute(element: &BytesStart, name: &str) -> Option<String> {
    let found = element.try_get_attribute(name).ok()??;
    Some(found.normalized_value(quick_xml::XmlVersion::Implicit1_0).ok()?.into_owned())
}

fn count(element: &BytesStart, name: &str) -> u32 {
    attribute(element, name).and_then(|text| text.parse().ok()).unwrap_or(1)
}
