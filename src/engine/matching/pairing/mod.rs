//! Solvers for matching without reuse. `line` serves a score, and `assignment` any other distance.
//! `cover` builds full matching on either.

pub mod assignment;
pub mod cover;
pub mod free;
pub mod line;
pub mod tally;

use super::Space;
use crate::matching::Options;
use crate::spec::Choice;
use base::arm::ByArm;
use base::error::{Result, refuse};
use base::limits;
use base::words::count;

/// A treated row's place for one control. When controls are short, low ranks are filled first.
#[derive(Debug, Clone, Copy)]
pub struct Seat {
    pub row: u32,
    /// How many of the row's seats come before it.
    pub rank: u32,
}

/// Refuses strata whose table of distances would be too large. Rows along a score need none.
pub fn check_size(strata: &[ByArm<&[u32]>], space: &Space, options: &Options) -> Result<()> {
    let mut sizes = strata.iter().map(|stratum| stratum.map(<[u32]>::len));
    let too_large =
        sizes.find(|size| size.treated * options.ratio.min(size.control) * size.control > limits::OPTIMAL_CELLS);
    if options.ratio * strata.iter().map(|stratum| stratum.treated.len()).sum::<usize>() > limits::ROWS {
        refuse!(
            TooLarge,
            "treated rows times `matching.ratio` is past the limit of {}. Ask for fewer.",
            count(limits::ROWS)
        );
    }
    let Some(size) = too_large.filter(|_| !space.is_line(options)) else { return Ok(()) };

    let (cause, cure) = match options.distance.is_score() {
        true => ("with calipers on columns, or a radius,".to_owned(), "Leave those out, or use"),
        false => (format!("on the `{}` distance", options.distance.name()), "Use the `logit` distance,"),
    };
    refuse!(
        TooLarge,
        "{} matching {cause} has a limit of {} treated times control rows in a stratum, and here are {} times {}{}. \
         {cure} `greedy` pairs, or `matching.exact` to split the rows.",
        options.method.name(),
        count(limits::OPTIMAL_CELLS),
        count(size.treated),
        count(size.control),
        if options.ratio > 1 { format!(", times the ratio of {}", options.ratio) } else { String::new() }
    )
}
