//! Greedy pairs: each treated row in turn takes the nearest control that is still free.

use super::free::Free;
use super::search::{Collector, Index};
use super::{Pair, Space, Strata};
use crate::cohort::Cohort;
use crate::error::Result;
use crate::job::Job;
use crate::numeric::random::{Purpose, permutation, stream};
use crate::numeric::{gather, sorted_by};
use crate::spec::{Order, Spec};

pub fn pairs(cohort: &Cohort, space: &Space, spec: &Spec, job: &Job) -> Result<Vec<Pair>> {
    // Rows that tie are taken in this order. The sample's own order would favour low outcomes.
    let shuffled = permutation(&mut stream(spec.seed, Purpose::Order, 0), cohort.len());
    let mut pairs = Vec::new();
    for [controls, treated] in Strata::split(cohort, &shuffled).with_both_arms() {
        let treated = match spec.matching.order {
            Order::Random => treated.to_vec(),
            Order::Largest => sorted_by(treated, |row| -space.logit(row)),
            Order::Smallest => sorted_by(treated, |row| space.logit(row)),
            Order::Data => sorted_by(treated, |row| f64::from(cohort.source[row as usize])),
        };
        if spec.distance().is_score() {
            on_score(&treated, &sorted_by(controls, |row| space.logit(row)), space, &mut pairs, job)?;
        } else {
            in_space(&treated, controls, space, &mut pairs, job)?;
        }
    }
    Ok(pairs)
}

/// The nearest free control is the next one up or the next one down.
fn on_score(treated: &[u32], controls: &[u32], space: &Space, pairs: &mut Vec<Pair>, job: &Job) -> Result<()> {
    let (count, scores): (_, Vec<f64>) = (controls.len(), gather(&space.coordinates, controls));
    let mut up = Free::all(count);
    let mut down = Free::all(count);
    for rows in treated.chunks(1024) {
        job.advance(rows.len())?;
        for &row in rows {
            let score = space.point(row)[0];
            let place = scores.partition_point(|&other| other < score);
            let sides = [
                (count - 1).checked_sub(down.first(count - place)),
                Some(up.first(place)).filter(|&above| above < count),
            ];
            let allowed = sides.into_iter().flatten().filter(|&position| space.allows(row, controls[position]));
            if let Some(position) =
                allowed.min_by(|&a, &b| (scores[a] - score).abs().total_cmp(&(scores[b] - score).abs()))
            {
                up.take(position);
                down.take(count - 1 - position);
                pairs.push([row, controls[position]]);
            }
        }
    }
    Ok(())
}

fn in_space(treated: &[u32], controls: &[u32], space: &Space, pairs: &mut Vec<Pair>, job: &Job) -> Result<()> {
    let groups = space.collapse(controls);
    let mut index = Index::build(space, &groups, true, job)?;
    let mut collector = Collector::new(1);
    for &row in treated {
        job.advance(1)?;
        index.find(row, &mut collector);
        // Positions follow the shuffle, so the first of those that tie is a random one.
        if let Some(nearest) = collector.found().iter().min_by_key(|found| found.position) {
            pairs.push([row, groups.get(nearest.position as usize)[nearest.count as usize - 1]]);
            index.take(nearest.position);
        }
    }
    Ok(())
}
