//! The design of Cui et al. (2025, Table 3), and harder variants of it.

use std::str::FromStr;

use rand::RngExt;

use super::solve::{calibration, rounded};
use crate::numeric::distribution::{expit, normal_cdf};
use crate::numeric::random::{Stream, normal};
use crate::numeric::summary::Scale;
use crate::spec::{Several, Spec};
use base::choice::choice;
use base::error::{Result, refuse};
use base::limits;
use base::words::count;
use table::{Column, Table};

const EFFECT: f64 = 2.0;
/// A binary outcome is whether the continuous one passes this.
const CUT: f64 = 1.0;
const CALIBRATION_DRAWS: usize = 1_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Size {
    /// Uniform between these, both included.
    Between(usize, usize),
    /// Median 12 and a log SD of 1.2, up to 2,000.
    LogNormal,
}

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let (low, high) = text.split_once("..").unwrap_or((text, text));
        match (low.parse(), high.parse()) {
            (Ok(low), Ok(high)) if 0 < low && low <= high => Ok(Self::Between(low, high)),
            _ if text == "log-normal" => Ok(Self::LogNormal),
            _ => Err("give a size such as 10, a range such as 20..100, or log-normal"),
        }
    }
}

impl std::fmt::Display for Size {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Between(low, high) if low == high => write!(out, "{low}"),
            Self::Between(low, high) => write!(out, "{low}..{high}"),
            Self::LogNormal => write!(out, "log-normal"),
        }
    }
}

choice!(Variant {
    Paper = "paper", "the paper's design", "A constant effect, a continuous outcome, and treatment by cluster.";
    VaryingEffect = "varying-effect", "an effect that varies", "The effect is 2 + X3* + Z*.";
    Binary = "binary", "a binary outcome", "The outcome is whether the paper's outcome is above 1.";
    WithinClusters = "within-clusters", "treatment within clusters", "Each row draws its treatment, from Z, X1*, X3* and a cluster effect.";
});

pub struct Clustered {
    pub clusters: usize,
    pub size: Size,
    pub variant: Variant,
    /// Of the six transformed unit covariates and the transformed cluster covariate.
    scales: [Scale; 7],
}

fn step(x: f64) -> f64 {
    1.0 + expit(20.0 * (x - 1.0 / 3.0))
}

fn covariates(draws: &mut Stream) -> [f64; 6] {
    std::array::from_fn(|_| draws.random_range(-1.0..1.0))
}

fn transformed(x: [f64; 6], z: f64) -> [f64; 7] {
    let first = step(x[0]);
    let second = step(x[1]);
    [
        first * second,
        first + second,
        3.0 * x[2].max(0.0),
        3.0 * x[3].max(0.0),
        3.0 * x[4].max(0.0),
        2.0 * x[5] - 1.0,
        step(z),
    ]
}

/// One row's expected outcome without treatment, its effect, and its chance of treatment.
struct SimulatedUnit {
    baseline: f64,
    effect: f64,
    chance: f64,
}

impl Clustered {
    /// Finds the means and SDs that standardise the transformed covariates, from a million fixed draws.
    /// It refuses a design with too many rows.
    pub fn new(clusters: usize, size: Size, variant: Variant) -> Result<Self> {
        let largest = if let Size::Between(_, high) = size { high } else { 25 };
        if clusters.saturating_mul(largest) > limits::ROWS {
            refuse!(
                Spec,
                "that many rows is past the limit of {}. Ask for fewer or smaller clusters.",
                count(limits::ROWS)
            );
        }
        let mut draws = calibration();
        let rows: Vec<[f64; 7]> =
            (0..CALIBRATION_DRAWS).map(|_| transformed(covariates(&mut draws), draws.random())).collect();
        let scales =
            std::array::from_fn(|column| Scale::measure(&rows.iter().map(|row| row[column]).collect::<Vec<_>>()));
        Ok(Self { clusters, size, variant, scales })
    }

    /// `leaning` is the cluster's own pull towards treatment, which matters only within clusters.
    fn unit(&self, x: [f64; 6], z: f64, leaning: f64) -> SimulatedUnit {
        let values = transformed(x, z);
        let star: [f64; 7] = std::array::from_fn(|column| self.scales[column].apply(values[column]));
        // One plus the Beta(2, 4) density, over four.
        let chance = (1.0 + 20.0 * z * (1.0 - z).powi(3)) / 4.0;
        SimulatedUnit {
            baseline: star.iter().sum(),
            effect: EFFECT + if self.variant == Variant::VaryingEffect { star[2] + star[6] } else { 0.0 },
            chance: match self.variant {
                Variant::WithinClusters => expit((chance / (1.0 - chance)).ln() + 0.5 * (star[0] + star[2] + leaning)),
                _ => chance,
            },
        }
    }

    /// The population's ATE and ATT.
    pub fn truth(&self) -> [f64; 2] {
        if matches!(self.variant, Variant::Paper | Variant::WithinClusters) {
            return [EFFECT; 2];
        }
        let mut draws = calibration();
        let [mut all, mut treated, mut chances] = [0.0; 3];
        for _ in 0..CALIBRATION_DRAWS {
            let SimulatedUnit { baseline, effect, chance } = self.unit(covariates(&mut draws), draws.random(), 0.0);
            let risk = |mean: f64| normal_cdf((mean - CUT) / 2f64.sqrt());
            let effect =
                if self.variant == Variant::Binary { risk(baseline + effect) - risk(baseline) } else { effect };
            all += effect;
            treated += chance * effect;
            chances += chance;
        }
        [all / CALIBRATION_DRAWS as f64, treated / chances]
    }

    /// One simulated data set, with the columns `cluster`, `treated`, `y`, `z` and `x1` to `x6`.
    pub fn draw(&self, draws: &mut Stream) -> Table {
        const NAMES: [&str; 10] = ["cluster", "treated", "y", "z", "x1", "x2", "x3", "x4", "x5", "x6"];
        let mut columns = vec![Vec::new(); NAMES.len()];
        for cluster in 1..=self.clusters {
            let size = match self.size {
                Size::Between(low, high) => draws.random_range(low as u32..=high as u32),
                Size::LogNormal => (12.0 * (1.2 * normal(draws)).exp()).clamp(1.0, 2000.0).round() as u32,
            };
            let z = draws.random();
            let shared_draw = draws.random::<f64>();
            let intercept = normal(draws);
            let leaning = normal(draws);
            for _ in 0..size {
                let x = covariates(draws);
                let unit = self.unit(x, z, leaning);
                let treated = f64::from(
                    if self.variant == Variant::WithinClusters { draws.random() } else { shared_draw } < unit.chance,
                );
                let outcome = unit.baseline + treated * unit.effect + intercept + normal(draws);
                let outcome = if self.variant == Variant::Binary { f64::from(outcome > CUT) } else { outcome };
                let row = [cluster as f64, treated, outcome, z].into_iter().chain(x);
                columns.iter_mut().zip(row).for_each(|(column, value)| column.push(rounded(value, 6)));
            }
        }
        Table::of_columns(
            "synthetic data",
            NAMES.iter().zip(columns).map(|(name, values)| Column::of_numbers(name, values)).collect(),
        )
    }

    /// The default analysis of a draw.
    pub fn spec() -> Spec {
        let mut spec = Spec::default();
        let columns = &mut spec.columns;
        [columns.outcome, columns.treatment] = ["y", "treated"].map(|name| Some(name.to_owned()));
        columns.cluster = Some(Several::one("cluster".to_owned()));
        columns.cluster_covariates = vec!["z".to_owned()];
        columns.unit_covariates = (1..=6).map(|number| format!("x{number}")).collect();
        spec
    }
}
