//! Splits text into records and fields.
//!
//! The csv crate closes an open quote at the end of the file without a word, which swallows rows,
//! and cannot split on runs of spaces.

use std::borrow::Cow;

use crate::Delimiter;

/// A quote was opened and never properly closed.
#[derive(Debug, Clone, Copy)]
pub struct OpenQuote;

/// How a quote is written inside a quoted field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Escapes {
    /// RFC 4180, where a backslash is a character like any other.
    Doubled,
    /// R's `write.table` puts a backslash before it, and leaves other backslashes alone.
    OnlyQuotes,
    /// Spark and MySQL put a backslash before it, and before a backslash.
    Backslash,
}

#[derive(Debug, Clone, Copy)]
pub struct Dialect {
    pub delimiter: Delimiter,
    pub escapes: Escapes,
}

impl Dialect {
    /// The standard, unless another leaves fewer quotes unexplained in the first so many records.
    pub fn detect(text: &str, delimiter: Delimiter, records: usize) -> Self {
        let all =
            [Escapes::Doubled, Escapes::OnlyQuotes, Escapes::Backslash].map(|escapes| Self { delimiter, escapes });
        if !text.contains("\\\"") {
            return all[0];
        }
        all.into_iter().min_by_key(|dialect| dialect.stray_quotes(text, records)).unwrap_or(all[0])
    }

    fn stray_quotes(self, text: &str, most: usize) -> usize {
        let mut records = Records::new(text, self);
        let mut fields = Vec::new();
        let mut strays = 0;
        for _ in 0..most {
            match records.read(&mut fields) {
                // A field with an escape in it is always a copy.
                Ok(true) => {
                    strays +=
                        fields.iter().filter(|field| matches!(field, Cow::Borrowed(bare) if bare.contains('"'))).count()
                }
                Ok(false) => break,
                Err(OpenQuote) => return usize::MAX,
            }
        }
        strays
    }
}

pub struct Records<'a> {
    text: &'a str,
    separator: u8,
    escapes: Escapes,
    /// The offset of the next record.
    pub offset: usize,
    /// The line ends passed so far.
    pub lines: usize,
}

impl Delimiter {
    pub(super) fn byte(self) -> u8 {
        match self {
            Self::Comma => b',',
            Self::Semicolon => b';',
            Self::Tab => b'\t',
            Self::Pipe => b'|',
            Self::Space => b' ',
        }
    }
}

impl<'a> Records<'a> {
    /// Starts at the front of `text`; offsets and lines count from there, and not from the start of the file.
    pub fn new(text: &'a str, dialect: Dialect) -> Self {
        Self { text, separator: dialect.delimiter.byte(), escapes: dialect.escapes, offset: 0, lines: 0 }
    }

    /// Puts the next record in `fields`; false at the end of the text.
    pub fn read(&mut self, fields: &mut Vec<Cow<'a, str>>) -> Result<bool, OpenQuote> {
        fields.clear();
        let bytes = self.text.as_bytes();
        if self.offset >= bytes.len() {
            return Ok(false);
        }
        loop {
            let start = self.after_spaces(self.offset);
            if self.separator == b' ' {
                self.offset = start;
            }
            let quoted = if bytes.get(start) == Some(&b'"') { self.quoted(start + 1)? } else { None };
            if quoted.is_some() || self.separator != b' ' || !matches!(bytes.get(start), None | Some(b'\n' | b'\r')) {
                fields.push(quoted.unwrap_or_else(|| self.bare().into()));
            }
            let end = bytes.get(self.offset).copied();
            self.offset = (self.offset + 1).min(bytes.len());
            if end == Some(b'\r') && bytes.get(self.offset) == Some(&b'\n') {
                self.offset += 1;
            }
            // Past the limit on columns there is no need to hold any more.
            if end != Some(self.separator) || fields.len() > 2 * base::limits::COLUMNS {
                self.lines += 1;
                return Ok(true);
            }
        }
    }

    #[inline]
    fn after_spaces(&self, from: usize) -> usize {
        from + self.text.as_bytes()[from..].iter().take_while(|&&byte| byte == b' ').count()
    }

    #[inline]
    fn bare(&mut self) -> &'a str {
        let rest = &self.text[self.offset..];
        let length = rest
            .bytes()
            .position(|byte| byte == self.separator || byte == b'\n' || byte == b'\r')
            .unwrap_or(rest.len());
        self.offset += length;
        &rest[..length]
    }

    /// The field whose text begins at `start`, or `None` if the quote was only part of a bare field.
    fn quoted(&mut self, start: usize) -> Result<Option<Cow<'a, str>>, OpenQuote> {
        let bytes = self.text.as_bytes();
        let ends_field =
            |at: usize| bytes.get(at).is_none_or(|&byte| byte == self.separator || byte == b'\n' || byte == b'\r');
        let mut from = start;
        let mut escaped = false;
        loop {
            let quote = from + memchr::memchr(b'"', &bytes[from..]).ok_or(OpenQuote)?;
            let after = if self.separator == b' ' { quote + 1 } else { self.after_spaces(quote + 1) };
            let inner = &self.text[start..quote];
            let is_escaped = match self.escapes {
                Escapes::Doubled => false,
                Escapes::OnlyQuotes => inner.ends_with('\\') && (self.separator == b' ' || !ends_field(after)),
                Escapes::Backslash => inner.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1,
            };
            if is_escaped {
                from = quote + 1;
                escaped = true;
            } else if bytes.get(quote + 1) == Some(&b'"') {
                from = quote + 2;
                escaped = true;
            } else if ends_field(after) {
                self.offset = after;
                self.lines += inner.bytes().filter(|&byte| byte == b'\n').count();
                return Ok(Some(match self.escapes {
                    Escapes::Backslash if inner.contains('\\') => unescaped(inner).into(),
                    _ if !escaped => inner.into(),
                    Escapes::OnlyQuotes => inner.replace("\\\"", "\0").replace("\"\"", "\"").replace('\0', "\"").into(),
                    _ => inner.replace("\"\"", "\"").into(),
                }));
            } else {
                return if inner.contains(['\n', '\r']) { Err(OpenQuote) } else { Ok(None) };
            }
        }
    }
}

fn unescaped(text: &str) -> String {
    text.split("\\\\").map(|part| part.replace("\\\"", "\"")).collect::<Vec<_>>().join("\\")
}
