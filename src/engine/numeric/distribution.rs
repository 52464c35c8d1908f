//! The reference distributions of tests and intervals.

use statrs::distribution::{ChiSquared, ContinuousCDF, FisherSnedecor, Normal, StudentsT};

/// Φ(z), as R's `pnorm` gives it.
pub fn normal_cdf(z: f64) -> f64 {
    Normal::standard().cdf(z)
}

/// Φ⁻¹, as R's `qnorm` gives it; NaN outside 0 to 1.
pub fn normal_quantile(share: f64) -> f64 {
    if (0.0..=1.0).contains(&share) { Normal::standard().inverse_cdf(share) } else { f64::NAN }
}

/// The inverse logit, from log odds to a probability.
#[inline(always)]
pub fn expit(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

/// Above this many degrees of freedom the incomplete beta function is slow and loses digits.
const NEARLY_NORMAL: f64 = 1e4;

fn student(df: Option<f64>) -> Option<StudentsT> {
    StudentsT::new(0.0, 1.0, df.filter(|&df| df < NEARLY_NORMAL)?).ok()
}

/// The multiple of the SE in a two-sided interval: Student's t, or normal without `df`.
pub fn critical_value(level: f64, df: Option<f64>) -> f64 {
    let share = 0.5 + level / 2.0;
    let z = normal_quantile(share);
    match student(df) {
        Some(t) => t.inverse_cdf(share),
        // Fisher's expansion; its next term is below 1e-7 here.
        None => z + df.map_or(0.0, |df| (z.powi(3) + z) / (4.0 * df)),
    }
}

/// Under Student's t, or the normal without `df`. A very large `df` takes a corrected normal approximation.
pub fn two_sided_p(statistic: f64, df: Option<f64>) -> f64 {
    let t = statistic.abs();
    match student(df) {
        Some(student) => 2.0 * student.sf(t),
        None => 2.0 * normal_cdf(-df.map_or(t, |df| t * (1.0 - 0.25 / df) / (1.0 + 0.5 * t * t / df).sqrt())),
    }
}

/// The chance that a sum of `df` squared standard normals is above `statistic`.
pub fn chi_squared_p(statistic: f64, df: usize) -> f64 {
    ChiSquared::new(df as f64).map_or(1.0, |distribution| distribution.sf(statistic))
}

/// With no `denominator`, the limit as it grows.
pub fn f_test_p(statistic: f64, df: usize, denominator: Option<f64>) -> f64 {
    let exact = denominator
        .filter(|&second| second < NEARLY_NORMAL)
        .and_then(|second| FisherSnedecor::new(df as f64, second).ok());
    exact.map_or_else(|| chi_squared_p(statistic * df as f64, df), |distribution| distribution.sf(statistic))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn critical_values_and_p_values_agree_with_tables_and_each_other() {
        for (df, tabled) in
            [(Some(1.0), 12.7062047), (Some(10.0), 2.2281389), (Some(20_000.0), 1.9600826), (None, 1.959964)]
        {
            assert!((critical_value(0.95, df) - tabled).abs() < 1e-6, "{df:?}");
            assert!((two_sided_p(tabled, df) - 0.05).abs() < 1e-7, "{df:?}");
        }
    }
}
