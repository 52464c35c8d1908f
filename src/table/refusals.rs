//! What every reader says of a file that is damaged or too large.

use std::fmt::Display;

use base::error::{Cause, Failure, Result, refuse};
use base::limits;
use base::words::count;

/// A [`Cause::Data`] failure that names the format, gives `cause` in brackets, and advises exporting again.
pub fn damaged(format: &str, cause: impl Display) -> Failure {
    Failure::new(
        Cause::Data,
        format!(
            "this {format} file is damaged, cut short or of a kind that is not read ({cause}). Export it again, or as CSV."
        ),
    )
}

/// Fails with [`Cause::TooLarge`] past `limit`, which is given in bytes and reported in whole GiB.
pub fn check_size(bytes: u64, limit: u64) -> Result<()> {
    if bytes > limit {
        refuse!(
            TooLarge,
            "the data, unpacked, are past the size limit of {} GiB. Export only the rows and columns that you need.",
            limit >> 30
        );
    }
    Ok(())
}

/// Refuses a table that is too large, before its cells are stored.
pub fn check_shape(rows: usize, columns: usize) -> Result<()> {
    let sizes = [
        ("columns", columns, limits::COLUMNS),
        ("rows", rows, limits::ROWS),
        ("cells", rows.saturating_mul(columns), limits::CELLS),
    ];
    for (what, found, limit) in sizes {
        if found > limit {
            refuse!(
                TooLarge,
                "{} {what} is past the limit of {}. Export only the rows and columns that you need.",
                count(found),
                count(limit)
            );
        }
    }
    Ok(())
}
