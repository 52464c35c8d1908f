//! What an export is made from.

use crate::analysis::Analysis;
use crate::analysis::placebo::Placebo;
use crate::analysis::trial::{Reveal, Trial};
use crate::matching::Estimand;
use crate::table::Table;

#[derive(Clone, Copy)]
pub struct Export<'a> {
    pub analysis: &'a Analysis,
    pub table: &'a Table,
    /// The estimand of the baseline table and the figures.
    pub estimand: Estimand,
    pub trials: &'a [Trial],
    pub reveals: &'a [Reveal],
    pub placebo: Option<&'a Placebo>,
    /// Data that came from standard input, to be kept with the results.
    pub piped: Option<&'a [u8]>,
}
