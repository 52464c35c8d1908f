//! A panel's outcome over time.

use crate::warning::Warning;

/// Its units are the rows of the sample's table.
#[derive(Debug, Clone)]
pub struct Series {
    pub periods: Vec<String>,
    /// The position of the first treated period.
    pub start: usize,
    pub observations: Vec<Observation>,
    /// For each unit, the last period before the start less the mean of those before that. Empty if there are none.
    pub earlier_change: Vec<f64>,
    /// The column of each unit's slope, if there are just two periods before. It is then the earlier change itself.
    pub same_as_earlier_change: Option<String>,
    /// On how the outcomes were read.
    pub warnings: Vec<Warning>,
    /// On the columns that seem to hold other starts than the spec gives.
    pub starts: Vec<Warning>,
}

/// One unit's outcome in one period.
#[derive(Debug, Clone, Copy)]
pub struct Observation {
    pub unit: u32,
    pub period: u32,
    pub value: f64,
}
