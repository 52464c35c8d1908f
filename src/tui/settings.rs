//! The options of the Method pane. Each choice is the whole spec that choosing it would give.

use crate::matching::Knob;
use crate::spec::{Choice, Clue, Distance, Interval, Nuisance, Spec, Variance};
use crate::words::{count, percent};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    On,
    Method,
    Matches,
    Distance,
    Caliper,
    Model,
    Variance,
    Degree,
    Trees,
    Clue(Clue),
    Interval,
    Replicates,
    Level,
    Ties,
    Order,
    Levels,
    Lasso,
    Missing,
    Outcome,
    Measure,
}

#[derive(Debug, Clone)]
pub struct Alternative {
    pub label: String,
    pub help: String,
    pub spec: Spec,
    pub current: bool,
}

impl Alternative {
    /// Why it cannot be chosen.
    pub fn refusal(&self, blind: bool) -> Option<String> {
        if blind && self.spec.design_uses_outcome() && !self.current {
            return Some(
                "it would let the outcome shape the matches, which blind mode keeps out. Reveal with b first."
                    .to_owned(),
            );
        }
        self.spec.check_options().err().map(|error| error.to_string())
    }
}

fn list<T: PartialEq + Copy>(
    spec: &Spec,
    now: T,
    values: &[T],
    describe: impl Fn(T) -> (String, &'static str),
    set: impl Fn(&mut Spec, T),
) -> Vec<Alternative> {
    let alternative = |value: T| {
        let (label, help) = describe(value);
        let mut spec = spec.clone();
        if value != now {
            set(&mut spec, value);
        }
        Alternative { label, help: help.to_owned(), spec, current: value == now }
    };
    values.iter().copied().chain((!values.contains(&now)).then_some(now)).map(alternative).collect()
}

fn choices<T: Choice>(spec: &Spec, now: T, set: impl Fn(&mut Spec, T)) -> Vec<Alternative> {
    list(spec, now, T::ALL, |choice| (choice.label().to_owned(), choice.help()), set)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TransformChoice {
    Plain,
    Log,
    BoxCox,
}

impl TransformChoice {
    pub const ALL: [Self; 3] = [Self::Plain, Self::Log, Self::BoxCox];

    pub fn chosen(spec: &Spec, column: &str) -> Self {
        let has = |list: &[String]| list.iter().any(|name| name == column);
        if has(&spec.prepare.log) {
            Self::Log
        } else if has(&spec.prepare.box_cox) {
            Self::BoxCox
        } else {
            Self::Plain
        }
    }

    /// The column's name with this transform.
    pub fn label(self, column: &str) -> String {
        match self {
            Self::Plain => column.to_owned(),
            Self::Log => format!("log({column})"),
            Self::BoxCox => format!("boxcox({column})"),
        }
    }

    pub fn set(self, spec: &mut Spec, column: &str) {
        for (list, scale) in [(&mut spec.prepare.log, Self::Log), (&mut spec.prepare.box_cox, Self::BoxCox)] {
            list.retain(|name| name != column);
            list.extend((self == scale).then(|| column.to_owned()));
        }
    }
}

impl Setting {
    /// The options that bear on this spec.
    pub fn shown(spec: &Spec) -> Vec<Self> {
        let offer = spec.offer();
        let clustered = spec.columns.cluster.is_some();
        let has_clues = clustered && spec.nuisance() == Nuisance::Auto;
        let all = [
            (Self::On, clustered),
            (Self::Method, true),
            (Self::Matches, offer.has(Knob::Matches)),
            (Self::Distance, true),
            (Self::Caliper, true),
            (Self::Model, offer.has(Knob::Model)),
            (Self::Variance, true),
            (Self::Degree, spec.nuisance() == Nuisance::Spline || spec.distance() == Distance::DoubleScore),
            (Self::Trees, spec.nuisance() == Nuisance::Forest),
            (Self::Interval, spec.variance().is_bootstrap() || spec.variance() == Variance::ClusterHoldout),
            (Self::Replicates, spec.variance().is_bootstrap()),
            (Self::Level, true),
            (Self::Clue(Clue::Means), has_clues),
            (Self::Clue(Clue::Size), has_clues),
            (Self::Clue(Clue::Intercepts), has_clues),
            (Self::Ties, offer.has(Knob::Ties)),
            (Self::Order, offer.has(Knob::Order)),
            (Self::Levels, clustered && spec.distance().takes_weights()),
            (Self::Lasso, true),
            (Self::Missing, true),
            (Self::Outcome, spec.columns.event.is_none()),
            (Self::Measure, spec.columns.event.is_none() && !spec.panel.is_set()),
        ];
        all.into_iter().filter(|setting| setting.1).map(|setting| setting.0).collect()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::On => "Match on",
            Self::Method => "Method",
            Self::Matches => "Matches",
            Self::Distance => "Distance",
            Self::Caliper => "Caliper",
            Self::Model => "Model",
            Self::Variance => "Variance",
            Self::Degree => "Spline",
            Self::Trees => "Trees",
            Self::Clue(Clue::Means) => "Means",
            Self::Clue(Clue::Size) => "Size",
            Self::Clue(Clue::Intercepts) => "Own level",
            Self::Interval => "Interval",
            Self::Replicates => "Draws",
            Self::Level => "Level",
            Self::Ties => "Ties",
            Self::Order => "Order",
            Self::Levels => "Weights",
            Self::Lasso => "LASSO",
            Self::Missing => "Blanks",
            Self::Outcome => "Outcome",
            Self::Measure => "Measure",
        }
    }

    pub fn alternatives(self, spec: &Spec) -> Vec<Alternative> {
        let matching = &spec.matching;
        let inference = &spec.inference;
        let counts = |help: &'static str| move |number| (count(number), help);
        match self {
            Self::On => choices(spec, matching.on, |spec, on| spec.matching.on = on),
            Self::Method => choices(spec, matching.method, Spec::set_method),
            Self::Matches => {
                let help = "Partners for each row: more lowers the variance and worsens balance.";
                list(spec, spec.matches(), &[1, 2, 3, 4, 5, 10], counts(help), |spec, matches| {
                    spec.matching.matches = Some(matches)
                })
            }
            Self::Distance => choices(spec, spec.distance(), |spec, distance| spec.matching.distance = Some(distance)),
            Self::Caliper => {
                let describe = |caliper: Option<f64>| match caliper {
                    Some(caliper) => (
                        format!("{caliper} SD"),
                        "Partners must be this near on the logit of the score; other rows drop out.",
                    ),
                    None => ("none".to_owned(), "Every row is matched, however far its partners are."),
                };
                list(
                    spec,
                    matching.caliper,
                    &[None, Some(0.5), Some(0.25), Some(0.2), Some(0.1), Some(0.05)],
                    describe,
                    |spec, caliper| spec.matching.caliper = caliper,
                )
            }
            Self::Model => choices(spec, spec.nuisance(), |spec, nuisance| spec.model.nuisance = Some(nuisance)),
            Self::Variance => choices(spec, spec.variance(), |spec, variance: Variance| {
                spec.inference.variance = Some(variance);
                if spec.check_options().is_err() {
                    spec.inference.interval = None;
                }
            }),
            Self::Degree => choices(spec, spec.model.degree, |spec, degree| spec.model.degree = degree),
            Self::Trees => list(
                spec,
                spec.model.trees,
                &[100, 200, 500, 1000, 2000],
                counts("Trees in each arm's forest: more is steadier and slower."),
                |spec, trees| spec.model.trees = trees,
            ),
            Self::Interval => choices(spec, spec.interval(), |spec, interval| spec.inference.interval = Some(interval)),
            Self::Replicates => {
                let help = "Bootstrap replicates: more is steadier and slower.";
                list(spec, inference.replicates, &[200, 500, 1000, 2000, 10_000], counts(help), |spec, replicates| {
                    spec.inference.replicates = replicates
                })
            }
            Self::Level => list(
                spec,
                inference.level,
                &[0.8, 0.9, 0.95, 0.99],
                |level| (percent(level), "How often the interval should cover the truth."),
                |spec, level| spec.inference.level = level,
            ),
            Self::Ties => choices(spec, matching.ties, |spec, ties| spec.matching.ties = ties),
            Self::Order => choices(spec, matching.order, |spec, order| spec.matching.order = order),
            Self::Levels => {
                let describe = |equal| match equal {
                    true => {
                        ("equal levels".to_owned(), "The cluster covariates together count as much as the unit ones.")
                    }
                    false => {
                        ("equal terms".to_owned(), "Each term counts alike; + and - change one covariate's weight.")
                    }
                };
                list(spec, matching.equal_levels, &[false, true], describe, |spec, equal| {
                    spec.matching.equal_levels = equal
                })
            }
            Self::Clue(clue) => {
                let describe = |allowed| match allowed {
                    true => (
                        "if useful".to_owned(),
                        match clue {
                            Clue::Means => "The model may use each cluster's means of the unit covariates.",
                            Clue::Size => "The model may use each cluster's number of rows.",
                            Clue::Intercepts => {
                                "Where clusters hold both arms, the model may compare only inside them."
                            }
                        },
                    ),
                    false => ("never".to_owned(), "The model does not use it."),
                };
                list(spec, spec.model.may_use(clue), &[true, false], describe, |spec, allowed| {
                    spec.model.allow(clue, allowed)
                })
            }
            Self::Lasso => {
                let describe = |on| match on {
                    true => ("on".to_owned(), "Unit covariates that do not predict the outcome leave the distance."),
                    false => ("off".to_owned(), "Every chosen covariate is matched on."),
                };
                list(spec, spec.prepare.lasso, &[false, true], describe, |spec, lasso| spec.prepare.lasso = lasso)
            }
            Self::Measure => choices(spec, inference.measure, |spec, measure| {
                spec.inference.measure = measure;
                spec.inference.interval.take_if(|interval| *interval == Interval::Adjusted);
            }),
            Self::Missing => choices(spec, spec.prepare.missing, |spec, missing| spec.prepare.missing = missing),
            Self::Outcome => {
                let outcome = spec.columns.outcome.as_deref().unwrap_or_default();
                let describe = |scale| match scale {
                    TransformChoice::Plain => ("as it is".to_owned(), "The effect is in the outcome's own units."),
                    TransformChoice::Log => ("log".to_owned(), "The effect is on the natural log of the outcome."),
                    TransformChoice::BoxCox => {
                        ("Box-Cox".to_owned(), "The effect is on the power of the outcome that looks most normal.")
                    }
                };
                list(spec, TransformChoice::chosen(spec, outcome), &TransformChoice::ALL, describe, |spec, scale| {
                    scale.set(spec, outcome)
                })
            }
        }
    }
}
