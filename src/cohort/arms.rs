//! Which rows are treated and which are controls.

use super::faults::labels;
use crate::error::{Result, refuse};
use crate::spec::{Label, Spec};
use crate::table::{Categories, Column, Table, fold, truth};
use crate::warning::Warning;
use crate::words::{quoted, quoted_list};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Membership {
    Control,
    Treated,
    /// An arm that the spec leaves out.
    Other,
    Blank,
}

pub struct Arms {
    pub of_row: Vec<Membership>,
    pub names: [String; 2],
}

fn meaning(text: &str) -> Option<bool> {
    truth(text).or(match fold(text).as_str() {
        "treated" => Some(true),
        "control" => Some(false),
        _ => None,
    })
}

/// The levels that can be arms. Text columns keep `NA` as a label in case it is a country; no arm is called that.
fn candidates(arms: &Categories) -> Vec<usize> {
    (0..arms.levels.len()).filter(|&level| &*arms.levels[level].text != "NA").collect()
}

/// The treated level, if the two labels, or else their codes, leave no doubt.
pub fn infer_treated(arms: &Categories) -> Option<usize> {
    let [first, second] = candidates(arms)[..] else { return None };
    let a = &arms.levels[first];
    let b = &arms.levels[second];
    match (meaning(&a.text), meaning(&b.text)) {
        (Some(true), Some(false)) => Some(first),
        (Some(false), Some(true)) => Some(second),
        _ => (a.number == 0.0 && b.number == 1.0).then_some(second),
    }
}

fn find(arms: &Categories, label: &Label, column: &Column, key: &str) -> Result<usize> {
    let text = label.to_string();
    let number = match label {
        Label::Flag(flag) => f64::from(*flag),
        _ => text.trim().parse().ok().or(truth(&text).map(f64::from)).unwrap_or(f64::NAN),
    };
    let levels = || arms.levels.iter();
    let found = levels()
        .position(|level| *level.text == text)
        .or_else(|| levels().position(|level| fold(&level.text) == fold(&text)))
        .or_else(|| levels().position(|level| level.number == number));
    match found {
        Some(level) => Ok(level),
        None => refuse!(
            EmptyArm,
            "the {key} arm is empty: no row of {} is {}. Set `columns.{key}` to one of {}.",
            quoted(&column.name),
            quoted(&text),
            quoted_list(levels().map(|level| &level.text))
        ),
    }
}

impl Arms {
    pub fn read(table: &Table, column: &Column, spec: &Spec, warnings: &mut Vec<Warning>) -> Result<Self> {
        let arms = labels(table, column, spec, warnings)?;
        let name = quoted(&column.name);
        let usable = candidates(&arms);
        let list = |levels: &[usize]| quoted_list(levels.iter().map(|&level| &arms.levels[level].text));
        let named =
            |label: &Option<Label>, key| label.as_ref().map(|label| find(&arms, label, column, key)).transpose();
        if arms.levels.is_empty() {
            refuse!(Data, "the treatment {name} is blank in every row. Choose another column.");
        }
        let the_other = |chosen: usize, key: &str| {
            let rest: Vec<usize> = usable.iter().copied().filter(|&level| level != chosen).collect();
            match rest[..] {
                [level] => Ok(level),
                [] => refuse!(
                    EmptyArm,
                    "the {key} arm is empty: every row of {name} is {}. Choose a treatment with two arms.",
                    list(&[chosen])
                ),
                _ => refuse!(
                    Data,
                    "{name} has more than two arms: besides {} there are {}. Set `columns.{key}` to the one to compare with.",
                    list(&[chosen]),
                    list(&rest)
                ),
            }
        };
        let (treated, control) = match (
            named(&spec.columns.treated, "treated")?,
            named(&spec.columns.control, "control")?,
        ) {
            (Some(treated), Some(control)) => (treated, control),
            (Some(treated), None) => (treated, the_other(treated, "control")?),
            (None, Some(control)) => (the_other(control, "treated")?, control),
            (None, None) => match infer_treated(&arms) {
                Some(treated) => (treated, the_other(treated, "control")?),
                None if usable.len() < 2 => refuse!(
                    EmptyArm,
                    "one arm is empty: every row of {name} is {}. Choose a treatment with two arms.",
                    list(&[usable.first().copied().unwrap_or(0)])
                ),
                None => refuse!(
                    Data,
                    "it is not clear which value of {name} is the treated arm: it has {}. Give --treated VALUE, or set `columns.treated`{}.",
                    list(&usable),
                    if usable.len() > 2 { " and `columns.control`" } else { "" }
                ),
            },
        };
        if treated == control {
            refuse!(
                Spec,
                "`columns.treated` and `columns.control` are both {}. Name two different arms.",
                list(&[treated])
            );
        }
        let mut of_level = vec![Membership::Blank; arms.levels.len()];
        usable.iter().for_each(|&level| of_level[level] = Membership::Other);
        (of_level[control], of_level[treated]) = (Membership::Control, Membership::Treated);
        Ok(Self {
            of_row: arms
                .codes
                .iter()
                .map(|&code| of_level.get(code as usize).copied().unwrap_or(Membership::Blank))
                .collect(),
            names: [control, treated].map(|level| arms.levels[level].text.to_string()),
        })
    }
}
