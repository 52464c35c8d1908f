//! CSV files that a spreadsheet will not run.

use std::borrow::{Borrow, Cow};
use std::io::{self, Write};

use serde::Serialize;
use serde_json::Value;

use crate::analysis::Analysis;
use crate::cohort::{Cohort, as_measured};
use crate::matching::{Design, Estimand, PartnerLists};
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
            "ci" => vec![("ci_lower".to_owned(), spell(&value[0])), ("ci_upper".to_owned(), spell(&value[1]))],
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

/// Every row of a table, then `extra` columns. A column of the table that has one of their names gets `_input` added.
pub fn table(columns: &[impl Borrow<Column>], extra: &[(String, Vec<f64>)], out: &mut dyn Write) -> io::Result<()> {
    let columns: Vec<&Column> = columns.iter().map(Borrow::borrow).collect();
    let mut names: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();
    for (name, _) in extra {
        let free = (1..).map(|times| name.clone() + &"_input".repeat(times)).find(|new| !names.contains(new));
        if let Some((taken, free)) = names.iter_mut().find(|taken| *taken == name).zip(free) {
            *taken = free;
        }
    }
    let mut sheet = CsvWriter::new(out);
    sheet.row(names.iter().chain(extra.iter().map(|column| &column.0)))?;
    for row in 0..columns.first().map_or(0, |column| column.len()) {
        sheet.row(
            columns
                .iter()
                .map(|column| column.text(row))
                .chain(extra.iter().map(|column| column.1[row].to_string().into())),
        )?;
    }
    sheet.finish()
}

/// An outcome or an event with value labels is written as the numbers that were analysed.
pub fn weights(analysis: &Analysis, input: &Table, out: &mut dyn Write) -> io::Result<()> {
    let design = analysis.design();
    let roles = &analysis.spec.columns;
    let columns = input.columns.iter().map(|column| {
        let is_measured = roles.outcome.iter().chain(&roles.event).any(|name| *name == column.name);
        if is_measured && column.kind == Kind::Labelled {
            Cow::Owned(as_measured(column))
        } else {
            Cow::Borrowed(column)
        }
    });
    let columns: Vec<Cow<Column>> = columns.collect();

    let column = |estimand: Estimand| {
        let mut values = vec![0.0; input.rows()];
        let weights = design.weights(estimand);
        if weights.estimand == estimand {
            design
                .cohort
                .source
                .iter()
                .enumerate()
                .for_each(|(row, &source)| values[source as usize] = weights.size(row));
        }
        (format!("weight_{}", estimand.name().to_lowercase()), values)
    };
    table(&columns, &Estimand::ALL.map(column), out)
}

/// One line for each row and partner. Rows are numbered from 1, as they stand in weights.csv.
pub fn matches(design: &Design, out: &mut dyn Write) -> io::Result<()> {
    let cohort = &design.cohort;
    let mut sheet = CsvWriter::new(out);
    let number = |row: u32| (cohort.source[row as usize] + 1).to_string();
    let cluster =
        |row: u32| cohort.notes.clusters.get(cohort.cluster[row as usize] as usize).map_or("", String::as_str);
    sheet.row(["row", "treated", "cluster", "partner_row", "partner_cluster", "share", "distance"])?;
    for row in design.matched_targets() {
        let mut partners: Vec<u32> = design.matches.partners_of(cohort, row as usize).collect();
        partners.sort_by_key(|&partner| cohort.source[partner as usize]);
        let own = number(row);
        let share = (partners.len() as f64).recip().to_string();
        let treated = if cohort.treated[row as usize] { "1" } else { "0" };
        for partner in partners {
            sheet.row([
                &own,
                treated,
                cluster(row),
                &number(partner),
                cluster(partner),
                &share,
                &design.space.distance(row, partner).to_string(),
            ])?;
        }
    }
    sheet.finish()
}

/// The same matches in little room: each row's group, and the groups whose rows are its partners.
pub fn match_groups(cohort: &Cohort, lists: &PartnerLists, out: &mut dyn Write) -> io::Result<()> {
    let mut sheet = CsvWriter::new(out);
    sheet.row(["row", "treated", "group", "partner_groups"])?;
    for row in cohort.in_file_order(&cohort.all_rows()).into_iter().map(|row| row as usize) {
        let group = lists.group_of[row];
        let partners: Vec<String> =
            lists.partners.get(group as usize).iter().map(|partner| (partner + 1).to_string()).collect();
        sheet.row(
            [cohort.source[row] + 1, cohort.treated[row].into(), group + 1]
                .map(|number| number.to_string())
                .into_iter()
                .chain([partners.join(" ")]),
        )?;
    }
    sheet.finish()
}
