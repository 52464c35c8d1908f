//! Optimal pairs: as many as the calipers and strata allow, with the least total distance.

use crate::matching::Options;
use crate::matching::pairing::tally::PairTally;
use crate::matching::pairing::{Seat, assignment, check_size, line};
use crate::matching::plan::{Find, Given, Plan, Scheme};
use crate::matching::{Offer, Strata, within};
use crate::spec::Within;
use base::arm::Arm;
use base::error::Result;
use base::job::Stage;

pub static SCHEME: Scheme = Scheme { offer: Offer::PAIRS, find: Find::Once(find), describe };

fn describe(options: &Options) -> String {
    match options.ratio {
        ratio if ratio > 1 && options.within == Some(Within::Prefer) => format!(
            "Each treated row took up to {ratio} controls without replacement, in rounds of one partner each, with the \
             least total distance in each round"
        ),
        1 => "Treated rows were paired with controls without replacement, making as many pairs as possible with the least \
              total distance (Austin and Small 2014)"
            .to_owned(),
        ratio => format!(
            "Each treated row was matched to up to {ratio} controls without replacement, with as many first partners as \
             possible, then second and so on, and the least total distance (Rosenbaum 1989)"
        ),
    }
}

fn find(given: &Given) -> Result<Plan> {
    let Given { cohort, space, options, job, .. } = *given;
    job.begin(Stage::Matching, cohort.count(Arm::Treated) * options.ratio)?;
    check_size(&Strata::split(cohort, &space.eligibility).with_both_arms(), space, options)?;
    let solve = if space.is_line(options) { line::pairs } else { assignment::pairs };

    let mut tally = PairTally::begin(cohort, options.seed);
    let passes = within::passes(space, options);
    // With two passes it goes in rounds, or second partners inside clusters would use up the first ones outside.
    let rounds = if passes.len() > 1 { 1 } else { options.ratio }..=options.ratio;
    for (most, space) in rounds.flat_map(|most| passes.iter().map(move |space| (most, space))) {
        let open = tally.open_rows(|partners| partners < most);
        for stratum in Strata::among(cohort, &space.eligibility, &open).with_both_arms() {
            let mut seats = Vec::new();
            for &row in stratum.treated {
                let ranks = (tally.partners(row)..most).take(stratum.control.len());
                seats.extend(ranks.map(|rank| Seat { row, rank: rank as u32 }));
            }
            tally.add(solve(&seats, stratum.control, space, job)?);
        }
    }
    Ok(tally.plan())
}
