//! Means, variances and quantiles.

pub use base::numbers::range;

/// Unweighted; NaN if there are no values, or if any is NaN.
pub fn mean(values: &[f64]) -> f64 {
    // Summing around the first value keeps a constant exact, and a large offset harmless.
    let origin = values.first().copied().unwrap_or(f64::NAN);
    origin + values.iter().map(|value| value - origin).sum::<f64>() / values.len() as f64
}

/// Of values with their weights; NaN if there are none. It is summed around the first value, so that a constant stays exact.
pub fn weighted_mean(pairs: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let origin = pairs.clone().next().map_or(f64::NAN, |(value, _)| value);
    let mut total = 0.0;
    let mut sum = 0.0;
    for (value, weight) in pairs {
        total += weight;
        sum += weight * (value - origin);
    }
    origin + sum / total
}

/// With divisor n − 1; NaN for fewer than two values.
pub fn variance(values: &[f64]) -> f64 {
    variance_around(mean(values), values)
}

fn variance_around(centre: f64, values: &[f64]) -> f64 {
    let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    if values.len() < 2 { f64::NAN } else { squares / (values.len() - 1) as f64 }
}

/// The sample standard deviation, with divisor n − 1; NaN for fewer than two values.
pub fn sd(values: &[f64]) -> f64 {
    variance(values).sqrt()
}

/// In rising order, as [`quantile`] needs them.
pub fn sorted(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_unstable_by_key(|&value| super::sort_key(value));
    values
}

/// R's default quantile (type 7) of sorted values; NaN if there are none.
pub fn quantile(sorted: &[f64], share: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let position = share.clamp(0.0, 1.0) * last as f64;
    let below = position as usize;
    sorted[below] + (position - below as f64) * (sorted[(below + 1).min(last)] - sorted[below])
}

/// Kish's effective size, (Σw)² / Σw².
pub fn effective_size(weights: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, squares) = weights.into_iter().fold((0.0, 0.0), |(sum, squares), w| (sum + w, squares + w * w));
    if squares > 0.0 { sum * sum / squares } else { 0.0 }
}

/// The centre and spread that turn a column into z-scores.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    pub mean: f64,
    pub sd: f64,
}

impl Scale {
    /// A constant column gets an SD of one, and so z-scores of zero.
    pub fn measure(values: &[f64]) -> Self {
        let mean = mean(values);
        let sd = variance_around(mean, values).sqrt();
        Self { mean, sd: if sd > 0.0 { sd } else { 1.0 } }
    }

    /// The value's z-score: its distance from the mean, in SDs.
    #[inline(always)]
    pub fn apply(self, value: f64) -> f64 {
        (value - self.mean) * self.sd.recip()
    }
}

/// The variance of residuals between and within groups, by one-way analysis of variance.
#[derive(Debug, Clone, Copy)]
pub struct Components {
    pub between: f64,
    pub within: f64,
}

impl Components {
    /// The method-of-moments estimates for groups of unequal size, with a negative `between` cut to zero.
    /// With one group, or one value in each, all the variance counts as `within`.
    pub fn estimate<'a>(groups: impl IntoIterator<Item = &'a [f64]>) -> Self {
        let [mut rows, mut count, mut size_squares, mut total, mut mean_squares, mut inside] = [0.0; 6];
        for group in groups {
            let size = group.len() as f64;
            let centre = mean(group);
            rows += size;
            count += 1.0;
            size_squares += size * size;
            total += size * centre;
            mean_squares += size * centre * centre;
            inside += group.iter().map(|value| (value - centre).powi(2)).sum::<f64>();
        }
        let across = (mean_squares - total * total / rows).max(0.0);
        if rows == count || count < 2.0 {
            return Self { between: 0.0, within: (across + inside) / (rows - 1.0).max(1.0) };
        }
        let within = inside / (rows - count);
        Self { between: ((across - (count - 1.0) * within) / (rows - size_squares / rows)).max(0.0), within }
    }

    /// The same for the residuals of a regression that `spent` some degrees of freedom on group-level terms.
    /// Each group counts by its precision (Paule and Mandel 1982), so a few huge ones do not decide.
    pub fn of_residuals<'a>(groups: impl IntoIterator<Item = &'a [f64]> + Clone, spent: f64) -> Self {
        let Self { within, .. } = Self::estimate(groups.clone());
        let (sizes, means): (Vec<f64>, Vec<f64>) = groups.into_iter().map(|own| (own.len() as f64, mean(own))).unzip();
        if means.len() < 2 || sizes.iter().all(|&size| size == 1.0) {
            return Self { between: 0.0, within };
        }

        let count = means.len() as f64;
        let free = (count - spent).max(count / 4.0);
        // At this variance the squares can be no more than their degrees of freedom.
        let mut high = variance(&means) * count / free;
        let mut low = 0.0;
        for _ in 0..40 {
            let between = (low + high) / 2.0;
            let weighted = means.iter().zip(&sizes).map(|(&mean, size)| (mean, (between + within / size).recip()));
            let centre = weighted_mean(weighted.clone());
            if weighted.map(|(mean, precision)| precision * (mean - centre).powi(2)).sum::<f64>() > free {
                low = between;
            } else {
                high = between;
            }
        }
        Self { between: low, within }
    }

    /// The intraclass correlation: the share of the variance that lies between groups.
    pub fn correlation(self) -> f64 {
        if self.between > 0.0 { self.between / (self.between + self.within) } else { 0.0 }
    }

    /// The variance of Σ wᵢeᵢ over one group, given Σw and Σw².
    pub fn of_total(self, sum: f64, squares: f64) -> f64 {
        self.between * sum * sum + self.within * squares
    }
}
