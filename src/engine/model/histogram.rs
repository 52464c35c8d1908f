//! The tallies of every column's bins at once, which is most of the work of boosting.

use super::forest::split::{self, Binned, Cut, Tally};

pub struct Histograms {
    pub columns: Vec<Binned>,
    /// Where each column's bins begin among all of them, and where the last one's end.
    starts: Vec<usize>,
    /// For each row, its bin in every column, counted among all of them.
    cells: Vec<u32>,
}

impl Histograms {
    /// Rows are numbered as in the columns.
    pub fn new(columns: Vec<Binned>) -> Self {
        let mut starts = vec![0];
        for column in &columns {
            starts.push(starts[starts.len() - 1] + column.count);
        }

        let rows = columns[0].bins.len();
        let mut cells = Vec::with_capacity(rows * columns.len());
        for row in 0..rows {
            let bins = columns.iter().map(|column| u32::from(column.bins[row]));
            cells.extend(bins.zip(&starts).map(|(bin, &start)| bin + start as u32));
        }
        Self { columns, starts, cells }
    }

    /// The count and the total of the targets in every bin of every column. `targets` has an entry for each of `rows`.
    pub fn tally(&self, rows: &[u32], targets: &[f64]) -> Vec<Tally> {
        let width = self.columns.len();
        let mut tallies = vec![(0.0, 0.0); self.starts[width]];
        for (&row, target) in rows.iter().zip(targets) {
            for &cell in &self.cells[row as usize * width..][..width] {
                let tally = &mut tallies[cell as usize];
                *tally = (tally.0 + 1.0, tally.1 + target);
            }
        }
        tallies
    }

    /// The column and the cut that lower the squared error most, if by more than `least`.
    pub fn best_split(&self, tallies: &[Tally], whole: Tally, mut least: f64) -> Option<(usize, Cut)> {
        let mut best = None;
        for (index, column) in self.columns.iter().enumerate() {
            let own = &tallies[self.starts[index]..self.starts[index + 1]];
            if let Some((gain, cut)) = split::best_among(column, own, whole, least) {
                least = gain;
                best = Some((index, cut));
            }
        }
        best
    }
}

/// What is left of a node's tallies when one child's are taken out.
pub fn without(mut whole: Vec<Tally>, part: &[Tally]) -> Vec<Tally> {
    for (whole, part) in whole.iter_mut().zip(part) {
        *whole = (whole.0 - part.0, whole.1 - part.1);
    }
    whole
}
