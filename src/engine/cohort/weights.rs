//! Sampling weights.

use super::faults::{first_row, numbers, refuse_fault};
use crate::spec::Columns;
use base::error::{Result, refuse};
use base::words::quoted;
use table::{Kind, Table};

/// For every row of the table, with NaN for a blank. `None` if the spec names no column.
pub fn sampling_weights(table: &Table, columns: &Columns) -> Result<Option<Vec<f64>>> {
    let Some(name) = &columns.weight else { return Ok(None) };
    let column = table.column(name, "columns.weight")?;
    let name = quoted(&column.name);
    refuse_fault(table, column)?;
    if column.kind != Kind::Number {
        refuse!(Data, "the weight {name} does not hold plain numbers. If it spells them, list it in `input.numeric`.");
    }

    let rows: Vec<u32> = (0..table.rows() as u32).collect();
    let weights = numbers(table, column, &rows)?;
    if let Some(row) = first_row(&rows, &weights, |weight| weight < 0.0) {
        refuse!(
            Data,
            "{name} has a negative weight, {}, in {}. Correct it; a weight of zero leaves the row out.",
            column.text(row),
            table.place(row)
        );
    }
    Ok(Some(weights))
}
