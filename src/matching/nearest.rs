//! Matching with replacement: each row takes its nearest rows in the other arm.

use rand::seq::index::sample as choose;
use rayon::prelude::*;

use super::search::{Found, Index, tie_margin};
use super::{Matches, Space, Strata};
use crate::cohort::Cohort;
use crate::error::{Result, refuse};
use crate::job::Job;
use crate::limits;
use crate::numeric::lists::Lists;
use crate::numeric::random::{Purpose, stream};
use crate::spec::{Spec, Ties};
use crate::words::count;

/// One arm of one stratum: its groups, and what each found among the groups of the arm that it searched.
struct Searched<T> {
    groups: Lists<u32>,
    found: Lists<T>,
}

fn search_both_ways<T: Send + Copy>(
    arms: [&[u32]; 2],
    space: &Space,
    wanted: usize,
    keep: fn(&Found) -> T,
    job: &Job,
) -> Result<[Searched<T>; 2]> {
    let prepare = |rows: &[u32]| {
        let groups = space.collapse(rows);
        Index::build(space, &groups, false, job).map(|index| (groups, index))
    };
    let (control, treated) = rayon::join(|| prepare(arms[0]), || prepare(arms[1]));
    let control = control?;
    let treated = treated?;
    let [of_controls, of_treated] = Index::between([&control.1, &treated.1], wanted, keep, job)?;
    Ok([Searched { groups: control.0, found: of_controls }, Searched { groups: treated.0, found: of_treated }])
}

/// Numbers the groups of all sides in one sequence. Each side comes with the position of the side that it searched.
fn assemble<'a>(rows: usize, sides: impl Iterator<Item = (&'a Searched<u32>, usize)> + Clone) -> Matches {
    let mut matches = Matches { group_of: vec![u32::MAX; rows], members: Lists::default(), partners: Lists::default() };
    let mut offsets = vec![0];
    sides.clone().for_each(|(side, _)| offsets.push(offsets[offsets.len() - 1] + side.groups.len() as u32));
    for (side, searched) in sides {
        for (members, found) in side.groups.iter().zip(side.found.iter()) {
            members.iter().for_each(|&row| matches.group_of[row as usize] = matches.members.len() as u32);
            matches.members.push(members.iter().copied());
            matches.partners.push(found.iter().map(|position| position + offsets[searched]));
        }
    }
    for (group, row) in matches.group_of.iter_mut().zip(0..).filter(|entry| *entry.0 == u32::MAX) {
        *group = matches.members.len() as u32;
        matches.members.push([row]);
        matches.partners.push([]);
    }
    matches
}

pub fn matches(cohort: &Cohort, space: &Space, spec: &Spec, job: &Job) -> Result<Matches> {
    let wanted = spec.matches();
    if cohort.len() * wanted > limits::LINKS {
        refuse!(
            TooLarge,
            "rows times `matching.matches` is past the limit of {}. Ask for fewer matches.",
            count(limits::LINKS)
        );
    }
    let strata = Strata::split(cohort, &cohort.all_rows());
    let strata = strata.with_both_arms().into_par_iter();
    if spec.matching.ties == Ties::Share {
        let sides = strata
            .map(|arms| search_both_ways(arms, space, wanted, |found| found.position, job))
            .collect::<Result<Vec<_>>>()?;
        return Ok(assemble(
            cohort.len(),
            sides.as_flattened().iter().enumerate().map(|(position, side)| (side, position ^ 1)),
        ));
    }
    let mut links = Vec::new();
    for sides in
        strata.map(|arms| search_both_ways(arms, space, wanted, |found| *found, job)).collect::<Result<Vec<_>>>()?
    {
        for (side, other) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
            for (rows, found) in side.groups.iter().zip(side.found.iter()) {
                job.check()?;
                draw_among_ties(rows, found, &other.groups, spec, &mut links);
            }
        }
    }
    Ok(Matches::of_rows(Lists::grouping(cohort.len(), links.iter().copied())))
}

/// Links each of `rows` to the rows that are plainly nearest, and to a draw from those that tie for the places left.
fn draw_among_ties(rows: &[u32], found: &[Found], groups: &Lists<u32>, spec: &Spec, links: &mut Vec<(u32, u32)>) {
    let last = Found::last_needed(found, spec.matches()).map_or(f64::INFINITY, |last| last - tie_margin(last));
    let (sure, tied) = found.split_at(found.partition_point(|found| found.squared < last));
    let members = |found: &[Found]| {
        let mut positions: Vec<u32> = found.iter().map(|found| found.position).collect();
        positions.sort_unstable();
        positions.iter().flat_map(|&position| groups.get(position as usize)).copied().collect::<Vec<u32>>()
    };
    let sure = members(sure);
    let tied = members(tied);
    let places = (spec.matches() - sure.len()).min(tied.len());
    for &row in rows {
        links.extend(sure.iter().map(|&partner| (row, partner)));
        if places == tied.len() {
            links.extend(tied.iter().map(|&partner| (row, partner)));
        } else {
            let mut draws = stream(spec.seed, Purpose::Ties, row as usize);
            links.extend(choose(&mut draws, tied.len(), places).into_iter().map(|pick| (row, tied[pick])));
        }
    }
}

/// Each row's set is itself and its `wanted` nearest rows in its own arm and stratum, ties included.
pub fn same_arm_neighbours(cohort: &Cohort, space: &Space, wanted: usize, job: &Job) -> Result<Matches> {
    let space = &Space { caliper: None, ..space.clone() };
    let strata = Strata::split(cohort, &cohort.all_rows());
    let side = |rows: &&[u32]| {
        let groups = space.collapse(rows);
        let index = Index::build(space, &groups, false, job)?;
        Ok(Searched { found: index.within(wanted + 1, job)?, groups })
    };
    let sides: Vec<Searched<u32>> =
        strata.with_both_arms().as_flattened().par_iter().map(side).collect::<Result<_>>()?;
    Ok(assemble(cohort.len(), sides.iter().zip(0..)))
}
