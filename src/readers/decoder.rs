//! The names, labels and text cells of a binary format, each decoded by itself so that one bad byte spoils nothing else.

use std::borrow::Cow;
use std::cell::OnceCell;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252, X_USER_DEFINED};

use crate::dos::DosPage;
use base::error::Result;
use base::words::quoted;
use table::Input;
use table::Table;
use table::text::decode::chosen_encoding;

/// For a library that insists on decoding. It keeps each byte, and [`Decoder::redecode`] takes it from there.
pub const TRANSPARENT: &Encoding = X_USER_DEFINED;

pub struct Decoder {
    chosen: Option<&'static Encoding>,
    /// What the file says of itself.
    pub declared: Option<&'static Encoding>,
    /// It takes the place of those two.
    dos: Option<DosPage>,
    /// Whether that is only the default of old writers, who declare it whatever they write.
    doubts_dos: bool,
    /// The first text whose encoding was a guess.
    guessed: OnceCell<String>,
}

/// The encoding of a Windows code page, or of a name as R, SAS or a GIS writes it, such as `CP1251` or `88592`.
pub fn encoding_named(name: &[u8]) -> Option<&'static Encoding> {
    let name = String::from_utf8_lossy(name).to_lowercase();
    let bare: String = name.chars().filter(char::is_ascii_alphanumeric).collect();
    let number = bare.trim_start_matches(|letter: char| letter.is_ascii_alphabetic());
    let label = match (&*bare, number.strip_prefix("8859")) {
        (_, Some(part)) => format!("iso-8859-{part}"),
        ("shiftjisx0213", _) => "shift_jis".to_owned(),
        ("macroman", _) => "macintosh".to_owned(),
        ("maccyrillic" | "macukraine", _) => "x-mac-cyrillic".to_owned(),
        _ => bare.clone(),
    };

    let by_label = [name.trim(), &label].into_iter().find_map(|own| Encoding::for_label_no_replacement(own.as_bytes()));
    let is_page = ["", "cp", "ansi", "oem", "windows", "ms"].contains(&&bare[..bare.len() - number.len()]);
    by_label.or_else(|| codepage::to_encoding_no_replacement(number.parse().ok().filter(|_| is_page)?))
}

/// A width in bytes can cut the last letter of UTF-8 in two. One byte of a code page looks just like its first half.
fn as_utf8(bytes: &[u8]) -> Option<&str> {
    match str::from_utf8(bytes) {
        Ok(text) => Some(text),
        Err(error) if error.error_len().is_none() => {
            str::from_utf8(&bytes[..error.valid_up_to()]).ok().filter(|whole| !whole.is_ascii())
        }
        Err(_) => None,
    }
}

impl Decoder {
    /// `declared` is the file's own word, which `input.encoding` overrides. Fails if that names no known encoding.
    pub fn new(input: &Input, declared: Option<&'static Encoding>) -> Result<Self> {
        Ok(Self { chosen: chosen_encoding(input)?, declared, dos: None, doubts_dos: false, guessed: OnceCell::new() })
    }

    /// The same for a format whose page, given by its number, may be one of DOS. So may `input.encoding`.
    pub fn with_dos_pages(input: &Input, page: Option<&str>) -> Result<Self> {
        let Some(dos) = input.encoding.as_deref().or(page).and_then(DosPage::named) else {
            return Self::new(input, page.and_then(|page| encoding_named(page.as_bytes())));
        };
        let doubts_dos = input.encoding.is_none() && page == Some("437");
        Ok(Self { chosen: None, declared: None, dos: Some(dos), doubts_dos, guessed: OnceCell::new() })
    }

    /// The encoding that the user or the file names.
    pub fn stated(&self) -> Option<&'static Encoding> {
        self.chosen.or(self.declared)
    }

    /// Never fails: bytes that fit no stated encoding are read by a guess, which [`Self::note`] then reports.
    pub fn decode<'a>(&self, bytes: &'a [u8]) -> Cow<'a, str> {
        let Some(dos) = self.dos else { return self.decode_marked(bytes, self.declared) };
        if let Some(text) = as_utf8(bytes).filter(|_| self.doubts_dos || bytes.is_ascii()) {
            return text.into();
        }
        let text = dos.decode(bytes);
        if self.doubts_dos {
            self.guessed.get_or_init(|| format!("{}, and was read as DOS page 437", quoted(&text)));
        }
        text.into()
    }

    /// For text that carries its own encoding.
    pub fn decode_marked<'a>(&self, bytes: &'a [u8], marked: Option<&'static Encoding>) -> Cow<'a, str> {
        let stated = self.chosen.or(marked);
        // Many writers declare the Western page whatever they write, and it is hardly ever valid UTF-8 by chance.
        let may_be_utf8 = marked == Some(UTF_8)
            || stated.is_none_or(|stated| stated == UTF_8)
            || (self.chosen.is_none() && marked == Some(WINDOWS_1252));
        if let Some(text) = as_utf8(bytes).filter(|text| may_be_utf8 || text.is_ascii()) {
            return text.into();
        }

        let known = stated.and_then(|stated| stated.decode_without_bom_handling_and_without_replacement(bytes));
        known.unwrap_or_else(|| {
            let encoding = stated.filter(|&stated| stated != UTF_8).unwrap_or(WINDOWS_1252);
            let text = encoding.decode_without_bom_handling(bytes).0;
            self.guessed.get_or_init(|| format!("{}, and was read as {}", quoted(&text), encoding.name()));
            text
        })
    }

    /// Text that a library decoded as [`TRANSPARENT`].
    pub fn redecode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        if text.is_ascii() { text.into() } else { self.decode(&TRANSPARENT.encode(text).0).into_owned().into() }
    }

    /// The table, with a note of any doubt about its encoding.
    pub fn noted_in(&self, mut table: Table) -> Table {
        table.notes.extend(self.note());
        table
    }

    /// A warning that quotes the first text whose encoding was guessed, or `None` if there has been no guess.
    pub fn note(&self) -> Option<String> {
        let guess = self.guessed.get()?;
        Some(format!("Some text is in no known encoding, such as {guess}. If it looks wrong, set `input.encoding`."))
    }
}
