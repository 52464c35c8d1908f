//! Each row's nearest rows, in the other arm or in its own.

use super::search::{Found, Index};
use super::{Eligibility, PartnerLists, Space, Strata};
use crate::cohort::Cohort;
use crate::numeric::lists::Lists;
use base::arm::ByArm;
use base::error::Result;
use base::job::Job;
use base::parallel;

/// One arm of one stratum: its groups, and what each found among the groups that it searched.
pub struct Searched<T> {
    pub groups: Lists<u32>,
    pub found: Lists<T>,
}

/// Searches each arm of a stratum for the other's neighbours, and stores what `keep` makes of each.
pub fn search_both_ways<T: Send + Copy>(
    stratum: ByArm<&[u32]>,
    space: &Space,
    wanted: usize,
    keep: fn(&Found) -> T,
    job: &Job,
) -> Result<ByArm<Searched<T>>> {
    let groups = ByArm::in_parallel(|arm| Ok(space.collapse(stratum[arm])))?;
    let indexes = ByArm::in_parallel(|arm| Index::build(space, &groups[arm], false, job))?;
    let [by_controls, by_treated] = Index::between([&indexes.control, &indexes.treated], wanted, keep, job)?;

    Ok(ByArm {
        control: Searched { groups: groups.control, found: by_controls },
        treated: Searched { groups: groups.treated, found: by_treated },
    })
}

/// The same in every stratum that holds both arms.
pub fn search_strata<T: Send + Copy>(
    cohort: &Cohort,
    space: &Space,
    wanted: usize,
    keep: fn(&Found) -> T,
    job: &Job,
) -> Result<Vec<ByArm<Searched<T>>>> {
    let strata = Strata::split(cohort, &space.eligibility);
    parallel::try_map(strata.with_both_arms(), |stratum| search_both_ways(stratum, space, wanted, keep, job))
}

/// Each row's list is its `wanted` nearest rows in the other arm, ties included.
pub fn other_arm_neighbours(cohort: &Cohort, space: &Space, wanted: usize, job: &Job) -> Result<PartnerLists> {
    let strata = search_strata(cohort, space, wanted, |found| found.position, job)?;
    let sides: Vec<&Searched<u32>> = strata.iter().flat_map(ByArm::values).collect();
    // A stratum's two sides stand together, and each searched the other.
    Ok(assemble(cohort.len(), &sides, |side| side ^ 1))
}

/// Joins the searches of all strata. `searched` gives the position of the side that each side searched.
fn assemble(rows: usize, sides: &[&Searched<u32>], searched: fn(usize) -> usize) -> PartnerLists {
    const NO_GROUP: u32 = u32::MAX;
    let mut lists =
        PartnerLists { group_of: vec![NO_GROUP; rows], members: Lists::default(), partners: Lists::default() };

    let mut first_group = Vec::new();
    let mut groups = 0;
    for side in sides {
        first_group.push(groups);
        groups += side.groups.len() as u32;
    }

    for (position, side) in sides.iter().enumerate() {
        let offset = first_group[searched(position)];
        for (members, found) in side.groups.iter().zip(side.found.iter()) {
            add_group(&mut lists, members, found.iter().map(|group| group + offset));
        }
    }

    // The rows of a stratum with one arm took no part.
    for row in 0..rows {
        if lists.group_of[row] == NO_GROUP {
            add_group(&mut lists, &[row as u32], []);
        }
    }
    lists
}

fn add_group(lists: &mut PartnerLists, members: &[u32], partners: impl IntoIterator<Item = u32>) {
    for &row in members {
        lists.group_of[row as usize] = lists.members.len() as u32;
    }
    lists.members.push(members.iter().copied());
    lists.partners.push(partners);
}

/// Each row's list is itself and its `wanted` nearest rows in its own arm and stratum, ties included.
pub fn same_arm_neighbours(cohort: &Cohort, space: &Space, wanted: usize, job: &Job) -> Result<PartnerLists> {
    let eligibility = Eligibility { trimmed: space.eligibility.trimmed.clone(), ..Eligibility::default() };
    let space = &Space { eligibility, ..space.clone() };
    let strata = Strata::split(cohort, &space.eligibility);
    let arms: Vec<&[u32]> = strata.with_both_arms().iter().flat_map(ByArm::values).copied().collect();

    let sides: Vec<Searched<u32>> = parallel::try_map(&arms, |rows| {
        let groups = space.collapse(rows);
        let found = Index::build(space, &groups, false, job)?.within(wanted + 1, job)?;
        Ok(Searched { groups, found })
    })?;
    Ok(assemble(cohort.len(), &sides.iter().collect::<Vec<_>>(), |own| own))
}
