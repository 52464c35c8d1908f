//! Reads numbers and stretches off the front of a binary file. A declared size is never trusted past the file's end.

use base::error::{Failure, Result};
use table::refusals::damaged;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ByteOrder {
    Big,
    Little,
}

impl ByteOrder {
    /// The bytes with the least significant first.
    fn little<const N: usize>(self, mut bytes: [u8; N]) -> [u8; N] {
        if self == Self::Big {
            bytes.reverse();
        }
        bytes
    }

    pub fn integer(self, bytes: [u8; 4]) -> i32 {
        i32::from_le_bytes(self.little(bytes))
    }

    pub fn real(self, bytes: [u8; 8]) -> f64 {
        f64::from_le_bytes(self.little(bytes))
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Bytes<'a> {
    pub rest: &'a [u8],
    pub order: ByteOrder,
    /// The format's name, for errors.
    pub format: &'static str,
}

impl<'a> Bytes<'a> {
    pub fn damaged(&self, cause: &str) -> Failure {
        damaged(self.format, cause)
    }

    pub fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..length).ok_or_else(|| self.damaged("it ends too soon"))
    }

    /// So many items of `N` bytes each.
    pub fn chunks<const N: usize>(&mut self, count: usize) -> Result<&'a [[u8; N]]> {
        Ok(self.take(count.saturating_mul(N))?.as_chunks().0)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.chunks(1)?[0])
    }

    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    pub fn integer(&mut self) -> Result<i32> {
        Ok(self.order.integer(self.array()?))
    }

    pub fn real(&mut self) -> Result<f64> {
        Ok(self.order.real(self.array()?))
    }

    pub fn count(&mut self) -> Result<usize> {
        usize::try_from(self.integer()?).map_err(|_| self.damaged("it has a negative size"))
    }

    /// A length, and then that many bytes.
    pub fn counted(&mut self) -> Result<&'a [u8]> {
        let length = self.count()?;
        self.take(length)
    }
}

/// Text of fixed width, without the spaces or zeros that pad it.
pub fn unpadded(text: &[u8]) -> &[u8] {
    &text[..text.iter().rposition(|byte| !matches!(byte, b' ' | 0)).map_or(0, |last| last + 1)]
}
