//! The header of an SPSS file, and the records that describe its variables.

use std::ops::RangeInclusive;
use std::rc::Rc;

use encoding_rs::Encoding;
use foldhash::HashMap;

use crate::bytes::{ByteOrder, Bytes, unpadded};
use crate::decoder::encoding_named;
use base::error::Result;

const VARIABLE: i32 = 2;
const VALUE_LABELS: i32 = 3;
const DOCUMENT: i32 = 6;
const EXTENSION: i32 = 7;
const END: i32 = 999;

const MACHINE: i32 = 3;
const LONG_NAMES: i32 = 13;
const LONG_WIDTHS: i32 = 14;
const ENCODING: i32 = 20;
const LONG_TEXT_LABELS: i32 = 21;
const LONG_TEXT_MISSING: i32 = 22;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    None,
    Codes,
    Zlib,
}

/// What a variable's format makes of its numbers.
#[derive(Debug, Clone, Copy)]
pub enum Shown {
    Plain,
    Date,
    Time,
}

pub struct ValueLabel<'a> {
    pub code: &'a [u8],
    pub text: &'a [u8],
}

pub struct Entry<'a> {
    pub name: &'a [u8],
    pub label: &'a [u8],
    /// In bytes of text; zero for a number.
    pub width: usize,
    /// A case is a row of eight-byte slots. The variable's run from `slot` up to `end`.
    pub slot: usize,
    pub end: usize,
    pub shown: Shown,
    pub missing_numbers: Vec<RangeInclusive<f64>>,
    pub missing_texts: Vec<&'a [u8]>,
    pub labels: Rc<[ValueLabel<'a>]>,
}

pub struct Contents<'a> {
    pub compression: Compression,
    /// What a one-byte code exceeds its number by.
    pub bias: f64,
    pub rows: Option<usize>,
    pub weight_slot: Option<usize>,
    pub encoding: Option<&'static Encoding>,
    pub entries: Vec<Entry<'a>>,
    pub slots: usize,
    /// All that follows the dictionary.
    pub body: Bytes<'a>,
}

impl<'a> Contents<'a> {
    /// Parses all that comes before the rows, and leaves those in `body`.
    /// A record of an unknown kind, or a file with no variables, is refused as damaged.
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        let mut contents = Self::header(bytes)?;
        let mut extensions = Vec::new();
        loop {
            match contents.body.integer()? {
                VARIABLE => contents.variable()?,
                VALUE_LABELS => contents.value_labels()?,
                DOCUMENT => {
                    let lines = contents.body.count()?;
                    contents.body.chunks::<80>(lines)?;
                }
                EXTENSION => {
                    let kind = contents.body.integer()?;
                    let length = contents.body.count()? * contents.body.count()?;
                    extensions.push((kind, Bytes { rest: contents.body.take(length)?, ..contents.body }));
                }
                END => break,
                _ => return Err(contents.body.damaged("it has a record of an unknown kind")),
            }
        }
        contents.body.integer()?;

        // Widths go by the short names, and the labels of long text by the long ones.
        for wanted in [MACHINE, ENCODING, LONG_WIDTHS, LONG_NAMES, LONG_TEXT_LABELS, LONG_TEXT_MISSING] {
            for (kind, record) in extensions.iter().filter(|(kind, _)| *kind == wanted) {
                contents.extend(*kind, *record)?;
            }
        }
        if contents.entries.is_empty() {
            return Err(contents.body.damaged("it has no variables"));
        }
        Ok(contents)
    }

    fn header(bytes: &'a [u8]) -> Result<Self> {
        let mut body = Bytes { rest: bytes, order: ByteOrder::Little, format: "SPSS" };
        body.take(64)?;
        if !matches!(body.integer()?, 2 | 3) {
            body.order = ByteOrder::Big;
        }
        body.integer()?;
        let compression = match body.integer()? {
            0 => Compression::None,
            1 => Compression::Codes,
            2 => Compression::Zlib,
            _ => return Err(body.damaged("its compression is unknown")),
        };
        let weight_slot = usize::try_from(body.integer()?).ok().and_then(|slot| slot.checked_sub(1));
        let rows = usize::try_from(body.integer()?).ok().filter(|&rows| rows > 0);
        let bias = body.real()?;
        body.take(84)?;
        Ok(Self { compression, bias, rows, weight_slot, encoding: None, entries: Vec::new(), slots: 0, body })
    }

    fn variable(&mut self) -> Result<()> {
        let body = &mut self.body;
        let width = body.integer()?;
        let has_label = body.integer()? != 0;
        let missing = body.integer()?;
        let shown = match body.integer()? >> 16 & 0xff {
            20 | 22..=24 | 28..=30 | 38 | 39 | 41 => Shown::Date,
            21 | 25 | 40 => Shown::Time,
            _ => Shown::Plain,
        };
        body.integer()?;
        let name = unpadded(body.take(8)?);
        let label = if has_label { body.counted()? } else { &[] };
        body.take(label.len().next_multiple_of(4) - label.len())?;
        let codes = body.chunks::<8>(missing.unsigned_abs().min(3) as usize)?;

        self.slots += 1;
        // A width of -1 is one more slot of the text before it.
        let Ok(width) = usize::try_from(width) else {
            if let Some(last) = self.entries.last_mut() {
                last.end = self.slots;
            }
            return Ok(());
        };

        // A negative count means that the first two codes are the ends of a range.
        let numbers: Vec<f64> = codes.iter().map(|&code| body.order.real(code)).collect();
        let missing_numbers = match numbers[..] {
            [low, high, ref single @ ..] if missing < 0 => {
                single.iter().map(|&code| code..=code).chain([low..=high]).collect()
            }
            _ => numbers.iter().map(|&code| code..=code).collect(),
        };
        self.entries.push(Entry {
            name,
            label,
            width,
            slot: self.slots - 1,
            end: self.slots,
            shown,
            missing_numbers,
            missing_texts: codes.iter().map(|code| unpadded(code)).collect(),
            labels: Rc::default(),
        });
        Ok(())
    }

    /// The labels, and then a record of the variables that share them.
    fn value_labels(&mut self) -> Result<()> {
        let body = &mut self.body;
        let mut labels = Vec::new();
        for _ in 0..body.count()? {
            let code = body.take(8)?;
            let length = usize::from(body.byte()?);
            let text = &body.take((length + 1).next_multiple_of(8) - 1)?[..length];
            labels.push(ValueLabel { code, text });
        }

        let labels: Rc<[ValueLabel]> = labels.into();
        body.integer()?;
        for _ in 0..body.count()? {
            let from_one = body.count()?;
            if let Ok(index) = self.entries.binary_search_by_key(&from_one, |entry| entry.slot + 1) {
                self.entries[index].labels = Rc::clone(&labels);
            }
        }
        Ok(())
    }

    fn extend(&mut self, kind: i32, mut record: Bytes<'a>) -> Result<()> {
        match kind {
            MACHINE => {
                record.take(28)?;
                self.encoding = encoding_named(record.integer()?.to_string().as_bytes());
            }
            ENCODING => self.encoding = encoding_named(unpadded(record.rest)).or(self.encoding),
            LONG_WIDTHS => self.join_segments(&assignments(record.rest)),
            LONG_NAMES => {
                let names = assignments(record.rest);
                for entry in &mut self.entries {
                    entry.name = names.get(entry.name).copied().unwrap_or(entry.name);
                }
            }
            LONG_TEXT_LABELS => self.long_text_labels(record)?,
            _ => self.long_text_missing(record)?,
        }
        Ok(())
    }

    /// Text of over 255 bytes is stored as one variable for each 252 of them.
    fn join_segments(&mut self, widths: &HashMap<&[u8], &[u8]>) {
        let mut segments = std::mem::take(&mut self.entries).into_iter();
        while let Some(mut entry) = segments.next() {
            let width = widths.get(entry.name).and_then(|width| str::from_utf8(width).ok()?.parse::<usize>().ok());
            if let Some(width) = width.filter(|&width| width > 255 && entry.width > 0) {
                entry.width = width;
                entry.end = segments.by_ref().take(width.div_ceil(252) - 1).last().map_or(entry.end, |last| last.end);
            }
            self.entries.push(entry);
        }
    }

    fn named(&mut self, name: &[u8]) -> Option<&mut Entry<'a>> {
        self.entries.iter_mut().find(|entry| entry.name.eq_ignore_ascii_case(name))
    }

    fn long_text_labels(&mut self, mut record: Bytes<'a>) -> Result<()> {
        while !record.rest.is_empty() {
            let name = record.counted()?;
            record.integer()?;
            let mut labels = Vec::new();
            for _ in 0..record.count()? {
                labels.push(ValueLabel { code: record.counted()?, text: record.counted()? });
            }
            if let Some(entry) = self.named(name) {
                entry.labels = labels.into();
            }
        }
        Ok(())
    }

    fn long_text_missing(&mut self, mut record: Bytes<'a>) -> Result<()> {
        while !record.rest.is_empty() {
            let name = record.counted()?;
            let count = record.byte()?;
            let length = record.count()?;
            let mut codes = Vec::new();
            for _ in 0..count {
                // Some writers repeat the length before each code.
                let mut ahead = record;
                if !codes.is_empty() && ahead.count().is_ok_and(|repeated| repeated == length) {
                    record = ahead;
                }
                codes.push(unpadded(record.take(length)?));
            }
            if let Some(entry) = self.named(name) {
                entry.missing_texts = codes;
            }
        }
        Ok(())
    }
}

/// `NAME=value` pairs between tabs.
fn assignments(text: &[u8]) -> HashMap<&[u8], &[u8]> {
    let pairs = text.split(|&byte| byte == b'\t').filter_map(|pair| {
        let sign = pair.iter().position(|&byte| byte == b'=')?;
        Some((unpadded(&pair[..sign]), unpadded(&pair[sign + 1..])))
    });
    pairs.collect()
}
