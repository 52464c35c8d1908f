//! Optimal pairs on one score, in O(n log n) time and O(n) memory.
//!
//! Some optimal pairing keeps sorted order, so only the rows to use have to be chosen. The
//! Dulmage-Mendelsohn decomposition splits the problem into a part where treated rows are in
//! surplus and a part where they are not. In each, every row of the scarcer arm is matched.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Seat;
use super::free::Free;
use crate::matching::{Pair, Space};
use crate::numeric::summary::range;
use crate::numeric::{ascending, gather, sort_key, sorted_by};
use base::error::Result;
use base::job::Job;

/// As many pairs as the calipers allow, with low ranks filled first, and then the least total gap in the score.
/// The space must be a line: see [`Space::is_line`].
pub fn pairs(seats: &[Seat], controls: &[u32], space: &Space, job: &Job) -> Result<Vec<Pair>> {
    let logits: Vec<f64> = seats.iter().map(|seat| space.logit(seat.row)).collect();
    let seats: Vec<Seat> = gather(seats, &ascending(&logits));
    let treated: Vec<u32> = seats.iter().map(|seat| seat.row).collect();
    let controls = sorted_by(controls, |row| space.logit(row));
    let (in_surplus, scarce) = surplus(&windows(&treated, &controls, space), controls.len());

    // Filling one seat in place of another moves the total by no more than the gap between them.
    let (low, high) = range(treated.iter().map(|&row| space.point(row)[0]));
    let fees: Vec<f64> =
        part(&seats, &in_surplus, true).iter().map(|seat| (1.0 + high - low) * f64::from(seat.rank)).collect();

    let forward = match_all(&part(&treated, &in_surplus, false), &part(&controls, &scarce, false), &[], space, job)?;
    let reversed = match_all(&part(&controls, &scarce, true), &part(&treated, &in_surplus, true), &fees, space, job)?;

    let mut pairs: Vec<Pair> = forward.into_iter().map(|[treated, control]| Pair { treated, control }).collect();
    pairs.extend(reversed.into_iter().map(|[control, treated]| Pair { treated, control }));
    Ok(pairs)
}

fn part<T: Copy>(items: &[T], marks: &[bool], wanted: bool) -> Vec<T> {
    items.iter().zip(marks).filter(|&(_, &mark)| mark == wanted).map(|(&item, _)| item).collect()
}

fn windows(rows: &[u32], others: &[u32], space: &Space) -> Vec<Range<usize>> {
    rows.iter().map(|&row| space.eligibility.window(row, others)).collect()
}

/// Marks the treated rows that some largest pairing leaves out, and the controls that they compete for.
fn surplus(windows: &[Range<usize>], controls: usize) -> (Vec<bool>, Vec<bool>) {
    let mut partner = vec![0; controls];
    let mut pending = Vec::new();
    let mut next = 0;
    for (row, window) in windows.iter().enumerate() {
        next = next.max(window.start);
        if next < window.end {
            partner[next] = row;
            next += 1;
        } else {
            pending.push(row);
        }
    }
    let mut in_surplus = vec![false; windows.len()];
    let mut scarce = vec![false; controls];
    let mut unseen = Free::all(controls);
    while let Some(row) = pending.pop() {
        in_surplus[row] = true;
        let mut control = unseen.first(windows[row].start);
        while control < windows[row].end {
            scarce[control] = true;
            pending.push(partner[control]);
            unseen.take(control);
            control = unseen.first(control);
        }
    }
    (in_surplus, scarce)
}

/// The marginal cost of using each candidate passed so far, in order. Between two rows, using
/// fewer candidates than there are rows waiting costs the gap for each one short, and so does
/// each one too many: the costs below that balance fall as the sweep moves, and the rest rise.
#[derive(Default)]
struct Margins {
    /// Each holds its cost as it would be at score zero, and is keyed by that and its position.
    falling: BTreeMap<(u64, usize), f64>,
    rising: BTreeMap<(u64, usize), f64>,
    used: Vec<usize>,
}

impl Margins {
    fn add(&mut self, position: usize, score: f64, fee: f64) {
        let costs_more = self.falling.last_key_value().is_some_and(|(_, cost)| cost - score > fee);
        let (side, cost) = if costs_more { (&mut self.falling, fee + score) } else { (&mut self.rising, fee - score) };
        side.insert((sort_key(cost), position), cost);
    }

    /// Commits the cheapest candidates until `least` are used, and drops the dearest beyond `most`.
    fn clip(&mut self, least: usize, most: usize) {
        while self.used.len() + self.falling.len() + self.rising.len() > most {
            self.rising.pop_last().or_else(|| self.falling.pop_last());
        }
        while self.used.len() < least {
            let Some(((_, position), _)) = self.falling.pop_first().or_else(|| self.rising.pop_first()) else { break };
            self.used.push(position);
        }
    }

    fn balance(&mut self, waiting: usize, score: f64) {
        let wanted = waiting.saturating_sub(self.used.len());
        while self.falling.len() != wanted {
            let (moved, side, shift) = match self.falling.len() > wanted {
                true => (self.falling.pop_last(), &mut self.rising, -2.0 * score),
                false => (self.rising.pop_first(), &mut self.falling, 2.0 * score),
            };
            let Some(((_, position), cost)) = moved else { break };
            side.insert((sort_key(cost + shift), position), cost + shift);
        }
    }
}

/// Gives every one of `rows` a candidate, which must be possible. Both are sorted.
/// Using a candidate costs its fee as well, if there are any.
fn match_all(rows: &[u32], candidates: &[u32], fees: &[f64], space: &Space, job: &Job) -> Result<Vec<[u32; 2]>> {
    let windows = windows(rows, candidates, space);
    let score = |row: u32| space.point(row)[0];
    let mut margins = Margins::default();
    // Rows passed by the sweep, rows whose window has opened, and rows whose window has closed.
    let mut passed = 0;
    let mut opened = 0;
    let mut closed = 0;
    for (position, &candidate) in candidates.iter().enumerate() {
        job.check()?;
        while passed < rows.len() && score(rows[passed]) < score(candidate) {
            passed += 1;
            margins.balance(passed, score(rows[passed - 1]));
        }
        opened += windows[opened..].iter().take_while(|window| window.start <= position).count();
        closed += windows[closed..].iter().take_while(|window| window.end <= position + 1).count();
        margins.add(position, score(candidate), fees.get(position).copied().unwrap_or(0.0));
        margins.balance(passed, score(candidate));
        margins.clip(closed, opened);
        margins.balance(passed, score(candidate));
    }
    margins.used.sort_unstable();
    Ok(rows.iter().zip(margins.used).map(|(&row, position)| [row, candidates[position]]).collect())
}
