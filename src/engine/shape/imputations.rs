//! Stacked multiple imputations, as mice and Stata write them.

use super::Options;
use base::error::{Result, refuse};
use base::limits;
use base::words::{count, counted, quoted};
use table::{Case, MISSING, Table};

pub struct Stacked {
    pub name: Option<String>,
    pub rows: Vec<u32>,
}

/// Each imputation's rows, without number 0, which is the original. With no imputation column all the rows are one.
pub fn split(table: &Table, options: &Options) -> Result<Vec<Stacked>> {
    let Some(name) = &options.columns.imputation else {
        return Ok(vec![Stacked { name: None, rows: (0..table.rows() as u32).collect() }]);
    };
    let numbers = table.column(name, "columns.imputation")?.categories(Case::Fold);
    let name = quoted(name);
    if let Some(row) = numbers.codes.iter().position(|&code| code == MISSING) {
        refuse!(Data, "{name} is blank in {}. Give every row the number of its imputation.", table.place(row));
    }

    let mut imputations: Vec<Stacked> =
        numbers.levels.iter().map(|level| Stacked { name: Some(level.text.to_string()), rows: Vec::new() }).collect();
    for (&code, row) in numbers.codes.iter().zip(0..) {
        imputations[code as usize].rows.push(row);
    }
    if let Some(original) = numbers.levels.iter().position(|level| level.number == 0.0) {
        let original = imputations.remove(original);
        if imputations.iter().any(|imputation| imputation.rows.len() < original.rows.len()) {
            refuse!(
                Data,
                "some imputations that {name} numbers have fewer rows than the one numbered 0, as in Stata's mlong style. Stack whole imputations: in Stata, `mi convert flong`."
            );
        }
    }

    if !(2..=limits::IMPUTATIONS).contains(&imputations.len()) {
        refuse!(
            Data,
            "{name} numbers {} besides any numbered 0, and pooling takes 2 to {}. Check `columns.imputation`.",
            counted(imputations.len(), "imputation"),
            count(limits::IMPUTATIONS)
        );
    }
    if let Some(odd) = imputations.iter().find(|imputation| imputation.rows.len() != imputations[0].rows.len()) {
        refuse!(
            Data,
            "the imputations that {name} numbers differ in size: one has {}, and another {}. Stack complete data sets.",
            counted(imputations[0].rows.len(), "row"),
            count(odd.rows.len())
        );
    }
    Ok(imputations)
}
