//! The cheapest links that touch every row: a least edge cover.
//!
//! Alone, each row would pay mᵢ, the distance to its nearest. A link that serves both its rows saves
//! mᵢ + mⱼ − dᵢⱼ, so the cover is the pairing that saves most, with every other row joined to its nearest.

use super::assignment::Costs;
use crate::matching::neighbours::{Searched, search_both_ways};
use crate::matching::search::Found;
use crate::matching::{Pair, Space};
use crate::numeric::{ascending, gather};
use base::arm::{Arm, ByArm};
use base::error::Result;
use base::job::Job;

/// A position among each arm's rows.
type Link = ByArm<usize>;

/// One arm's rows, in the order of their groups, and each one's distance to its nearest. That is infinite if it has none.
struct ArmSide<'a> {
    rows: &'a [u32],
    least: Vec<f64>,
}

impl<'a> ArmSide<'a> {
    fn read(searched: &'a Searched<Found>) -> Self {
        let mut least = Vec::new();
        for (rows, found) in searched.groups.iter().zip(searched.found.iter()) {
            let distance = found.first().map_or(f64::INFINITY, |nearest| nearest.squared.sqrt());
            least.resize(least.len() + rows.len(), distance);
        }
        Self { rows: searched.groups.items(), least }
    }
}

/// Rows that the calipers leave no partner are in no link.
pub fn least(stratum: ByArm<&[u32]>, space: &Space, is_line: bool, job: &Job) -> Result<Vec<Pair>> {
    let searched = search_both_ways(stratum, space, 1, |found| *found, job)?;
    let sides = ByArm::from_fn(|arm| ArmSide::read(&searched[arm]));

    let mut links = if is_line { save_on_line(&sides, space) } else { save_by_assignment(&sides, space, job)? };
    let mut degrees = ByArm::from_fn(|arm| vec![0u32; sides[arm].rows.len()]);
    for link in &links {
        count(&mut degrees, link);
    }
    for arm in Arm::BOTH {
        join_the_rest(arm, &searched, &mut degrees, &mut links);
    }

    // A link whose rows both have another costs nothing, and would join two sets.
    links.retain(|link| {
        let is_spare = Arm::BOTH.into_iter().all(|arm| degrees[arm][link[arm]] > 1);
        for arm in Arm::BOTH {
            degrees[arm][link[arm]] -= u32::from(is_spare);
        }
        !is_spare
    });
    Ok(links.iter().map(|link| ByArm::from_fn(|arm| sides[arm].rows[link[arm]])).collect())
}

fn count(degrees: &mut ByArm<Vec<u32>>, link: &Link) {
    for arm in Arm::BOTH {
        degrees[arm][link[arm]] += 1;
    }
}

/// Rows that are equally near take turns, so that ties make even sets.
fn join_the_rest(arm: Arm, searched: &ByArm<Searched<Found>>, degrees: &mut ByArm<Vec<u32>>, links: &mut Vec<Link>) {
    let others = &searched[arm.other()].groups;
    let mut turns = vec![0; others.len()];
    for (group, found) in searched[arm].found.iter().enumerate() {
        for position in searched[arm].groups.span(group) {
            let tied = found.iter().take_while(|other| other.squared == found[0].squared);
            let nearest =
                tied.map(|other| other.position as usize).min_by_key(|&other| turns[other] / others.get(other).len());
            let Some(other) = nearest.filter(|_| degrees[arm][position] == 0) else { continue };

            let partner = others.span(other).start + turns[other] % others.get(other).len();
            turns[other] += 1;
            let link = ByArm::from_fn(|own| if own == arm { position } else { partner });
            count(degrees, &link);
            links.push(link);
        }
    }
}

fn save_by_assignment(sides: &ByArm<ArmSide>, space: &Space, job: &Job) -> Result<Vec<Link>> {
    let cost = |link: Link| {
        let Pair { control, treated } = ByArm::from_fn(|arm| sides[arm].rows[link[arm]]);
        let alone = sides.control.least[link.control] + sides.treated.least[link.treated];
        if space.allows(control, treated) { (space.squared(control, treated).sqrt() - alone).min(0.0) } else { 0.0 }
    };
    let mut links = Costs::measure(ByArm::from_fn(|arm| sides[arm].rows.len()), cost, job)?.assign(job)?;
    links.retain(|&link| cost(link) < 0.0);
    Ok(links)
}

#[derive(Clone, Copy)]
struct Stop {
    arm: Arm,
    position: usize,
    row: u32,
    least: f64,
}

/// On a line, no link need pass over a whole run of either arm. So the pairing is made of spans that each take
/// the last k rows of one run and the first k of the next, in order, and one sweep finds the best spans.
fn save_on_line(sides: &ByArm<ArmSide>, space: &Space) -> Vec<Link> {
    let mut stops = Vec::new();
    for arm in Arm::BOTH {
        let rows = sides[arm].rows.iter().zip(&sides[arm].least).enumerate();
        stops.extend(rows.map(|(position, (&row, &least))| Stop { arm, position, row, least }));
    }
    stops.retain(|stop| stop.least.is_finite());
    let logits: Vec<f64> = stops.iter().map(|stop| space.logit(stop.row)).collect();
    let stops: Vec<Stop> = gather(&stops, &ascending(&logits));

    // The most that the first so many stops can save, and the k of the span that ends there, if one does.
    let mut best = vec![0.0; stops.len() + 1];
    let mut ending = vec![0; stops.len() + 1];
    let mut before: &[Stop] = &[];
    let mut start = 0;
    for run in stops.chunk_by(|a, b| a.arm == b.arm) {
        let widest = widest_span(before, run, space);
        let mut saved = 0.0;
        for (k, right) in (1..).zip(run) {
            best[start + k] = best[start + k - 1];
            if k > widest {
                continue;
            }
            let left = before[before.len() - k];
            saved += left.least + right.least - (space.point(right.row)[0] - space.point(left.row)[0]);
            if best[start - k] + saved > best[start + k] {
                best[start + k] = best[start - k] + saved;
                ending[start + k] = k;
            }
        }
        before = run;
        start += run.len();
    }

    let mut links = Vec::new();
    let mut end = stops.len();
    while end > 0 {
        let k = ending[end];
        for (left, right) in stops[end - 2 * k..end - k].iter().zip(&stops[end - k..end]) {
            links.push(ByArm::from_fn(|arm| if arm == left.arm { left.position } else { right.position }));
        }
        end -= (2 * k).max(1);
    }
    links
}

/// The largest k that the calipers allow. A wider span has longer links.
fn widest_span(before: &[Stop], run: &[Stop], space: &Space) -> usize {
    let widths: Vec<usize> = (1..=before.len().min(run.len())).collect();
    widths.partition_point(|&k| {
        before[before.len() - k..].iter().zip(run).all(|(left, right)| space.allows(left.row, right.row))
    })
}
