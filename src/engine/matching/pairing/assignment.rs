//! The assignment problem on a dense matrix, by shortest augmenting paths (Jonker and Volgenant 1987).

use rayon::prelude::*;

use super::Seat;
use crate::matching::{Pair, Space};
use base::arm::ByArm;
use base::error::Result;
use base::job::Job;

const NOBODY: usize = usize::MAX;

/// A cost for each treated position against each control position.
pub struct Costs {
    cells: Vec<f64>,
    size: ByArm<usize>,
}

impl Costs {
    /// `cost` is given a position in each arm.
    pub fn measure(size: ByArm<usize>, cost: impl Fn(ByArm<usize>) -> f64 + Sync, job: &Job) -> Result<Self> {
        let mut cells = vec![0.0; size.treated * size.control];
        cells.par_chunks_mut(size.treated.max(size.control).max(1)).enumerate().try_for_each(|(row, cells)| {
            for (column, cell) in cells.iter_mut().enumerate() {
                *cell = cost(Self::positions(size, row, column));
            }
            job.check()
        })?;
        Ok(Self { cells, size })
    }

    /// The smaller arm has the rows.
    fn positions(size: ByArm<usize>, row: usize, column: usize) -> ByArm<usize> {
        if size.treated > size.control {
            ByArm { control: row, treated: column }
        } else {
            ByArm { control: column, treated: row }
        }
    }

    fn columns(&self) -> usize {
        self.size.treated.max(self.size.control).max(1)
    }

    /// More than any assignment can cost, if each cell that is NaN costs nothing.
    fn bound(&self) -> f64 {
        1.0 + 2.0
            * self.cells.chunks(self.columns()).map(|cells| cells.iter().copied().fold(0.0, f64::max)).sum::<f64>()
    }

    /// The cheapest way to give each position of the smaller arm one of the other.
    pub fn assign(&self, job: &Job) -> Result<Vec<ByArm<usize>>> {
        let assigned = assign(&self.cells, self.columns(), job)?.into_iter().enumerate();
        Ok(assigned.map(|(row, column)| Self::positions(self.size, row, column)).collect())
    }
}

/// Optimal pairs on any distance: as many as the calipers allow, with low ranks filled first, and then the least total
/// distance. It holds a cost for every seat against every control.
pub fn pairs(seats: &[Seat], controls: &[u32], space: &Space, job: &Job) -> Result<Vec<Pair>> {
    let size = ByArm { control: controls.len(), treated: seats.len() };
    let pair_at = |at: ByArm<usize>| Pair { control: controls[at.control], treated: seats[at.treated].row };
    let distance = |at| {
        let Pair { control, treated } = pair_at(at);
        if space.allows(treated, control) { space.squared(treated, control).sqrt() } else { f64::NAN }
    };
    let mut costs = Costs::measure(size, distance, job)?;

    // A higher rank outweighs any distances, and a forbidden pair outweighs all that is allowed.
    let step = costs.bound();
    let columns = costs.columns();
    for (cell, cost) in costs.cells.iter_mut().enumerate() {
        *cost += step * f64::from(seats[Costs::positions(size, cell / columns, cell % columns).treated].rank);
    }
    let forbidden = costs.bound();
    for cost in costs.cells.iter_mut().filter(|cost| cost.is_nan()) {
        *cost = forbidden;
    }

    let pairs = costs.assign(job)?.into_iter().map(pair_at);
    Ok(pairs.filter(|pair| space.allows(pair.treated, pair.control)).collect())
}

/// Each row's column. There must be no more rows than columns.
fn assign(costs: &[f64], columns: usize, job: &Job) -> Result<Vec<usize>> {
    let rows = costs.len() / columns;
    let mut column_of = vec![NOBODY; rows];
    let mut row_of = vec![NOBODY; columns];
    let mut prices = vec![0.0; columns];
    let mut reached_from = vec![NOBODY; columns];
    for start in 0..rows {
        job.advance(1)?;
        let mut shortest = vec![f64::INFINITY; columns];
        let mut open = vec![true; columns];
        let mut row = start;
        let mut offset = 0.0;
        let mut closed = Vec::new();
        let mut column = loop {
            job.check()?;
            let mut nearest = NOBODY;
            let mut least = f64::INFINITY;
            for (column, cost) in costs[row * columns..][..columns].iter().enumerate().filter(|cell| open[cell.0]) {
                let length = offset + cost - prices[column];
                if length < shortest[column] {
                    shortest[column] = length;
                    reached_from[column] = row;
                }
                if shortest[column] < least || (shortest[column] == least && row_of[nearest] != NOBODY) {
                    nearest = column;
                    least = shortest[column];
                }
            }
            if row_of[nearest] == NOBODY {
                closed.iter().for_each(|&column: &usize| prices[column] += shortest[column] - least);
                break nearest;
            }
            open[nearest] = false;
            closed.push(nearest);
            row = row_of[nearest];
            offset = least - (costs[row * columns + nearest] - prices[nearest]);
        };
        while column != NOBODY {
            row_of[column] = reached_from[column];
            column = std::mem::replace(&mut column_of[row_of[column]], column);
        }
    }
    Ok(column_of)
}
