//! From a file or a stream of bytes to a table.

use std::io::Read;
use std::path::Path;

use sha2::{Digest, Sha256};

use super::refusals::{check_size, damaged};
use super::{Table, format, header};
use crate::error::{Error, Failure, Result, refuse};
use crate::spec::{Input, Spec};
use crate::{files, limits};

impl Table {
    /// Reads a data file in any supported format, as the spec's `[input]` section directs.
    ///
    /// # Errors
    /// If the file cannot be read, is malformed, or is past a stated limit.
    pub fn read(path: impl AsRef<Path>, spec: &Spec) -> std::result::Result<Self, Error> {
        Ok(Self::open(path.as_ref(), &spec.input)?)
    }

    pub(crate) fn open(path: &Path, input: &Input) -> Result<Self> {
        let file = std::fs::File::open(path).map_err(|cause| Failure::reading(path, cause))?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        Self::from_reader(file, size, path, input)
    }

    /// `size` is the length of the stream if that is known, and otherwise zero.
    pub(crate) fn from_reader(reader: impl Read, size: u64, path: &Path, input: &Input) -> Result<Self> {
        let read = || {
            check_size(size, limits::BYTES)?;
            let mut bytes = Vec::with_capacity(size as usize);
            reader.take(limits::BYTES + 1).read_to_end(&mut bytes).map_err(|cause| Failure::reading(path, cause))?;
            check_size(bytes.len() as u64, limits::BYTES)?;
            Self::from_bytes(&bytes, &files::file_name(path), input)
        };
        read().map_err(|error| error.within(path.display()))
    }

    pub(crate) fn from_bytes(bytes: &[u8], name: &str, input: &Input) -> Result<Self> {
        let (table, digest) = rayon::join(|| format::read(bytes, name, input), || Sha256::digest(bytes));
        let mut table = Self { name: name.to_owned(), checksum: format!("{digest:x}"), ..table? };
        if table.columns.iter().any(|column| column.len() != table.rows()) {
            return Err(damaged("data", "its columns differ in length"));
        }
        header::settle_names(&mut table);
        if table.rows() == 0 {
            refuse!(
                Data,
                "there are no rows of data. Check that it is the right file, with a header and rows below it."
            );
        }
        for name in &input.numeric {
            let index = table.position(name, "input.numeric")?;
            table.columns[index].read_as_quantity();
        }
        Ok(table)
    }
}
