//! A panel as the file holds it, with one row for each unit and period.

use std::borrow::Cow;

use super::periods::Periods;
use super::repeated;
use crate::cohort::{Arms, Transform, Transforms, cluster_columns, measured, sampling_weights};
use crate::numeric::lists::Lists;
use crate::shape::Options;
use crate::spec::RepeatedRows;
use crate::warning::{Code, Warning};
use base::error::{Result, refuse};
use base::job::Job;
use base::words::quoted;
use table::{Case, Column, MISSING, Table, Value};

pub struct LongPanel<'a> {
    pub table: Cow<'a, Table>,
    pub options: &'a Options,
    pub periods: Periods,
    /// Each unit's rows, in order of time.
    pub units: Lists<u32>,
    pub names: Vec<Value>,
    /// For each row. It is 1 without a weight column.
    pub weights: Vec<f64>,
    /// The main outcome is the last.
    pub outcomes: Vec<Measured>,
    /// On how the units and the outcomes were read.
    pub warnings: Vec<Warning>,
    /// The categories that vary among a unit's rows in one period.
    pub mixed_labels: Vec<String>,
}

/// An outcome as numbers, after any log. It is NaN in a row that is blank or has no weight.
pub struct Measured {
    /// Of its column.
    pub position: usize,
    pub values: Vec<f64>,
}

impl<'a> LongPanel<'a> {
    /// It refuses a blank unit or time, and a unit that is twice in a period unless its rows are to be averaged.
    pub fn read(table: &'a Table, options: &'a Options) -> Result<Self> {
        let weights = sampling_weights(table, &options.columns)?.unwrap_or_else(|| vec![1.0; table.rows()]);
        let mut panel = Self::group(Cow::Borrowed(table), options, weights)?;
        for name in options.columns.other_outcomes.iter().chain(&options.columns.outcome) {
            let outcome = panel.measure(name)?;
            panel.outcomes.push(outcome);
        }

        match options.panel.rows {
            Some(RepeatedRows::Mean) => repeated::average(panel),
            None => panel.refuse_repeats().map(|()| panel),
        }
    }

    /// Gathers the rows by unit. It has no outcomes yet.
    pub(super) fn group(table: Cow<'a, Table>, options: &'a Options, weights: Vec<f64>) -> Result<Self> {
        let column = table.column(options.panel.unit.as_deref().unwrap_or_default(), "panel.unit")?;
        let time = table.column(options.panel.time.as_deref().unwrap_or_default(), "panel.time")?;
        let (units, periods) =
            rayon::join(|| column.categories(Case::for_column(column, &options.input)), || Periods::read(&table, time));
        let periods = periods?;
        if let Some(row) = units.codes.iter().position(|&code| code == MISSING) {
            refuse!(
                Data,
                "the unit {} is blank in {}. Fill it, or leave such rows out with `prepare.keep`.",
                quoted(&column.name),
                table.place(row)
            );
        }

        let mut rows: Vec<u32> = (0..table.rows() as u32).collect();
        rows.sort_by_key(|&row| (units.codes[row as usize], periods.of(row)));
        Ok(Self {
            units: Lists::grouping(units.levels.len(), rows.iter().map(|&row| (units.codes[row as usize], row))),
            names: units.levels,
            warnings: units.note.into_iter().map(|note| Warning::new(Code::Input, note)).collect(),
            table,
            options,
            periods,
            weights,
            outcomes: Vec::new(),
            mixed_labels: Vec::new(),
        })
    }

    fn refuse_repeats(&self) -> Result<()> {
        for (unit, rows) in self.units.iter().enumerate() {
            if let Some(pair) = rows.windows(2).find(|pair| self.periods.of(pair[0]) == self.periods.of(pair[1])) {
                refuse!(
                    Data,
                    "the unit {} is repeated in the period {}: {} and {}. Keep one row for each unit and period, or \
                     set `panel.rows` to \"mean\" to average them.",
                    self.name(unit),
                    self.period_name(pair[0]),
                    self.table.place(pair[0] as usize),
                    self.table.place(pair[1] as usize)
                );
            }
        }
        Ok(())
    }

    fn measure(&mut self, name: &str) -> Result<Measured> {
        let position = self.table.position(name, "columns.outcome")?;
        let column = &self.table.columns[position];
        let rows: Vec<u32> = (0..column.len() as u32).filter(|&row| !column.is_blank(row as usize)).collect();
        let mut known = measured(&self.table, column, &rows, "outcome", &mut self.warnings)?;
        if self.is_named(column, &self.options.log) {
            let logged = Transforms { log: vec![column.name.clone()], ..Transforms::default() };
            Transform::apply(&self.table, column, &rows, &mut known, &logged, &Job::default())?;
        }

        let mut values = vec![f64::NAN; column.len()];
        for (row, value) in rows.into_iter().zip(known).filter(|&(row, _)| self.weights[row as usize] > 0.0) {
            values[row as usize] = value;
        }
        Ok(Measured { position, values })
    }

    /// A unit's name, in quotes.
    pub fn name(&self, unit: usize) -> String {
        quoted(&self.names[unit].text)
    }

    /// The name of a row's period.
    pub fn period_name(&self, row: u32) -> &str {
        self.periods.name(self.periods.of(row))
    }

    /// A unit's rows before a period, and those from it on.
    pub fn split(&self, unit: usize, period: u32) -> (&[u32], &[u32]) {
        let rows = self.units.get(unit);
        rows.split_at(rows.partition_point(|&row| self.periods.of(row) < period))
    }

    /// The treatment's column and each row's arm, if the spec names a treatment.
    pub fn arms(&self) -> Result<Option<(&Column, Arms)>> {
        let Options { columns, input, .. } = self.options;
        let Some(name) = &columns.treatment else { return Ok(None) };
        let column = self.table.column(name, "columns.treatment")?;
        Ok(Some((column, Arms::read(&self.table, column, columns, input, &mut Vec::new())?)))
    }

    /// Whether one of `names`, as a spec spells them, is this column's.
    pub fn is_named(&self, column: &Column, names: impl IntoIterator<Item = impl AsRef<str>>) -> bool {
        names.into_iter().any(|name| self.table.column(name.as_ref(), "").is_ok_and(|named| named.name == column.name))
    }

    /// Whether it is one of the columns that name the clusters.
    pub fn is_cluster(&self, column: &Column) -> Result<bool> {
        Ok(cluster_columns(&self.table, &self.options.columns)?.iter().any(|cluster| cluster.name == column.name))
    }

    /// Whether a mean of the column would make no sense.
    pub fn is_label(&self, column: &Column) -> bool {
        let Options { columns: roles, exact, panel, .. } = self.options;
        let labels = roles
            .categorical
            .iter()
            .chain(exact)
            .chain(&roles.subgroup)
            .chain(&roles.imputation)
            .chain(&panel.unit)
            .chain(&panel.first)
            // A mean of longitudes is wrong across the date line.
            .chain(&roles.longitude)
            .chain(&roles.latitude);
        !column.is_quantity() || self.is_named(column, labels)
    }

    /// For each unit, a row that shows its one value of a column. `differs` words the error for a unit that has two.
    pub fn rows_that_show(&self, column: &Column, differs: impl Fn(String) -> String) -> Result<Vec<u32>> {
        let codes = column.categories(Case::for_column(column, &self.options.input)).codes;
        let mut shown = Vec::with_capacity(self.units.len());
        for (unit, rows) in self.units.iter().enumerate() {
            let mut known = rows.iter().copied().filter(|&row| !column.is_blank(row as usize));
            let first = known.next().unwrap_or(rows[0]);
            if known.any(|row| codes[row as usize] != codes[first as usize]) {
                refuse!(Data, "{}", differs(self.name(unit)));
            }
            shown.push(first);
        }
        Ok(shown)
    }
}
