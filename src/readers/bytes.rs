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

    /// Takes four bytes in this order as a signed integer.
    pub fn integer(self, bytes: [u8; 4]) -> i32 {
        i32::from_le_bytes(self.little(bytes))
    }

    /// Takes eight bytes in this order as an IEEE 754 double.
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
    /// The usual refusal of a damaged file, with this format's name in it.
    pub fn damaged(&self, cause: &str) -> Failure {
        damaged(self.format, cause)
    }

    /// Moves past the next `length` bytes and lends them. If fewer are left, the file is refused as damaged.
    pub fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..length).ok_or_else(|| self.damaged("it ends too soon"))
    }

    /// So many items of `N` bytes each.
    pub fn chunks<const N: usize>(&mut self, count: usize) -> Result<&'a [[u8; N]]> {
        Ok(self.take(count.saturating_mul(N))?.as_chunks().0)
    }

    /// Moves past the next `N` bytes and copies them in the file's order; fails if fewer are left.
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.chunks(1)?[0])
    }

    /// Moves on by one byte, and fails at the end of the file.
    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    /// The next four bytes as a signed integer, in the file's byte order.
    pub fn integer(&mut self) -> Result<i32> {
        Ok(self.order.integer(self.array()?))
    }

    /// The next eight bytes as an IEEE 754 double, in the file's byte order.
    pub fn real(&mut self) -> Result<f64> {
        Ok(self.order.real(self.array()?))
    }

    /// The next four bytes as a size. A negative one means that the file is damaged.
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
