//! Where the rows of a shaped table came from.

use std::sync::Arc;

use super::Table;
use base::words::quoted;

#[derive(Debug, Clone)]
pub struct Origin {
    /// Every row of the file, with the derived columns.
    pub whole: Arc<Table>,
    /// Those of this copy that the filter kept. But for a panel, they are the table's own rows.
    pub rows: Vec<u32>,
    /// This copy's rows before the filter.
    pub read: usize,
    /// Those that the filter dropped because a blank left it open.
    pub undecided: usize,
    /// Its number among stacked imputations.
    pub copy: Option<String>,
    /// The first copy holds the others.
    pub other_copies: Vec<Table>,
    pub series: Option<Series>,
}

/// A panel's outcome over time. Its units are the table's rows.
#[derive(Debug, Clone)]
pub struct Series {
    pub units: Vec<String>,
    pub periods: Vec<String>,
    /// The position of the first treated period.
    pub start: usize,
    pub observations: Vec<Observation>,
    /// For each unit, the last period before the start less the mean of those before that. Empty if there are none.
    pub earlier_change: Vec<f64>,
    /// The column of each unit's slope, if there are just two periods before. It is then the earlier change itself.
    pub same_as_earlier_change: Option<String>,
    /// On how the outcomes were read.
    pub notes: Vec<String>,
}

#[derive(Debug, Clone, Copy)]
pub struct Observation {
    pub unit: u32,
    pub period: u32,
    pub value: f64,
}

impl Table {
    pub fn from_origin(origin: Origin) -> Self {
        let kept = origin.whole.at(&origin.rows);
        Self { origin: Some(Box::new(origin)), ..kept }
    }

    /// Some of its rows, in any order.
    pub fn at(&self, rows: &[u32]) -> Self {
        Self {
            name: self.name.clone(),
            columns: self.columns.iter().map(|column| column.at(rows)).collect(),
            detected: self.detected.clone(),
            notes: self.notes.clone(),
            sheets: self.sheets.clone(),
            checksum: self.checksum.clone(),
            piped: self.piped.clone(),
            line_jumps: self.line_jumps.clone(),
            in_memory: self.in_memory,
            origin: None,
        }
    }

    /// With every row of the file.
    pub fn whole(&self) -> &Self {
        self.origin.as_ref().map_or(self, |origin| &origin.whole)
    }

    /// Where a row stood before the filter. A panel's units, and a table that was not shaped, have no such place.
    pub fn file_row(&self, row: u32) -> Option<u32> {
        self.origin.as_ref().filter(|origin| origin.series.is_none()).map(|origin| origin.rows[row as usize])
    }

    pub fn series(&self) -> Option<&Series> {
        self.origin.as_ref()?.series.as_ref()
    }

    pub fn other_copies(&self) -> &[Self] {
        self.origin.as_ref().map_or(&[], |origin| &origin.other_copies)
    }

    pub fn copy_name(&self) -> &str {
        self.origin.as_ref().and_then(|origin| origin.copy.as_deref()).unwrap_or_default()
    }

    /// Its rows before any filter; of stacked imputations, one copy's.
    pub fn rows_read(&self) -> usize {
        self.origin.as_ref().map_or(self.rows(), |origin| origin.read)
    }

    pub fn rows_filtered(&self) -> usize {
        self.origin.as_ref().map_or(0, |origin| origin.read - origin.rows.len())
    }
}

impl Origin {
    pub fn place(&self, row: usize) -> String {
        match &self.series {
            Some(series) => format!("unit {}", quoted(&series.units[row])),
            None => self.whole.place(self.rows[row] as usize),
        }
    }
}
