//! Compressed files.

use std::io::Read;

use super::refusals::{check_size, damaged};
use crate::error::Result;

/// The memory that an xz stream may ask for, in kB. Its strongest preset needs a quarter of this.
const XZ_MEMORY: u32 = 1 << 18;

#[derive(Debug, Clone, Copy)]
pub enum Packing {
    Gzip,
    Bzip2,
    Xz,
}

impl Packing {
    pub fn detect(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Gzip => ".gz",
            Self::Bzip2 => ".bz2",
            Self::Xz => ".xz",
        }
    }

    fn reader(self, bytes: &[u8]) -> Box<dyn Read + '_> {
        match self {
            Self::Gzip => Box::new(flate2::read::MultiGzDecoder::new(bytes)),
            Self::Bzip2 => Box::new(bzip2::read::MultiBzDecoder::new(bytes)),
            Self::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(bytes, true, XZ_MEMORY)),
        }
    }

    /// A stream that unpacks to far more than data ever do is measured before any more of it is stored.
    pub fn unpack(self, bytes: &[u8], limit: u64) -> Result<Vec<u8>> {
        let usual = limit.min(20 * bytes.len() as u64);
        let inner = self.first(bytes, usual + 1)?;
        if inner.len() as u64 <= usual {
            return Ok(inner);
        }

        let size = std::io::copy(&mut self.reader(bytes).take(limit + 1), &mut std::io::sink());
        let size = size.map_err(|cause| damaged(self.name(), cause))?;
        check_size(size, limit)?;
        self.first(bytes, size)
    }

    fn first(self, bytes: &[u8], most: u64) -> Result<Vec<u8>> {
        let mut inner = Vec::new();
        self.reader(bytes).take(most).read_to_end(&mut inner).map_err(|cause| damaged(self.name(), cause))?;
        Ok(inner)
    }
}
