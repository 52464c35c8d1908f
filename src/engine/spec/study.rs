//! Panels, weights, ratios, subgroups and imputations: which of them cannot go together.

use serde::{Deserialize, Serialize};

use super::{Choice, EffectMeasure, Interval, Label, Spec, Variance};
use base::error::{Result, refuse};

/// Before and after, on rows that repeat a unit.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Panel {
    pub unit: Option<String>,
    pub time: Option<String>,
    /// The first treated period.
    pub start: Option<Label>,
}

impl Panel {
    /// Whether any of its three keys is given. [`Spec::check_study`] then demands them all.
    pub fn is_set(&self) -> bool {
        *self != Self::default()
    }
}

impl Spec {
    /// Whether `inference.measure` asks for a ratio or an odds ratio. A survival outcome alone does not make it so.
    pub fn is_ratio(&self) -> bool {
        self.inference.measure != EffectMeasure::Difference
    }

    /// Refuses an incomplete `[panel]`, and the first two features that cannot go together, such
    /// as survival and weights.
    pub fn check_study(&self) -> Result<()> {
        let Self { columns, panel, prepare, inference, .. } = self;
        if panel.is_set() && (panel.unit.is_none() || panel.time.is_none() || panel.start.is_none()) {
            refuse!(Spec, "a panel needs all of `panel.unit`, `panel.time` and `panel.start`. Set the rest, or none.");
        }
        if panel.is_set() && (columns.outcome.is_none() || columns.treatment.is_none()) {
            refuse!(Spec, "a panel needs an outcome and a treatment. Set `columns.outcome` and `columns.treatment`.");
        }

        let has_outcome_in =
            |list: &[String]| self.roles().any(|(role, name)| role.is_outcome() && list.contains(name));
        let is_chosen = |variance| inference.variance == Some(variance);
        let survival = (columns.event.is_some(), "a survival outcome");
        let ratio = (self.is_ratio(), "a ratio (`inference.measure`)");
        let in_panel = (panel.is_set(), "`[panel]`");
        let weighted = (columns.weight.is_some(), "`columns.weight`");
        let imputed = (columns.imputation.is_some(), "`columns.imputation`");
        let box_cox = (has_outcome_in(&prepare.box_cox), "an outcome in `prepare.box_cox`");
        let own_interval = format!("the `{}` interval", inference.interval.unwrap_or(Interval::Normal).name());

        let clashes = [
            (survival, ratio),
            (survival, in_panel),
            (survival, weighted),
            (survival, (!columns.other_outcomes.is_empty(), "`columns.other_outcomes`")),
            (ratio, in_panel),
            (ratio, box_cox),
            (ratio, (has_outcome_in(&prepare.log), "an outcome in `prepare.log`")),
            (ratio, (inference.interval == Some(Interval::Adjusted), &own_interval)),
            (in_panel, box_cox),
            (imputed, box_cox),
            (imputed, (inference.interval.is_some_and(|interval| interval != Interval::Normal), &own_interval)),
            (weighted, (is_chosen(Variance::AbadieImbens), "the `abadie-imbens` variance")),
            (
                (columns.subgroup.is_some(), "`columns.subgroup`"),
                (is_chosen(Variance::FullBootstrap), "the `full-bootstrap` variance"),
            ),
        ];
        for ((has_first, first), (has_second, second)) in clashes {
            if has_first && has_second {
                refuse!(Spec, "{first} is not supported together with {second}. Do without one of them.");
            }
        }
        Ok(())
    }
}
