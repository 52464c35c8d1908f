//! Stacked multiple imputations, as mice and Stata write them.

use crate::spec::Spec;
use base::error::{Result, refuse};
use base::limits;
use base::words::{count, counted, quoted};
use table::{Case, MISSING, Table};

pub struct Stacked {
    pub name: Option<String>,
    pub rows: Vec<u32>,
}

/// Each copy's rows, without copy 0, which is the original. With no imputation column there is one copy.
pub fn split(table: &Table, spec: &Spec) -> Result<Vec<Stacked>> {
    let Some(name) = &spec.columns.imputation else {
        return Ok(vec![Stacked { name: None, rows: (0..table.rows() as u32).collect() }]);
    };
    let numbers = table.column(name, "columns.imputation")?.categories(Case::Fold);
    let name = quoted(name);
    if let Some(row) = numbers.codes.iter().position(|&code| code == MISSING) {
        refuse!(Data, "{name} is blank in {}. Give every row the number of its copy.", table.place(row));
    }

    let mut copies: Vec<Stacked> =
        numbers.levels.iter().map(|level| Stacked { name: Some(level.text.to_string()), rows: Vec::new() }).collect();
    for (&code, row) in numbers.codes.iter().zip(0..) {
        copies[code as usize].rows.push(row);
    }
    if let Some(original) = numbers.levels.iter().position(|level| level.number == 0.0) {
        let original = copies.remove(original);
        if copies.iter().any(|copy| copy.rows.len() < original.rows.len()) {
            refuse!(
                Data,
                "some copies that {name} numbers have fewer rows than copy 0, as in Stata's mlong style. Stack whole copies: in Stata, `mi convert flong`."
            );
        }
    }

    if !(2..=limits::COPIES).contains(&copies.len()) {
        refuse!(
            Data,
            "{name} numbers {} besides any copy 0, and pooling takes 2 to {}. Check `columns.imputation`.",
            counted(copies.len(), "imputation"),
            count(limits::COPIES)
        );
    }
    if let Some(odd) = copies.iter().find(|copy| copy.rows.len() != copies[0].rows.len()) {
        refuse!(
            Data,
            "the copies that {name} numbers differ in size: one has {}, and another {}. Stack whole copies of the data.",
            counted(copies[0].rows.len(), "row"),
            count(odd.rows.len())
        );
    }
    Ok(copies)
}
