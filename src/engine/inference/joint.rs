//! Several estimates together, and Wald's test that they are equal.

use nalgebra::{DMatrix, DVector};
use serde::Serialize;

use super::Estimate;
use crate::numeric::distribution::f_test_p;
use crate::numeric::dot;

/// Each estimate but the first, less the first.
#[derive(Debug, Clone)]
pub struct Joint {
    gaps: DVector<f64>,
    covariance: DMatrix<f64>,
    /// Of the covariance; `None` if it is taken as known.
    df: Option<f64>,
    /// Welch's allowance for unequal variances that are each estimated.
    shrinkage: f64,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Wald {
    /// An F statistic.
    pub statistic: f64,
    pub df: usize,
    pub denominator_df: Option<f64>,
    pub p_value: f64,
}

impl Joint {
    /// The variances are the estimates' own. Their correlations come from each cluster's influence on them.
    /// `shared` is what neighbours add to their covariance, which mostly cancels in a difference.
    pub fn gather(
        estimates: &[&Estimate],
        influences: &[Vec<f64>],
        shared: Option<DMatrix<f64>>,
        most_df: Option<f64>,
    ) -> Option<Self> {
        let count = estimates.len();
        let errors: Vec<f64> = estimates.iter().map(|estimate| estimate.se).collect::<Option<_>>()?;
        let sizes: Vec<f64> = influences.iter().map(|influence| dot(influence, influence).sqrt()).collect();
        let own_error = |index: usize| match &shared {
            Some(shared) => (errors[index].powi(2) - shared[(index, index)].max(0.0)).max(0.0).sqrt(),
            None => errors[index],
        };
        let covariance = DMatrix::from_fn(count, count, |a, b| {
            own_error(a) * own_error(b) * dot(&influences[a], &influences[b]) / (sizes[a] * sizes[b])
        });
        let contrasts =
            DMatrix::from_fn(count - 1, count, |gap, index| f64::from(index == gap + 1) - f64::from(index == 0));

        let mut covariance = &contrasts * covariance * contrasts.transpose();
        if let Some(shared) = &shared {
            let mut added = (&contrasts * shared * contrasts.transpose()).symmetric_eigen();
            added.eigenvalues.apply(|value| *value = value.max(0.0));
            covariance += added.recompose();
        }

        // Welch (1951).
        let precision: f64 = errors.iter().map(|error| error.powi(-2)).sum();
        let doubts = errors
            .iter()
            .zip(estimates)
            .filter_map(|(error, own)| Some((1.0 - error.powi(-2) / precision).powi(2) / own.df?));
        let doubt = doubts.sum::<f64>() / (count * count - 1) as f64;
        let welch_df = (doubt > 0.0).then(|| (3.0 * doubt).recip());

        Some(Self {
            gaps: &contrasts * DVector::from_iterator(count, estimates.iter().map(|estimate| estimate.estimate)),
            covariance,
            df: welch_df.into_iter().chain(most_df).reduce(f64::min),
            shrinkage: 1.0 + 2.0 * (count - 2) as f64 * doubt,
        })
    }

    /// Over imputations, by the D1 rule of Li, Raghunathan and Rubin (1991).
    pub fn pool(copies: &[&Self]) -> Option<Self> {
        let count = copies.len() as f64;
        let gaps = copies.iter().map(|copy| &copy.gaps).sum::<DVector<f64>>() / count;
        let within = copies.iter().map(|copy| &copy.covariance).sum::<DMatrix<f64>>() / count;
        let inverse = within.clone().cholesky()?;
        let spread: f64 =
            copies.iter().map(|copy| &copy.gaps - &gaps).map(|apart| apart.dot(&inverse.solve(&apart))).sum();

        let width = gaps.len() as f64;
        let terms = width * (count - 1.0);
        let increase = (1.0 + count.recip()) * spread / terms;
        let own_df = match terms > 4.0 {
            true => 4.0 + (terms - 4.0) * (1.0 + (1.0 - 2.0 / terms) / increase).powi(2),
            false => terms * (1.0 + width.recip()) * (1.0 + increase.recip()).powi(2) / 2.0,
        };
        let complete = copies.iter().map(|copy| copy.df.map_or(0.0, f64::recip)).sum::<f64>() / count;
        Some(Self {
            gaps,
            covariance: within * (1.0 + increase),
            df: crate::numeric::finite((own_df.recip() + complete).recip()),
            shrinkage: copies.iter().map(|copy| copy.shrinkage).sum::<f64>() / count,
        })
    }

    /// `None` if there are too few clusters to tell the estimates apart.
    pub fn test(&self) -> Option<Wald> {
        let df = self.gaps.len();
        let squares = self.gaps.dot(&self.covariance.clone().cholesky()?.solve(&self.gaps));
        let statistic = crate::numeric::finite(squares / df as f64 / self.shrinkage)?;
        Some(Wald { statistic, df, denominator_df: self.df, p_value: f_test_p(statistic, df, self.df) })
    }
}
