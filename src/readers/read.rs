//! From a file or a stream of bytes to a table.

use crate::dos::DosPage;
use base::words::quoted;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use crate::decoder::encoding_named;
use crate::format;
use crate::watched::Watched;
use base::error::{Failure, Result};
use base::job::Job;
use base::{files, limits};
use table::Input;
use table::Table;
use table::refusals::check_size;

/// Reads a data file in any supported format.
pub fn open(path: &Path, input: &Input, job: &Job) -> Result<Table> {
    let file = std::fs::File::open(path).map_err(|cause| Failure::reading(path, cause))?;
    let size = file.metadata().ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len());
    // These names stand for whatever this process was handed, even when that is a plain file.
    let is_fleeting = ["/dev/fd", "/dev/stdin", "/proc/self"].iter().any(|folder| path.starts_with(folder));
    let Some(size) = size.filter(|_| !is_fleeting) else { return from_pipe(file, "piped data", input, job) };

    let page = page_beside(path).filter(|_| input.encoding.is_none());
    let encoding = page.as_ref().and_then(|page| match encoding_named(page.as_bytes()) {
        Some(known) => Some(known.name().to_owned()),
        None => DosPage::named(page).map(|_| page.clone()),
    });
    let unknown = page.filter(|_| encoding.is_none()).map(|page| {
        format!(
            "The .cpg file names the code page {}, which is not known. If text looks wrong, set `input.encoding`.",
            quoted(&page)
        )
    });

    let input = Input { encoding: encoding.or_else(|| input.encoding.clone()), ..input.clone() };
    let read = || from_bytes(&read_all(file, size, path, job)?, &files::file_name(path), &input, job);
    let mut table = read().map_err(|error| error.within(path.display()))?;
    table.notes.extend(unknown);
    Ok(table)
}

/// Keeps the bytes, for an export to save.
pub fn from_pipe(pipe: impl Read, name: &str, input: &Input, job: &Job) -> Result<Table> {
    let read = || from_piped(read_all(pipe, 0, name.as_ref(), job)?.into(), name, input, job);
    read().map_err(|error| error.within(name))
}

/// Reads the bytes that a pipe gave earlier.
pub fn from_piped(bytes: Arc<[u8]>, name: &str, input: &Input, job: &Job) -> Result<Table> {
    Ok(Table { piped: Some(Arc::clone(&bytes)), ..from_bytes(&bytes, name, input, job)? })
}

/// Reads the content of a file called `name`.
pub fn from_bytes(bytes: &[u8], name: &str, input: &Input, job: &Job) -> Result<Table> {
    let (table, digest) = rayon::join(|| format::read(bytes, name, input, job), || checksum(bytes, job));
    // A library that was stopped midway calls the file damaged.
    job.check()?;
    Table { name: name.to_owned(), checksum: digest?, ..table? }.settled(input)
}

/// `size` is the length of the stream if that is known, and otherwise zero.
fn read_all(reader: impl Read, size: u64, path: &Path, job: &Job) -> Result<Vec<u8>> {
    check_size(size, limits::BYTES)?;
    let mut bytes = Vec::with_capacity(size as usize);
    job.begin_pass(0.2, size as usize)?;
    let outcome = Watched { stream: reader, job }.take(limits::BYTES + 1).read_to_end(&mut bytes);
    job.check()?;
    outcome.map_err(|cause| Failure::reading(path, cause))?;
    check_size(bytes.len() as u64, limits::BYTES)?;
    Ok(bytes)
}

fn checksum(bytes: &[u8], job: &Job) -> Result<String> {
    let mut digest = Sha256::new();
    for piece in bytes.chunks(1 << 20) {
        job.check()?;
        digest.update(piece);
    }
    Ok(format!("{:x}", digest.finalize()))
}

/// A GIS names the encoding of `x.dbf` in `x.cpg`.
fn page_beside(path: &Path) -> Option<String> {
    path.extension().filter(|extension| extension.eq_ignore_ascii_case("dbf"))?;
    let page =
        ["cpg", "CPG"].map(|extension| path.with_extension(extension)).into_iter().find(|page| page.is_file())?;
    let mut name = Vec::new();
    std::fs::File::open(page).ok()?.take(64).read_to_end(&mut name).ok()?;
    Some(String::from_utf8_lossy(&name).trim().to_owned()).filter(|name| !name.is_empty())
}
