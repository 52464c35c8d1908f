//! Greedy pairs: each treated row in turn takes the nearest control that is still free.

use crate::matching::Options;
use crate::matching::pairing::free::Free;
use crate::matching::pairing::tally::PairTally;
use crate::matching::plan::{Find, Given, Plan, Scheme};
use crate::matching::search::{Collector, Index};
use crate::matching::{Knob, Offer, Pair, Space, Strata, within};
use crate::numeric::{gather, sorted_by};
use crate::spec::Order;
use base::arm::Arm;
use base::error::Result;
use base::job::{Job, Stage};

pub static SCHEME: Scheme = Scheme { offer: Offer::PAIRS.with(&[Knob::Order]), find: Find::Once(find), describe };

fn describe(options: &Options) -> String {
    let order = match options.order {
        Order::Random => "in random order",
        Order::Largest => "from the highest propensity score down",
        Order::Smallest => "from the lowest propensity score up",
        Order::Data => "in the order of the data",
    };
    match options.ratio {
        1 => format!(
            "Treated rows were paired greedily with controls, {order} and without replacement (Austin and Small 2014)"
        ),
        ratio => format!(
            "Each treated row took up to {ratio} controls, greedily and without replacement, in rounds of one partner each, {order}"
        ),
    }
}

fn find(given: &Given) -> Result<Plan> {
    let Given { cohort, space, options, job, .. } = *given;
    job.begin(Stage::Matching, cohort.count(Arm::Treated) * options.ratio)?;

    let passes = within::passes(space, options);
    let mut tally = PairTally::begin(cohort, options.seed);
    for round in 0..options.ratio {
        let before = tally.len();
        for space in &passes {
            tally.add(pair(&Given { space, ..*given }, &tally.open_rows(|partners| partners == round))?);
        }
        if tally.len() == before {
            break;
        }
    }
    Ok(tally.plan())
}

/// One turn for each treated row among `rows`.
fn pair(given: &Given, rows: &[u32]) -> Result<Vec<Pair>> {
    let Given { cohort, space, options, job, .. } = *given;
    let mut pairs = Vec::new();
    for stratum in Strata::among(cohort, &space.eligibility, rows).with_both_arms() {
        let treated = match options.order {
            Order::Random => stratum.treated.to_vec(),
            Order::Largest => sorted_by(stratum.treated, |row| -space.logit(row)),
            Order::Smallest => sorted_by(stratum.treated, |row| space.logit(row)),
            Order::Data => sorted_by(stratum.treated, |row| f64::from(cohort.source[row as usize])),
        };

        if space.is_line(options) {
            on_score(&treated, &sorted_by(stratum.control, |row| space.logit(row)), space, &mut pairs, job)?;
        } else {
            in_space(&treated, stratum.control, space, &mut pairs, job)?;
        }
    }
    Ok(pairs)
}

/// `controls` are in order of their score, so the nearest free one is the next up or the next down.
fn on_score(treated: &[u32], controls: &[u32], space: &Space, pairs: &mut Vec<Pair>, job: &Job) -> Result<()> {
    let count = controls.len();
    let scores: Vec<f64> = gather(&space.coordinates, controls);
    let mut upwards = Free::all(count);
    let mut downwards = Free::all(count);

    for rows in treated.chunks(1024) {
        job.advance(rows.len())?;
        for &row in rows {
            let score = space.point(row)[0];
            let place = scores.partition_point(|&other| other < score);
            let below = (count - 1).checked_sub(downwards.first(count - place));
            let above = Some(upwards.first(place)).filter(|&above| above < count);

            let allowed = below.into_iter().chain(above).filter(|&position| space.allows(row, controls[position]));
            let nearest = allowed.min_by(|&a, &b| (scores[a] - score).abs().total_cmp(&(scores[b] - score).abs()));
            if let Some(position) = nearest {
                upwards.take(position);
                downwards.take(count - 1 - position);
                pairs.push(Pair { treated: row, control: controls[position] });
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
            let control = groups.get(nearest.position as usize)[nearest.count as usize - 1];
            pairs.push(Pair { treated: row, control });
            index.take(nearest.position);
        }
    }
    Ok(())
}
