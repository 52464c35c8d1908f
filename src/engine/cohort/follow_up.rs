//! Survival times as stays among the distinct times, so that nothing after this has to sort.

use std::ops::Range;
use std::sync::Arc;

use super::SurvivalColumns;
use super::faults::first_row;
use super::outcome::measured;
use super::status::{self, Status};
use crate::numeric::{ascending, gather};
use crate::warning::{Warning, warn_of};
use base::error::{Result, refuse};
use base::words::{counted, quoted};
use table::{Column, Table};

/// When each of a cohort's rows was at risk, and how that ended.
#[derive(Debug, Clone, Default)]
pub struct FollowUp {
    /// The distinct times at which rows leave, in rising order. A place is a position in this list.
    pub times: Arc<[f64]>,
    pub stays: Vec<Stay>,
    /// Each row's time of entry. It is empty if every row is followed from time zero.
    pub entries: Vec<f64>,
}

/// One row's follow-up. It is at risk at every place from `first` to `last`, and leaves at the last.
#[derive(Debug, Clone, Copy)]
pub struct Stay {
    pub first: u32,
    pub last: u32,
    pub status: Status,
}

impl Stay {
    /// The places at which it is at risk. There are none if it left as it entered.
    pub fn places(self) -> Range<usize> {
        self.first as usize..self.last as usize + 1
    }

    /// Whether it ended in the event of interest.
    pub fn has_event(self) -> bool {
        self.status == Status::Event
    }
}

impl FollowUp {
    /// `exits` are the times in the outcome's `column`, for these `rows` of the table.
    pub(super) fn read(
        table: &Table,
        (column, exits): (&Column, &[f64]),
        rows: &[u32],
        options: &SurvivalColumns,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        refuse_negative(table, column, rows, exits)?;
        let statuses = status::read(table, options, rows, warnings)?;
        let follow_up = Self::from_start(exits, statuses);
        let Some(entry) = &options.entry else { return Ok(follow_up) };

        let entry = table.column(entry, "columns.entry")?;
        let entries = measured(table, entry, rows, "entry", warnings)?;
        refuse_negative(table, entry, rows, &entries)?;
        let lengths: Vec<f64> = exits.iter().zip(&entries).map(|(exit, entry)| exit - entry).collect();
        if let Some(row) = first_row(rows, &lengths, |length| length < 0.0) {
            refuse!(
                Data,
                "in {} the entry comes after the exit: {} is {} and {} is {}. Give both on one clock, from one origin.",
                table.place_of(entry, row),
                quoted(&entry.name),
                entry.text(row),
                quoted(&column.name),
                column.text(row)
            );
        }

        let follow_up = follow_up.entering_at(entries);
        let never = follow_up.stays.iter().filter(|stay| stay.places().is_empty()).count();
        if never > 0 {
            let rows = counted(never, "row");
            warn_of!(
                warnings,
                RowsDropped,
                "With the same entry and exit, {rows} had no time at risk, and any event is left out."
            );
        }
        Ok(follow_up)
    }

    /// Rows that are all followed from time zero.
    pub fn from_start(exits: &[f64], statuses: impl IntoIterator<Item = Status>) -> Self {
        let mut stays: Vec<Stay> = statuses.into_iter().map(|status| Stay { first: 0, last: 0, status }).collect();
        let mut times: Vec<f64> = Vec::new();
        for row in ascending(exits).into_iter().map(|row| row as usize) {
            if times.last() != Some(&exits[row]) {
                times.push(exits[row]);
            }
            stays[row].last = times.len() as u32 - 1;
        }
        Self { times: times.into(), stays, entries: Vec::new() }
    }

    /// A row is at risk just after its entry. One that enters at zero is at risk then too.
    fn entering_at(mut self, entries: Vec<f64>) -> Self {
        for (row, &entry) in entries.iter().enumerate().filter(|(_, entry)| **entry > 0.0) {
            let first = self.places_through(entry) as u32;
            let stay = &mut self.stays[row];
            stay.first = first;
            if stay.places().is_empty() {
                stay.status = Status::Censored;
            }
        }
        Self { entries, ..self }
    }

    /// How many of the distinct times are at or before this one.
    pub fn places_through(&self, time: f64) -> usize {
        self.times.partition_point(|&own| own <= time)
    }

    /// The row's time of entry.
    pub fn entry(&self, row: usize) -> f64 {
        self.entries.get(row).copied().unwrap_or(0.0)
    }

    /// The row's time of exit.
    pub fn exit(&self, row: usize) -> f64 {
        self.times[self.stays[row].last as usize]
    }

    /// The latest exit among these rows; zero if there are none.
    pub fn last_exit(&self, rows: &[u32]) -> f64 {
        rows.iter().map(|&row| self.stays[row as usize].last).max().map_or(0.0, |last| self.times[last as usize])
    }

    /// The distinct times at which these rows have the event, in rising order.
    pub fn event_times(&self, rows: &[u32]) -> Vec<f64> {
        let mut has_event = vec![false; self.times.len()];
        for stay in rows.iter().map(|&row| self.stays[row as usize]).filter(|stay| stay.has_event()) {
            has_event[stay.last as usize] = true;
        }
        self.times.iter().zip(has_event).filter_map(|(&time, has_event)| has_event.then_some(time)).collect()
    }

    /// Whether any row is first seen after time zero.
    pub fn has_late_entry(&self) -> bool {
        self.entries.iter().any(|&entry| entry > 0.0)
    }

    /// Whether any row had a competing event.
    pub fn has_competing_events(&self) -> bool {
        self.stays.iter().any(|stay| stay.status == Status::Competing)
    }

    /// For each row, 1 if it had the event and otherwise 0.
    pub fn events(&self) -> Vec<f64> {
        self.stays.iter().map(|stay| f64::from(stay.has_event())).collect()
    }

    /// The weight at risk at each of the first so many `places`, from each row's places and weight.
    /// It is exactly zero where no row with weight is.
    pub fn at_risk(&self, places: usize, weighted: impl Iterator<Item = (Range<usize>, f64)>) -> Vec<f64> {
        // Walking back in time, a row joins at its last place and goes before its first.
        let mut at_risk = vec![0.0; places];
        let mut rows = vec![0i32; if self.entries.is_empty() { 0 } else { places }];
        for (stay, weight) in weighted.filter(|(stay, weight)| *weight > 0.0 && stay.start < stay.end.min(places)) {
            let last = stay.end.min(places) - 1;
            at_risk[last] += weight;
            if let Some(count) = rows.get_mut(last) {
                *count += 1;
            }
            if let Some(before) = stay.start.checked_sub(1) {
                at_risk[before] -= weight;
                rows[before] -= 1;
            }
        }

        for place in (1..places).rev() {
            at_risk[place - 1] += at_risk[place];
            if !rows.is_empty() {
                rows[place - 1] += rows[place];
                at_risk[place - 1] *= f64::from(rows[place - 1] > 0);
            }
        }
        at_risk
    }

    /// For each of these rows, the sum of Nelson and Aalen's hazards over its stay, as those rows alone give them.
    pub fn cumulative_hazards(&self, rows: &[u32]) -> Vec<f64> {
        let stays: Vec<Stay> = gather(&self.stays, rows);
        let at_risk = self.at_risk(self.times.len(), stays.iter().map(|stay| (stay.places(), 1.0)));

        let mut before = vec![0.0; self.times.len() + 1];
        for stay in stays.iter().filter(|stay| stay.has_event()) {
            before[stay.places().end] += at_risk[stay.last as usize].recip();
        }
        for place in 1..before.len() {
            before[place] += before[place - 1];
        }
        stays.iter().map(|stay| before[stay.places().end] - before[stay.places().start]).collect()
    }

    /// The mean over these rows of the risk of any event by the row's entry, as their own Kaplan-Meier curve has it.
    pub fn risk_before_entry(&self, rows: &[u32]) -> f64 {
        let stays: Vec<Stay> = gather(&self.stays, rows);
        let at_risk = self.at_risk(self.times.len(), stays.iter().map(|stay| (stay.places(), 1.0)));
        let mut surviving = vec![1.0; self.times.len() + 1];
        for stay in stays.iter().filter(|stay| stay.status != Status::Censored) {
            surviving[stay.places().end] -= at_risk[stay.last as usize].recip();
        }
        for place in 1..surviving.len() {
            surviving[place] *= surviving[place - 1];
        }
        stays.iter().map(|stay| 1.0 - surviving[stay.first as usize]).sum::<f64>() / stays.len() as f64
    }

    /// The follow-up of some of the rows, among the same times.
    pub(super) fn at(&self, rows: &[u32]) -> Self {
        let entries = if self.entries.is_empty() { Vec::new() } else { gather(&self.entries, rows) };
        Self { times: Arc::clone(&self.times), stays: gather(&self.stays, rows), entries }
    }
}

fn refuse_negative(table: &Table, column: &Column, rows: &[u32], times: &[f64]) -> Result<()> {
    if let Some(row) = first_row(rows, times, |time| time < 0.0) {
        refuse!(
            Data,
            "{} has a negative time, {}, in {}. Correct it: survival times start at zero.",
            quoted(&column.name),
            column.text(row),
            table.place_of(column, row)
        );
    }
    Ok(())
}
