//! The assignment problem on a dense matrix, by shortest augmenting paths (Jonker and Volgenant 1987).

use rayon::prelude::*;

use crate::error::Result;
use crate::job::Job;
use crate::matching::{Pair, Space};

const NOBODY: usize = usize::MAX;

pub fn pairs(treated: &[u32], controls: &[u32], space: &Space, job: &Job) -> Result<Vec<Pair>> {
    let flipped = treated.len() > controls.len();
    let (few, many) = if flipped { (controls, treated) } else { (treated, controls) };

    let mut costs = vec![0.0; few.len() * many.len()];
    costs.par_chunks_mut(many.len()).zip(few).try_for_each(|(costs, &row)| {
        for (cost, &other) in costs.iter_mut().zip(many) {
            *cost = if space.allows(row, other) { space.squared(row, other).sqrt() } else { f64::NAN };
        }
        job.check()
    })?;

    // A forbidden pair costs more than all allowed ones together, so as few as possible are made.
    let forbidden =
        1.0 + 2.0 * costs.chunks(many.len()).map(|costs| costs.iter().copied().fold(0.0, f64::max)).sum::<f64>();
    costs.iter_mut().filter(|cost| cost.is_nan()).for_each(|cost| *cost = forbidden);

    let assigned = assign(&costs, many.len(), job)?;
    let pairs = few.iter().zip(assigned).map(|(&row, column)| {
        if flipped {
            Pair { treated: many[column], control: row }
        } else {
            Pair { treated: row, control: many[column] }
        }
    });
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
