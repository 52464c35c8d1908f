//! Optimal pairs: as many as the calipers and strata allow, with the least total distance.

use crate::arm::Arm;
use crate::error::Result;
use crate::job::Stage;
use crate::matching::pairing::tally::Tally;
use crate::matching::pairing::{Seat, assignment, check_size, line};
use crate::matching::plan::{Find, Given, Plan, Scheme};
use crate::matching::{Offer, Strata, within};
use crate::spec::Spec;

pub static SCHEME: Scheme = Scheme { offer: Offer::PAIRS, find: Find::Once(find), describe };

fn describe(spec: &Spec) -> String {
    match spec.ratio() {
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
    let Given { cohort, space, spec, job, .. } = *given;
    job.begin(Stage::Matching, cohort.count(Arm::Treated) * spec.ratio())?;
    check_size(&Strata::split(cohort, &space.eligibility).with_both_arms(), space, spec)?;
    let solve = if space.is_line(spec) { line::pairs } else { assignment::pairs };

    let mut tally = Tally::begin(cohort, spec.seed);
    for space in within::passes(space, spec) {
        let open = tally.open_rows(|partners| partners < spec.ratio());
        for stratum in Strata::among(cohort, &space.eligibility, &open).with_both_arms() {
            let mut seats = Vec::new();
            for &row in stratum.treated {
                let ranks = (tally.partners(row)..spec.ratio()).take(stratum.control.len());
                seats.extend(ranks.map(|rank| Seat { row, rank: rank as u32 }));
            }
            tally.add(solve(&seats, stratum.control, &space, job)?);
        }
    }
    Ok(tally.plan())
}
