//! Tells a file's format from its content, and hands it to the right reader.

use std::cell::Cell;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::refusals::{check_size, damaged};
use super::{Table, arrow, excel, spss, stata, text};
use crate::error::{Result, refuse};
use crate::limits;
use crate::spec::Input;

const EXTENSIONS: [&str; 18] = [
    "csv", "tsv", "tab", "txt", "dat", "psv", "gz", "parquet", "arrow", "feather", "ipc", "xlsx", "xlsm", "xls", "ods",
    "dta", "sav", "zsav",
];

const FROM_R: &str = "In R, load it and run write.csv(x, \"data.csv\", row.names = FALSE)";
const UNPACK: &str = "Unpack it first; of compressed files only gzip is read";

/// A format that is known and not read: magic bytes, extensions, name and cure.
type Refused = (&'static [&'static [u8]], &'static [&'static str], &'static str, &'static str);

const REFUSED: [Refused; 13] = [
    (&[b"X\n\0\0\0", b"RDX2\n", b"RDX3\n"], &["rds", "rdata", "rda"], "an R data file (RDS or RData)", FROM_R),
    (
        &[b"\0\0\0\0\0\0\0\0\0\0\0\0\xc2\xea\x81\x60", b"HEADER RECORD*******"],
        &["sas7bdat", "xpt"],
        "a SAS file",
        "Save it as CSV with PROC EXPORT, or with haven in R",
    ),
    (&[], &["por"], "an SPSS portable file", "Save it as .sav in SPSS"),
    (&[b"SQLite format 3"], &["sqlite", "db"], "an SQLite database", "Export the table as CSV"),
    (&[b"\x89HDF"], &["h5", "hdf5", "nc"], "an HDF5 file", "Export the table as CSV or Parquet"),
    (&[b"MATLAB "], &["mat"], "a MATLAB file", "Save the table as CSV with writetable"),
    (
        &[b"\x80\x04\x95", b"\x80\x05\x95"],
        &["pkl", "pickle"],
        "a Python pickle",
        "Save it as CSV or Parquet from pandas",
    ),
    (&[b"FEA1"], &[], "a Feather version 1 file", "Save it as Feather version 2 or Parquet"),
    (&[b"%PDF"], &["pdf"], "a PDF document", "Export the table as CSV from the program that made it"),
    (
        &[b"{\"", b"[{", b"{\n", b"[\n"],
        &["json", "jsonl", "ndjson"],
        "JSON",
        "Convert it to CSV, such as with pandas: read_json(...).to_csv(...)",
    ),
    (
        &[b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html"],
        &["xml", "html", "htm"],
        "XML or HTML",
        "Open it in a spreadsheet and save it as CSV",
    ),
    (
        &[b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf"],
        &["bz2", "xz", "zst", "7z", "tar"],
        "a bzip2, xz, zstd, 7z or tar archive",
        UNPACK,
    ),
    (&[b"version https://git-lfs"], &[], "a Git LFS pointer, not the data", "Run git lfs pull"),
];

fn extension(name: impl AsRef<Path>) -> String {
    name.as_ref().extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Whether the name suggests a file that can be read.
pub fn is_data_file(path: &Path) -> bool {
    EXTENSIONS.contains(&extension(path).as_str())
}

pub fn read(bytes: &[u8], name: &str, input: &Input) -> Result<Table> {
    if !bytes.starts_with(b"\x1f\x8b") {
        return read_plain(bytes, name, input);
    }
    let inner = gunzip(bytes, limits::BYTES)?;
    let mut table = read_plain(&inner, name.strip_suffix(".gz").unwrap_or(name), input)?;
    table.detected.insert(0, "gzip".to_owned());
    Ok(table)
}

fn read_plain(bytes: &[u8], name: &str, input: &Input) -> Result<Table> {
    let extension = extension(name);
    match bytes {
        [b'P', b'A', b'R', b'1', 0..=31, ..] => guarded("Parquet", || arrow::read_parquet(bytes, input)),
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] | [0xff, 0xff, 0xff, 0xff, ..] => {
            guarded("Arrow", || arrow::read_ipc(bytes, input))
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => guarded("spreadsheet", || excel::read(bytes, input)),
        [b'$', b'F', b'L', b'2' | b'3', ..] => guarded("SPSS", || spss::read(bytes, input)),
        [102..=115, 1 | 2, 1, ..] | [b'<', b's', b't', b'a', b't', b'a', b'_', ..] => {
            guarded("Stata", || stata::read(bytes, input))
        }
        _ => {
            let matches = |(magic, extensions, ..): &&(&[&[u8]], &[&str], &str, &str)| {
                magic.iter().any(|magic| bytes.starts_with(magic)) || extensions.contains(&extension.as_str())
            };
            if let Some((.., format, cure)) = REFUSED.iter().find(matches) {
                refuse!(Data, "this is {format}, which is not read. {cure}.");
            }
            text::read(bytes, input)
        }
    }
}

/// A stream that unpacks to far more than data ever do is measured before any more of it is stored.
pub(super) fn gunzip(bytes: &[u8], limit: u64) -> Result<Vec<u8>> {
    let unpack = |most: u64| {
        let mut inner = Vec::new();
        MultiGzDecoder::new(bytes).take(most + 1).read_to_end(&mut inner).map_err(|cause| damaged("gzip", cause))?;
        Ok((inner.len() as u64 <= most).then_some(inner))
    };
    if let Some(inner) = unpack(limit.min(20 * bytes.len() as u64))? {
        return Ok(inner);
    }
    let size = std::io::copy(&mut MultiGzDecoder::new(bytes).take(limit + 1), &mut std::io::sink())
        .map_err(|cause| damaged("gzip", cause))?;
    check_size(size, limit)?;
    unpack(size).map(Option::unwrap_or_default)
}

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread would be caught and reported as a damaged file.
pub fn reading_may_panic() -> bool {
    GUARDED.get() || std::thread::current().name().is_some_and(|name| name.starts_with("polars"))
}

/// The libraries for binary formats panic on some damaged files.
fn guarded(format: &str, read: impl FnOnce() -> Result<Table>) -> Result<Table> {
    GUARDED.set(true);
    let outcome = catch_unwind(AssertUnwindSafe(read));
    GUARDED.set(false);
    outcome.unwrap_or_else(|_| Err(damaged(format, "its parts do not agree")))
}
