//! CSV files that a spreadsheet will not run.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::Value;

use crate::analysis::{Analysis, Assessed};
use crate::cohort::{Cohort, as_measured};
use crate::matching::{Design, Estimand, PartnerLists};
use crate::spec::Role;
use crate::table::{Column, Kind, Table};

/// Text that a spreadsheet would take for a formula gets a leading apostrophe. Numbers stay as they are.
pub fn inert(text: &str) -> Cow<'_, str> {
    let start = text.trim_start_matches([' ', '\n']);
    let is_number = || start.parse::<f64>().is_ok() && start.contains(|c: char| c.is_ascii_digit());
    if start.starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_number() {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

struct CsvWriter<'a>(csv::Writer<&'a mut dyn Write>);

impl<'a> CsvWriter<'a> {
    fn new(out: &'a mut dyn Write) -> Self {
        Self(csv::Writer::from_writer(out))
    }

    fn row<S: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = S>) -> io::Result<()> {
        cells.into_iter().try_for_each(|cell| self.0.write_field(inert(cell.as_ref()).as_bytes()))?;
        Ok(self.0.write_record(None::<&[u8]>)?)
    }

    fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Records with the fields of their JSON form; `ci` becomes `ci_lower` and `ci_upper`.
pub fn records(records: &[impl Serialize], out: &mut dyn Write) -> io::Result<()> {
    let spell = |value: &Value| {
        value.as_str().map_or_else(|| if value.is_null() { String::new() } else { value.to_string() }, str::to_owned)
    };
    let mut sheet = CsvWriter::new(out);
    for (index, record) in records.iter().enumerate() {
        let Value::Object(fields) = serde_json::to_value(record)? else { continue };
        let split = |(name, value): (String, Value)| match name.as_str() {
            "ci" | "percent_change_ci" => {
                vec![(format!("{name}_lower"), spell(&value[0])), (format!("{name}_upper"), spell(&value[1]))]
            }
            _ => vec![(name, spell(&value))],
        };
        let (names, cells): (Vec<String>, Vec<String>) = fields.into_iter().flat_map(split).unzip();
        if index == 0 {
            sheet.row(names)?;
        }
        sheet.row(cells)?;
    }
    sheet.finish()
}

pub fn table(table: &Table, out: &mut dyn Write) -> io::Result<()> {
    stacked(&[table.columns.iter().collect()], &[], out)
}

/// Blocks of the same columns one under another, then `extra` columns. A column that has one of their names gets `_input` added.
fn stacked(blocks: &[Vec<&Column>], extra: &[(String, Vec<f64>)], out: &mut dyn Write) -> io::Result<()> {
    let mut names: Vec<String> = blocks[0].iter().map(|column| column.name.clone()).collect();
    for (name, _) in extra {
        let free = (1..).map(|times| name.clone() + &"_input".repeat(times)).find(|new| !names.contains(new));
        if let Some((taken, free)) = names.iter_mut().find(|taken| *taken == name).zip(free) {
            *taken = free;
        }
    }

    let mut sheet = CsvWriter::new(out);
    sheet.row(names.iter().chain(extra.iter().map(|column| &column.0)))?;
    let rows = blocks.iter().flat_map(|columns| (0..columns[0].len()).map(move |row| (columns, row)));
    for (line, (columns, row)) in rows.enumerate() {
        sheet.row(
            columns
                .iter()
                .map(|column| column.text(row))
                .chain(extra.iter().map(|column| column.1[line].to_string().into())),
        )?;
    }
    sheet.finish()
}

/// Each imputation's design and table. Most studies have one.
fn copies<'a>(matched: &'a Assessed, table: &'a Table) -> impl Iterator<Item = (&'a Design, &'a Table)> + Clone {
    let others = matched.other_copies.iter().map(|other| &other.design).zip(table.other_copies());
    [(&matched.design, table)].into_iter().chain(others)
}

/// The row of weights.csv, from 0, that holds a row of this copy. A panel's copies stand one after another.
fn line_of(table: &Table, rows_before: usize, row: u32) -> usize {
    table.file_row(row).map_or(rows_before + row as usize, |row| row as usize)
}

/// Every row of the file, or of a panel every unit. A labelled outcome is written as the numbers that were analysed.
pub fn weights(analysis: &Analysis, shaped: &Table, out: &mut dyn Write) -> io::Result<()> {
    let copies = copies(&analysis.matched, shaped);
    let sources: Vec<&Table> =
        if shaped.series().is_some() { copies.clone().map(|(_, copy)| copy).collect() } else { vec![shaped.whole()] };
    let mut extra = Estimand::ALL.map(|estimand| {
        (
            format!("weight_{}", estimand.name().to_lowercase()),
            vec![0.0; sources.iter().map(|source| source.rows()).sum()],
        )
    });

    let mut rows_before = 0;
    for (design, copy) in copies {
        for &estimand in design.offer.estimands {
            let weights = design.weights(estimand);
            for (row, &source) in design.cohort.source.iter().enumerate() {
                extra[estimand as usize].1[line_of(copy, rows_before, source)] = weights.size(row);
            }
        }
        rows_before += copy.rows();
    }

    let as_analysed = |source: &'_ Table| -> Vec<Column> {
        let is_measured = |column: &Column| {
            analysis.spec.role_of(&column.name).is_some_and(Role::is_outcome) && column.kind == Kind::Labelled
        };
        source.columns.iter().filter(|column| is_measured(column)).map(as_measured).collect()
    };
    let measured: Vec<Vec<Column>> = sources.iter().map(|source| as_analysed(source)).collect();
    let blocks = sources.iter().zip(&measured).map(|(source, measured)| {
        source
            .columns
            .iter()
            .map(|column| measured.iter().find(|own| own.name == column.name).unwrap_or(column))
            .collect()
    });
    stacked(&blocks.collect::<Vec<_>>(), &extra, out)
}

/// One line for each row and partner. Rows are numbered from 1, as they stand in weights.csv.
pub fn matches(matched: &Assessed, table: &Table, out: &mut dyn Write) -> io::Result<()> {
    let mut sheet = CsvWriter::new(out);
    sheet.row(["row", "treated", "cluster", "partner_row", "partner_cluster", "share", "distance"])?;
    let mut rows_before = 0;
    for (design, copy) in copies(matched, table) {
        let cohort = &design.cohort;
        let number = |row: u32| (line_of(copy, rows_before, cohort.source[row as usize]) + 1).to_string();
        let cluster =
            |row: u32| cohort.notes.clusters.get(cohort.cluster[row as usize] as usize).map_or("", String::as_str);
        let Some(matches) = &design.plans[0].matches else { continue };
        for row in design.matched_targets(design.offer.estimands[0]) {
            let mut partners: Vec<u32> = matches.partners_of(cohort, row as usize).collect();
            partners.sort_by_key(|&partner| cohort.source[partner as usize]);
            let own = number(row);
            let share = (partners.len() as f64).recip().to_string();
            let treated = if cohort.treated[row as usize] { "1" } else { "0" };
            for partner in partners {
                let distance = design.space.distance(row, partner).to_string();
                sheet.row([&own, treated, cluster(row), &number(partner), cluster(partner), &share, &distance])?;
            }
        }
        rows_before += copy.rows();
    }
    sheet.finish()
}

/// The same matches in little room: each row's group, and the groups whose rows are its partners.
pub fn match_groups(cohort: &Cohort, table: &Table, lists: &PartnerLists, out: &mut dyn Write) -> io::Result<()> {
    let mut sheet = CsvWriter::new(out);
    sheet.row(["row", "treated", "group", "partner_groups"])?;
    for row in cohort.in_file_order(&cohort.all_rows()).into_iter().map(|row| row as usize) {
        let group = lists.group_of[row];
        let partners: Vec<String> =
            lists.partners.get(group as usize).iter().map(|partner| (partner + 1).to_string()).collect();
        sheet.row(
            [line_of(table, 0, cohort.source[row]) as u32 + 1, cohort.treated[row].into(), group + 1]
                .map(|number| number.to_string())
                .into_iter()
                .chain([partners.join(" ")]),
        )?;
    }
    sheet.finish()
}
