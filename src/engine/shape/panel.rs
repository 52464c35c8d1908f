//! Rows that repeat a unit become one row for each, whose outcome is its change from before to after.
//! Comparing those changes between matched arms is difference-in-differences.

use super::Options;
use super::periods::{Periods, Units};
use super::series::{Observation, Series};
use super::starts::{self, Member};
use crate::cohort::{Arms, Membership, Transform, Transforms, cluster_columns, measured, sampling_weights};
use crate::numeric::summary::weighted_mean;
use crate::warning::Warning;
use base::arm::Arm;
use base::arm::ByArm;
use base::error::{Result, refuse};
use base::job::Job;
use base::words::quoted;
use table::{Case, Column, Table};

/// One unit's rows, in order of time.
#[derive(Clone, Copy)]
struct Unit<'a> {
    before: &'a [u32],
    after: &'a [u32],
}

struct LongPanel<'a> {
    table: &'a Table,
    options: &'a Options,
    names: &'a Column,
    periods: &'a Periods,
    start: u32,
    units: Vec<Unit<'a>>,
    /// For each row of the table.
    weights: Vec<f64>,
}

/// Makes one row of each unit in the table, and gives the outcome's series.
pub fn collapse(table: &mut Table, options: &Options) -> Result<Series> {
    let names = table.column(options.panel.unit.as_deref().unwrap_or_default(), "panel.unit")?;
    let periods = Periods::read(table, table.column(options.panel.time.as_deref().unwrap_or_default(), "panel.time")?)?;
    let start = periods.first_from(options.panel.start.as_ref())?;
    let grouped = Units::group(table, names, &periods, &options.input)?;

    let units = grouped.rows.iter().map(|rows| {
        let (before, after) = rows.split_at(rows.partition_point(|&row| periods.of(row) < start));
        Unit { before, after }
    });
    let weights = sampling_weights(table, &options.columns)?.unwrap_or_else(|| vec![1.0; table.rows()]);
    let panel = LongPanel { table, options, names, periods: &periods, start, units: units.collect(), weights };

    let mut warnings = Vec::new();
    let mut columns = panel.carried_columns()?;
    let outcomes = panel.replace_outcomes(&mut columns, &mut warnings)?;
    columns.push(panel.new_column("baseline", &columns, |unit| panel.mean(&outcomes, unit.before)));
    if start > 1 {
        columns.push(panel.new_column("trend", &columns, |unit| panel.slope(&outcomes, unit.before)));
    }
    let same_as_earlier_change = columns.last().filter(|_| start == 2).map(|trend| trend.name.clone());
    let series =
        Series { warnings, starts: panel.on_other_starts()?, same_as_earlier_change, ..panel.series(&outcomes) };

    let units = panel.units.iter().map(|unit| names.text(unit.first() as usize).into_owned()).collect();
    let late_entrants = panel.positions_of(|unit| unit.before.is_empty());
    let early_leavers = panel.positions_of(|unit| unit.after.is_empty());
    table.columns = columns;
    if let Some(origin) = &mut table.origin {
        origin.units = Some(units);
        origin.late_entrants = late_entrants;
        origin.early_leavers = early_leavers;
    }
    Ok(series)
}

impl Unit<'_> {
    fn rows(self) -> impl Iterator<Item = u32> + Clone {
        self.before.iter().chain(self.after).copied()
    }

    fn first(self) -> u32 {
        self.rows().next().unwrap_or(0)
    }

    /// For a unit that is not treated from the start on: the row that says which other arm it is in, if any does.
    fn row_that_shows_it_untreated(self, arms: &Arms, treatment: &Column, any_switches: bool) -> u32 {
        if let Some(&row) = self.after.iter().find(|&&row| arms.of_row[row as usize] == Membership::Other) {
            return row;
        }

        // Where units switch, being untreated before says nothing of a unit's arm.
        let before = if any_switches { &[] } else { self.before };
        match self.after.iter().chain(before).find(|&&row| !treatment.is_blank(row as usize)) {
            Some(&row) => row,
            None => self.after.first().copied().unwrap_or(self.first()),
        }
    }
}

impl LongPanel<'_> {
    fn name(&self, unit: Unit) -> String {
        quoted(&self.names.text(unit.first() as usize))
    }

    fn positions_of(&self, is_such: impl Fn(&Unit) -> bool) -> Vec<u32> {
        (0..self.units.len() as u32).filter(|&position| is_such(&self.units[position as usize])).collect()
    }

    /// A treatment that is switched on shows each unit's start by itself. One that marks a group does not.
    fn on_other_starts(&self) -> Result<Vec<Warning>> {
        let Options { columns, input, panel, .. } = self.options;
        let treatment = self.table.column(columns.treatment.as_deref().unwrap_or_default(), "columns.treatment")?;
        let arms = Arms::read(self.table, treatment, columns, input, &mut Vec::new())?;

        let mut members = Vec::new();
        for unit in &self.units {
            let is_in = ByArm::from_fn(|arm| unit.rows().any(|row| arms.of_row[row as usize] == Membership::In(arm)));
            if is_in.treated && is_in.control {
                return Ok(Vec::new());
            } else if is_in.treated || is_in.control {
                members.push(Member { rows: unit.rows().collect(), is_treated: is_in.treated });
            }
        }
        let time = self.table.column(panel.time.as_deref().unwrap_or_default(), "panel.time")?;
        Ok(starts::check(self.table, &members, time, self.periods, self.start))
    }

    /// Weighted, and without blanks.
    fn mean(&self, values: &[f64], rows: &[u32]) -> f64 {
        let known = rows.iter().map(|&row| (values[row as usize], self.weights[row as usize]));
        weighted_mean(known.filter(|(value, weight)| !value.is_nan() && *weight > 0.0))
    }

    /// The least-squares change in each unit of time.
    fn slope(&self, values: &[f64], rows: &[u32]) -> f64 {
        let known = rows.iter().filter(|&&row| !values[row as usize].is_nan());
        let (times, values): (Vec<f64>, Vec<f64>) =
            known.map(|&row| (self.periods.time_of(row), values[row as usize])).unzip();
        let centre = crate::numeric::summary::mean(&times);
        let times: Vec<f64> = times.iter().map(|time| time - centre).collect();
        crate::numeric::dot(&times, &values) / crate::numeric::dot(&times, &times)
    }

    fn by_unit(&self, name: &str, value: impl Fn(Unit) -> f64) -> Column {
        Column::of_numbers(name, self.units.iter().copied().map(value).collect())
    }

    fn new_column(&self, name: &str, taken: &[Column], value: impl Fn(Unit) -> f64) -> Column {
        let is_taken = taken.iter().any(|column| column.name.eq_ignore_ascii_case(name));
        self.by_unit(&if is_taken { format!("{name} (panel)") } else { name.to_owned() }, value)
    }

    fn is_named(&self, column: &Column, names: impl IntoIterator<Item = impl AsRef<str>>) -> bool {
        names.into_iter().any(|name| self.table.column(name.as_ref(), "").is_ok_and(|named| named.name == column.name))
    }

    /// A quantity's mean before, and a category's last value before.
    fn carried_columns(&self) -> Result<Vec<Column>> {
        let Options { columns: roles, exact, panel, .. } = self.options;
        let clusters = cluster_columns(self.table, roles)?;
        let labels = roles
            .categorical
            .iter()
            .chain(exact)
            .chain(&roles.subgroup)
            .chain(&roles.imputation)
            .chain(&panel.unit)
            // A mean of longitudes is wrong across the date line.
            .chain(&roles.longitude)
            .chain(&roles.latitude);

        let mut columns = Vec::new();
        for column in &self.table.columns {
            let is_label = !column.is_quantity() || self.is_named(column, labels.clone());
            columns.push(if self.is_named(column, &roles.treatment) {
                column.at(&self.rows_that_show_the_arm(column)?)
            } else if self.is_named(column, &roles.weight) {
                self.by_unit(&column.name, |unit| {
                    unit.after.iter().map(|&row| self.weights[row as usize].max(0.0)).sum()
                })
            } else if clusters.iter().any(|cluster| cluster.name == column.name) {
                column.at(&self.rows_that_show_the_cluster(column)?)
            } else if is_label {
                let latest = |unit: &Unit| unit.before.iter().copied().rfind(|&row| !column.is_blank(row as usize));
                column.at(&self.units.iter().map(|unit| latest(unit).unwrap_or(unit.first())).collect::<Vec<_>>())
            } else {
                let values: Vec<f64> = (0..column.len()).map(|row| column.number(row)).collect();
                column.with_numbers(self.units.iter().map(|unit| self.mean(&values, unit.before)).collect())
            });
        }
        Ok(columns)
    }

    fn rows_that_show_the_cluster(&self, column: &Column) -> Result<Vec<u32>> {
        let codes = column.categories(Case::for_column(column, &self.options.input)).codes;
        let mut shown = Vec::new();
        for &unit in &self.units {
            let mut known = unit.rows().filter(|&row| !column.is_blank(row as usize));
            let first = known.next().unwrap_or(unit.first());
            if known.any(|row| codes[row as usize] != codes[first as usize]) {
                refuse!(
                    Data,
                    "the unit {} is in more than one cluster of {}. Give each unit one cluster, and its own name.",
                    self.name(unit),
                    quoted(&column.name)
                );
            }
            shown.push(first);
        }
        Ok(shown)
    }

    /// The treatment may mark a unit's group in every period, or only the periods from the start on.
    fn rows_that_show_the_arm(&self, column: &Column) -> Result<Vec<u32>> {
        let arms = Arms::read(self.table, column, &self.options.columns, &self.options.input, &mut Vec::new())?;
        let is_in = |row: &u32, arm| arms.of_row[*row as usize] == Membership::In(arm);
        let first_treated = |unit: Unit| unit.rows().find(|row| is_in(row, Arm::Treated));
        let switches = |unit: Unit| {
            first_treated(unit)
                .is_some_and(|on| unit.rows().take_while(|&row| row != on).any(|row| is_in(&row, Arm::Control)))
        };
        let any_switches = self.units.iter().any(|&unit| switches(unit));

        let mut shown = Vec::new();
        for &unit in &self.units {
            let on = unit.after.iter().copied().find(|row| is_in(row, Arm::Treated));
            let is_early = unit.before.iter().any(|row| is_in(row, Arm::Treated))
                && (any_switches || (on.is_none() && !unit.after.is_empty()));
            let is_late = on
                .is_some_and(|on| unit.after.iter().take_while(|&&row| row != on).any(|row| is_in(row, Arm::Control)));
            if let Some(row) = first_treated(unit).filter(|_| is_early || is_late) {
                refuse!(
                    Data,
                    "the unit {} is first treated in {}, and `panel.start` is {}. Staggered starts are not supported: \
                     correct the start, or keep one group of starters and the never treated with `prepare.keep`.",
                    self.name(unit),
                    self.periods.name(self.periods.of(row)),
                    self.periods.name(self.start)
                );
            }
            shown.push(on.unwrap_or_else(|| unit.row_that_shows_it_untreated(&arms, column, any_switches)));
        }
        Ok(shown)
    }

    /// Puts each outcome's change in its column's place, and gives the main outcome's value in each row.
    fn replace_outcomes(&self, columns: &mut [Column], warnings: &mut Vec<Warning>) -> Result<Vec<f64>> {
        let mut main = Vec::new();
        for name in self.options.columns.other_outcomes.iter().chain(&self.options.columns.outcome) {
            let position = self.table.position(name, "columns.outcome")?;
            let column = &self.table.columns[position];
            let rows: Vec<u32> = (0..column.len() as u32).filter(|&row| !column.is_blank(row as usize)).collect();
            let mut known = measured(self.table, column, &rows, "outcome", warnings)?;
            if self.is_named(column, &self.options.log) {
                let logged = Transforms { log: vec![column.name.clone()], ..Transforms::default() };
                Transform::apply(self.table, column, &rows, &mut known, &logged, &Job::default())?;
            }

            main = vec![f64::NAN; column.len()];
            for (row, value) in rows.into_iter().zip(known).filter(|&(row, _)| self.weights[row as usize] > 0.0) {
                main[row as usize] = value;
            }
            let change =
                self.by_unit(&column.name, |unit| self.mean(&main, unit.after) - self.mean(&main, unit.before));
            columns[position] = Column { derivation: column.derivation.clone(), ..change };
        }
        Ok(main)
    }

    fn series(&self, outcomes: &[f64]) -> Series {
        let mut observations = Vec::new();
        for (unit, index) in self.units.iter().zip(0..) {
            let known = unit.rows().filter(|&row| !outcomes[row as usize].is_nan());
            observations.extend(known.map(|row| Observation {
                unit: index,
                period: self.periods.of(row),
                value: outcomes[row as usize],
            }));
        }

        let earlier_change = self.units.iter().map(|unit| {
            let (earlier, last) =
                unit.before.split_at(unit.before.partition_point(|&row| self.periods.of(row) + 1 < self.start));
            self.mean(outcomes, last) - self.mean(outcomes, earlier)
        });
        Series {
            periods: self.periods.names(),
            start: self.start as usize,
            observations,
            earlier_change: if self.start > 1 { earlier_change.collect() } else { Vec::new() },
            same_as_earlier_change: None,
            warnings: Vec::new(),
            starts: Vec::new(),
        }
    }
}
