//! A cohort's arms by number, from zero for the reference. Of two arms, the controls are 0 and the treated are 1.
//!
//! An [`Arm`] is a side of one comparison. Among several arms the last is the treated side, and all the rest the other.

use std::ops::{Range, RangeInclusive};

use super::Cohort;
use crate::numeric::summary::{mean, range};
use crate::spec::Estimand;
use crate::warning::Warning;
use base::arm::{Arm, ByArm};
use base::words::{printable, quoted, shorten_among};

/// Picks out an arm: as a side, or by its number.
pub trait WhichArm: Copy {
    fn holds(self, cohort: &Cohort, row: usize) -> bool;
}

impl WhichArm for Arm {
    #[inline(always)]
    fn holds(self, cohort: &Cohort, row: usize) -> bool {
        cohort.arm(row) == self
    }
}

impl WhichArm for usize {
    #[inline(always)]
    fn holds(self, cohort: &Cohort, row: usize) -> bool {
        cohort.number(row) == self
    }
}

impl Cohort {
    /// Whether it has three or more.
    #[inline(always)]
    pub fn has_several_arms(&self) -> bool {
        !self.numbers.is_empty()
    }

    /// The numbers of all its arms.
    pub fn arm_numbers(&self) -> Range<usize> {
        0..if self.has_several_arms() { self.notes.listed.names.len() } else { 2 }
    }

    /// The same in the order in which results are shown. Of two arms, the treated come first.
    pub fn arms_as_shown(&self) -> Vec<usize> {
        if self.has_several_arms() { self.arm_numbers().collect() } else { vec![1, 0] }
    }

    /// The number of the row's arm.
    #[inline(always)]
    pub fn number(&self, row: usize) -> usize {
        self.numbers.get(row).map_or(usize::from(self.treated[row]), |&number| usize::from(number))
    }

    /// The last arm and the reference, which the main estimates compare.
    pub fn main_pair(&self) -> ByArm<usize> {
        ByArm { control: 0, treated: self.arm_numbers().len() - 1 }
    }

    /// Every two arms, with the later as the treated. Those with the reference come first.
    pub fn pairs(&self) -> Vec<ByArm<usize>> {
        let arms = self.arm_numbers();
        arms.clone()
            .flat_map(|control| (control + 1..arms.end).map(move |treated| ByArm { control, treated }))
            .collect()
    }

    /// The arm whose rows the ATT describes.
    #[inline(always)]
    pub fn treated_arm(&self) -> usize {
        if self.has_several_arms() { self.notes.listed.treated } else { 1 }
    }

    /// Whether the arm's rows are among those whose effect is averaged.
    #[inline(always)]
    pub fn is_target(&self, arm: usize, estimand: Estimand) -> bool {
        estimand.targets(Arm::from(arm == self.treated_arm()))
    }

    /// Whether the arm's rows stand in for target rows of another.
    #[inline(always)]
    pub fn stands_in(&self, arm: usize, estimand: Estimand) -> bool {
        estimand.targets(Arm::from(arm != self.treated_arm()))
    }

    /// What a column is called: its label in a report, and elsewhere its name.
    pub fn label<'a>(&'a self, column: &'a str) -> &'a str {
        self.notes.labels.column(column)
    }

    /// The same of several columns or terms, in a list.
    pub fn labels<S: AsRef<str>>(&self, terms: impl IntoIterator<Item = S>) -> String {
        terms.into_iter().map(|term| self.notes.labels.term(term.as_ref())).collect::<Vec<_>>().join(", ")
    }

    /// The same of a value of the treatment.
    pub fn label_of_arm(&self, value: &str) -> String {
        self.notes.labels.value(self.options.columns.treatment.as_deref().unwrap_or_default(), value)
    }

    /// What a sentence calls a survival time's event of interest, such as "death", "relapse" or "status 1".
    pub fn event_name(&self) -> Option<String> {
        let columns = &self.options.columns;
        let event = columns.event.as_ref()?;
        let Some(cause) = &columns.cause else { return Some(self.label(event).to_owned()) };

        let values: Vec<String> =
            cause.iter().map(|value| self.notes.labels.value(event, &value.to_string())).collect();
        let are_words = values.iter().all(|value| value.starts_with(char::is_alphabetic));
        Some(if are_words { values.join(" or ") } else { format!("{} {}", self.label(event), values.join(" or ")) })
    }

    /// The arm's label in the data.
    pub fn arm_label(&self, arm: usize) -> &str {
        if self.has_several_arms() { &self.notes.listed.names[arm] } else { &self.notes.arms[Arm::from(arm == 1)] }
    }

    /// The same in at most `width` cells, and still unlike the other arms' labels.
    pub fn short_arm_label(&self, arm: usize, width: usize, mark: &str) -> String {
        let all: Vec<&str> = self.arm_numbers().map(|own| self.arm_label(own)).collect();
        printable(&shorten_among(all[arm], &all, width, mark))
    }

    /// What a message calls it, before a noun: "treated" or "control", or among several arms its quoted label.
    pub fn arm_word(&self, arm: usize) -> String {
        if self.has_several_arms() { quoted(self.arm_label(arm)) } else { Arm::from(arm == 1).name().to_owned() }
    }

    /// Two arms in a message, such as "`closed` against `open`".
    pub fn pair_in_words(&self, pair: ByArm<usize>) -> String {
        format!("{} against {}", quoted(self.arm_label(pair.treated)), quoted(self.arm_label(pair.control)))
    }

    /// The arms that a regression gives an indicator: the treated, or among several all but the largest.
    /// Their order in the spec has no say.
    pub fn indicated_arms(&self) -> Vec<usize> {
        if !self.has_several_arms() {
            return vec![1];
        }
        let mut arms = self.arms_by_appearance();
        arms.sort_by_cached_key(|&arm| std::cmp::Reverse(self.count(arm)));
        arms.split_off(1)
    }

    /// The arms in the order of their first rows.
    pub fn arms_by_appearance(&self) -> Vec<usize> {
        let mut arms: Vec<usize> = self.arm_numbers().collect();
        arms.sort_by_cached_key(|&arm| self.members(arm).next().unwrap_or(usize::MAX));
        arms
    }

    /// For each row, 1 if it is in the arm and otherwise 0.
    pub fn indicator(&self, arm: usize) -> Vec<f64> {
        (0..self.len()).map(|row| f64::from(self.number(row) == arm)).collect()
    }

    /// The positions of one arm's rows, in rising order, so that each cluster's stand together.
    pub fn members(&self, arm: impl WhichArm) -> impl Iterator<Item = usize> + Clone {
        (0..self.len()).filter(move |&row| arm.holds(self, row))
    }

    /// The same as a list.
    pub fn rows_in(&self, arm: impl WhichArm) -> Vec<u32> {
        self.members(arm).map(|row| row as u32).collect()
    }

    /// One arm's entries in a list that has one for each row.
    pub fn values_in(&self, arm: impl WhichArm, values: &[f64]) -> impl Iterator<Item = f64> {
        values.iter().enumerate().filter_map(move |(row, &value)| arm.holds(self, row).then_some(value))
    }

    /// The unweighted mean of one arm's entries in a list that has one for each row; NaN if the arm is empty.
    pub fn mean_in(&self, arm: impl WhichArm, values: &[f64]) -> f64 {
        mean(&self.values_in(arm, values).collect::<Vec<_>>())
    }

    /// That mean for every arm, by number.
    pub fn arm_means(&self, values: &[f64]) -> Vec<f64> {
        self.arm_numbers().map(|arm| self.mean_in(arm, values)).collect()
    }

    /// Each row's entry, less its arm's mean.
    pub fn centred_in_arms(&self, values: &[f64]) -> Vec<f64> {
        let means = self.arm_means(values);
        values.iter().enumerate().map(|(row, value)| value - means[self.number(row)]).collect()
    }

    /// The lowest and the highest of one arm's entries.
    pub fn range_in(&self, arm: impl WhichArm, values: &[f64]) -> RangeInclusive<f64> {
        let (low, high) = range(self.values_in(arm, values));
        low..=high
    }

    /// The number of rows in the arm, whatever their weights.
    pub fn count(&self, arm: impl WhichArm) -> usize {
        self.members(arm).count()
    }

    /// The number of clusters with a row in the arm.
    pub fn clusters_in(&self, arm: impl WhichArm) -> usize {
        self.spans().filter(|span| span.clone().any(|row| arm.holds(self, row))).count()
    }

    /// The number of clusters with rows in more than one arm.
    pub fn mixed_clusters(&self) -> usize {
        self.spans().filter(|span| span.clone().any(|row| self.number(row) != self.number(span.start))).count()
    }

    /// Whether one of two arms has all its entries above the other's. The first few rows usually show that it has not.
    pub fn are_separated_by(&self, pair: ByArm<usize>, values: &[f64]) -> bool {
        let mut lowest = ByArm::from_fn(|_| f64::INFINITY);
        let mut highest = ByArm::from_fn(|_| f64::NEG_INFINITY);
        for (row, &value) in values.iter().enumerate() {
            let Some(arm) = pair.side_of(self.number(row)) else { continue };
            lowest[arm] = lowest[arm].min(value);
            highest[arm] = highest[arm].max(value);
            if lowest.control <= highest.treated && lowest.treated <= highest.control {
                return false;
            }
        }
        true
    }

    /// The same of the main pair.
    pub fn is_separated_by(&self, values: &[f64]) -> bool {
        self.are_separated_by(self.main_pair(), values)
    }

    /// How many of these rows each arm has, such as "3 treated and 5 control".
    pub fn counts_in_words(&self, rows: &[usize]) -> String {
        let counts = self.arms_as_shown().into_iter().map(|arm| {
            let own = self.count_once(rows.iter().copied().filter(|&row| self.number(row) == arm));
            format!("{} {}", base::words::count(own), self.arm_word(arm))
        });
        base::words::all_of(&counts.collect::<Vec<_>>())
    }
}

impl Warning {
    /// The same, tied to one arm if the cohort has several, so that the verdict names it.
    pub fn on_arm(self, cohort: &Cohort, arm: usize) -> Self {
        Self { arm: cohort.has_several_arms().then(|| cohort.arm_label(arm).to_owned()), ..self }
    }
}
