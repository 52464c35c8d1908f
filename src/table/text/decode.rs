//! Bytes to text.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Input;
use crate::Table;
use base::error::{Result, refuse};
use base::words::quoted;

/// What `input.encoding` names, or `None` if it is unset. A name that is not known is a fault in the spec.
pub fn chosen_encoding(input: &Input) -> Result<Option<&'static Encoding>> {
    let Some(name) = &input.encoding else { return Ok(None) };
    let label = name.to_lowercase().replace("latin-", "latin").replace("cp932", "shift_jis").replace("-sig", "");
    match Encoding::for_label_no_replacement(label.as_bytes()) {
        None => refuse!(
            Spec,
            "`input.encoding` is {}, which is not known. Use a name such as \"utf-8\", \"utf-16le\" or \"windows-1252\".",
            quoted(name)
        ),
        known => Ok(known),
    }
}

/// Decodes by the byte order mark, else by `input.encoding`, else by a guess, and records the encoding in `table`.
/// Fails on UTF-32, on a NUL within the text, and on bytes that the encoding does not allow.
pub fn decode<'a>(bytes: &'a [u8], input: &Input, table: &mut Table) -> Result<Cow<'a, str>> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        refuse!(Data, "the text is in UTF-32, which is not read. Save it as UTF-8.");
    }
    let declared = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(chosen_encoding(input)?);
    let encoding = declared.or_else(|| unmarked_utf16(bytes)).unwrap_or_else(|| {
        if std::str::from_utf8(bytes).is_ok() || is_mostly_utf8(bytes) {
            return UTF_8;
        }
        let guess = guess_code_page(bytes);
        table.notes.push(format!(
            "The text is not UTF-8, and was read as {}. If accents look wrong, set `input.encoding`.",
            guess.name()
        ));
        guess
    });
    let (text, malformed) = encoding.decode_with_bom_removal(bytes);
    if let Some(at) = memchr::memchr(0, text.trim_end_matches('\0').as_bytes()) {
        refuse!(
            Data,
            "line {} has a NUL byte, so this is damaged text or a binary format that is not read. \
             Export it again, as CSV if you can.",
            text[..at].matches('\n').count() + 1
        );
    }
    if malformed {
        let line = text.split('\u{fffd}').next().unwrap_or_default().matches('\n').count() + 1;
        refuse!(
            Data,
            "line {line} is not valid {} text. Set `input.encoding` to the file's encoding, or save it as UTF-8.",
            encoding.name()
        );
    }
    table.detected.push(format!("{} text", encoding.name()));
    Ok(text)
}

/// Read as a code page, UTF-8 with a few stray bytes would split a label in two. It is refused instead.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let tally = |(good, bad), chunk: std::str::Utf8Chunk| {
        (good + chunk.valid().chars().filter(|c| !c.is_ascii()).count(), bad + chunk.invalid().len())
    };
    let (good, bad) = bytes.utf8_chunks().fold((0, 0), tally);
    good >= 4 * bad
}

/// Digits and delimiters in UTF-16 leave a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(2000)].as_chunks::<2>().0;
    let zeros = |side: usize| pairs.iter().filter(|pair| pair[side] == 0 && pair[1 - side] != 0).count();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(side, _)| 2 * zeros(side) > pairs.len()).map(|found| found.1)
}

fn guess_code_page(bytes: &[u8]) -> &'static Encoding {
    // Each word counts once: a label repeated down a column is no more evidence than one.
    let mut seen = foldhash::HashSet::default();
    let words = bytes.split(|byte| b",;\t\r\n".contains(byte)).filter(|word| !word.is_ascii() && seen.insert(*word));
    let mut sample = Vec::new();
    for word in words.take(10_000) {
        sample.extend(word.iter().take(1000).chain(b" "));
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, true);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let same_as_western = guess.decode(&sample).0 == WINDOWS_1252.decode(&sample).0;
    if same_as_western { WINDOWS_1252 } else { guess }
}
