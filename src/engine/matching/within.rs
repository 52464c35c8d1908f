//! Matching inside clusters by preference (Arpino and Cannas 2016): one pass inside them, and one anywhere.

use std::borrow::Cow;

use super::eligibility::Caliper;
use super::{PartnerLists, Space};
use crate::matching::Options;
use crate::numeric::lists::Lists;
use crate::numeric::number_by_appearance;
use crate::spec::Within;
use base::error::{Result, refuse};
use base::limits;

/// In SDs of the logit. It holds inside clusters if the spec has no caliper on the score.
pub const PREFERRED_CALIPER: f64 = 0.25;

/// The spaces to search, in turn, for the rows that still lack a partner.
pub fn passes<'a>(space: &'a Space, options: &Options) -> Vec<Cow<'a, Space>> {
    if options.within != Some(Within::Prefer) {
        return vec![Cow::Borrowed(space)];
    }

    let mut inside = space.clone();
    inside.eligibility.same_cluster = true;
    if let Some(score) = space.propensity.as_ref().filter(|_| !options.has_score_caliper()) {
        inside.eligibility.calipers.push(Caliper::in_sds_of_logit(score, PREFERRED_CALIPER));
    }
    vec![Cow::Owned(inside), Cow::Borrowed(space)]
}

/// Each row's partners in `first`, or if it has none there, those in `second`.
pub fn fall_back(first: &PartnerLists, second: &PartnerLists) -> Result<PartnerLists> {
    // Eligibility is mutual, so a group that found no partner in `first` is nobody's partner there.
    let served = |row: usize| Some(first.group_of[row]).filter(|&group| first.list_size(group as usize) > 0);
    let rows = 0..first.group_of.len();
    let (group_of, leaders) = number_by_appearance(rows.map(|row| (served(row), second.group_of[row])));

    let numbered = || leaders.iter().map(|&row| row as usize).zip(0..);
    let parts_of_first =
        Lists::grouping(first.members.len(), numbered().filter_map(|(row, new)| Some((served(row)?, new))));
    let parts_of_second =
        Lists::grouping(second.members.len(), numbered().map(|(row, new)| (second.group_of[row], new)));

    let mut partners = Lists::default();
    for (row, _) in numbered() {
        let (old, parts) = match served(row) {
            Some(group) => (first.partners.get(group as usize), &parts_of_first),
            None => (second.partners.get(second.group_of[row] as usize), &parts_of_second),
        };
        partners.push(old.iter().flat_map(|&group| parts.get(group as usize)).copied());
        if partners.items().len() > limits::LINKS {
            refuse!(TooLarge, "too many rows tie to prefer their own cluster. Set `matching.ties` to \"random\".");
        }
    }
    Ok(PartnerLists { members: Lists::positions(leaders.len(), &group_of), group_of, partners })
}
