//! Rubin's (1987) rules for pooling one estimate over imputations.

use super::Estimate;
use crate::numeric::distribution::{critical_value, two_sided_p};
use crate::numeric::finite;
use crate::numeric::summary::{mean, variance};

/// `None` if any copy lacks the figure.
fn averaged(copies: &[&Estimate], figure: impl Fn(&Estimate) -> Option<f64>) -> Option<f64> {
    copies.iter().map(|copy| figure(copy)).collect::<Option<Vec<f64>>>().map(|figures| mean(&figures))
}

impl Estimate {
    /// The share of its variance that lies between the copies.
    pub fn share_between(copies: &[&Self]) -> Option<f64> {
        let between = Self::variance_between(copies);
        Some(between / (between + averaged(copies, |copy| Some(copy.se?.powi(2)))?))
    }

    fn variance_between(copies: &[&Self]) -> f64 {
        (1.0 + 1.0 / copies.len() as f64) * variance(&copies.iter().map(|copy| copy.estimate).collect::<Vec<_>>())
    }

    pub fn pool(copies: &[&Self], level: f64) -> Self {
        let average = |figure: fn(&Self) -> f64| averaged(copies, |copy| Some(figure(copy))).unwrap_or(f64::NAN);
        let estimate = average(|copy| copy.estimate);
        let se = averaged(copies, |copy| Some(copy.se?.powi(2)))
            .map(|within| (within + Self::variance_between(copies)).sqrt());

        // Barnard and Rubin (1999).
        let df = Self::share_between(copies).and_then(|share| {
            let observed = averaged(copies, |copy| copy.df).map(|df| (df + 1.0) / (df + 3.0) * df * (1.0 - share));
            finite((share * share / (copies.len() - 1) as f64 + observed.map_or(0.0, f64::recip)).recip())
        });

        let pooled = Self {
            estimate,
            uncorrected: average(|copy| copy.uncorrected),
            raw: averaged(copies, |copy| copy.raw),
            se,
            ci: se.map(|se| [-1.0, 1.0].map(|side| estimate + side * critical_value(level, df) * se)),
            df,
            p_value: se.map(|se| two_sided_p(estimate / se, df)),
            units: average(|copy| copy.units as f64).round() as usize,
            dropped: average(|copy| copy.dropped as f64).round() as usize,
            treated_mean: averaged(copies, |copy| copy.treated_mean),
            control_mean: averaged(copies, |copy| copy.control_mean),
            ..copies[0].clone()
        };
        if pooled.percent_change.is_some() { pooled.with_percentages() } else { pooled }
    }
}
