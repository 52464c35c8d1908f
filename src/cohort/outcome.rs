//! The outcome and its kind.

use serde::Serialize;

use super::faults::{first_row, numbers, refuse_fault};
use super::transform::Transform;
use crate::error::{Result, refuse};
use crate::job::Job;
use crate::numeric::gather;
use crate::spec::Spec;
use crate::table::{Case, Column, Kind, Table, truth};
use crate::warning::{Warning, warn_of};
use crate::words::{quoted, quoted_list};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum OutcomeKind {
    Continuous,
    Binary,
    Survival,
}

impl OutcomeKind {
    pub const ALL: [Self; 3] = [Self::Continuous, Self::Binary, Self::Survival];

    pub fn name(self) -> &'static str {
        match self {
            Self::Continuous => "continuous",
            Self::Binary => "binary",
            Self::Survival => "survival",
        }
    }
}

#[derive(Debug, Clone)]
pub struct Outcome {
    pub kind: OutcomeKind,
    pub values: Vec<f64>,
    /// Whether each time ended in the event. Empty unless the outcome is a survival time.
    pub events: Vec<bool>,
    /// The column's name, with its transform.
    pub label: String,
}

/// A column as numbers. Yes and no are 1 and 0, whatever codes lie under them.
fn measured(table: &Table, column: &Column, rows: &[u32], role: &str, warnings: &mut Vec<Warning>) -> Result<Vec<f64>> {
    refuse_fault(table, column)?;
    if column.kind == Kind::Date {
        refuse!(
            Data,
            "the {role} {} holds dates. Use a length of time instead, such as the days from entry to that date.",
            quoted(&column.name)
        );
    }
    if column.is_quantity() {
        return numbers(table, column, rows);
    }
    let name = quoted(&column.name);
    let categories = column.categories(Case::Fold);
    if let Some(truths) = categories.levels.iter().map(|level| truth(&level.text)).collect::<Option<Vec<_>>>() {
        if column.kind == Kind::Labelled
            && categories.levels.iter().zip(&truths).any(|(level, &truth)| level.number != f64::from(truth))
        {
            warn_of!(
                warnings,
                Input,
                "In the {role} {name}, the labels decide and not the codes: yes or true counts as 1. Recode it if that is wrong."
            );
        }
        return Ok(rows.iter().map(|&row| f64::from(truths[categories.codes[row as usize] as usize])).collect());
    }
    if column.kind != Kind::Labelled {
        refuse!(
            Data,
            "the {role} {name} holds text: {}. Recode it as numbers, 0/1 or yes/no. If it is numbers with leading zeros, list it in `input.numeric`.",
            quoted_list(categories.levels.iter().map(|level| &level.text))
        );
    }
    let codes = categories.levels.iter().filter(|level| level.text.parse() != Ok(level.number));
    warn_of!(
        warnings,
        Input,
        "The {role} {name} has value labels, and its codes are used as numbers: {}. List any that mean missing in `input.missing`.",
        quoted_list(codes.map(|level| format!("{} = {}", level.number, level.text)))
    );
    numbers(table, column, rows)
}

impl Outcome {
    pub(super) fn read(
        table: &Table,
        (column, event): (&Column, Option<&Column>),
        rows: &[u32],
        spec: &Spec,
        warnings: &mut Vec<Warning>,
        job: &Job,
    ) -> Result<(Self, Option<Transform>)> {
        let mut values = measured(table, column, rows, "outcome", warnings)?;
        let transform = Transform::apply(table, column, rows, &mut values, spec, job)?;
        let label = transform.map_or_else(|| column.name.clone(), |transform| transform.label(&column.name));
        let is_flag = |value: f64| value == 0.0 || value == 1.0;
        let Some(event) = event else {
            let kind = if values.iter().copied().all(is_flag) { OutcomeKind::Binary } else { OutcomeKind::Continuous };
            return Ok((Self { kind, values, events: Vec::new(), label }, transform));
        };
        if let Some(row) = first_row(rows, &values, |time| time < 0.0) {
            refuse!(
                Data,
                "{} has a negative time, {}, in {}. Correct it: survival times start at zero.",
                quoted(&column.name),
                column.text(row),
                table.place(row)
            );
        }
        let flags = measured(table, event, rows, "event", warnings)?;
        if let Some(row) = first_row(rows, &flags, |flag| !is_flag(flag)) {
            refuse!(
                Data,
                "the event column {} is not binary: it has {} in {}. Code it 1 for the event and 0 for censored.",
                quoted(&event.name),
                quoted(&event.text(row)),
                table.place(row)
            );
        }
        if !flags.contains(&1.0) {
            refuse!(
                NoEvents,
                "there are no events: {} is 0 in every row used. Code the event as 1.",
                quoted(&event.name)
            );
        }
        Ok((
            Self {
                kind: OutcomeKind::Survival,
                values,
                events: flags.iter().map(|&flag| flag == 1.0).collect(),
                label,
            },
            None,
        ))
    }

    pub fn at(&self, rows: &[u32]) -> Self {
        let events = if self.events.is_empty() { Vec::new() } else { gather(&self.events, rows) };
        Self { kind: self.kind, values: gather(&self.values, rows), events, label: self.label.clone() }
    }
}
