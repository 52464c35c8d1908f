//! Each arm's matched mean in every period of a panel.

use serde::Serialize;

use crate::matching::Estimand;
use crate::numeric::finite;
use crate::numeric::summary::mean;
use crate::road::Assessed;
use base::arm::ByArm;

/// The two arms' means in one period.
#[derive(Debug, Clone, Serialize)]
pub struct PeriodMeans {
    pub estimand: Estimand,
    pub period: String,
    pub after_start: bool,
    pub treated_mean: Option<f64>,
    pub control_mean: Option<f64>,
}

impl PeriodMeans {
    /// For every estimand and period. There are none without a panel.
    pub fn measure(assessed: &Assessed) -> Vec<Self> {
        let Assessed { sample, design, .. } = assessed;
        let Some(series) = &sample.series else { return Vec::new() };
        let cohort = &design.cohort;
        let mut row_of = vec![None; sample.table.rows()];
        for (row, &unit) in cohort.source.iter().enumerate() {
            row_of[unit as usize] = Some(row);
        }

        let mut means = Vec::new();
        for &estimand in design.offer.estimands {
            let weights = design.weights(estimand);
            let mut totals = vec![ByArm::<f64>::default(); series.periods.len()];
            let mut sizes = totals.clone();
            for seen in &series.observations {
                let Some(row) = row_of[seen.unit as usize] else { continue };
                totals[seen.period as usize][cohort.arm(row)] += weights.size(row) * seen.value;
                sizes[seen.period as usize][cohort.arm(row)] += weights.size(row);
            }

            for (index, period) in series.periods.iter().enumerate() {
                means.push(Self {
                    estimand,
                    period: period.clone(),
                    after_start: index >= series.start,
                    treated_mean: finite(totals[index].treated / sizes[index].treated),
                    control_mean: finite(totals[index].control / sizes[index].control),
                });
            }
        }
        means
    }

    /// Its means averaged with those of the same estimand and period, among `all` the imputations'.
    pub(super) fn averaged(&self, all: &[&Self]) -> Self {
        let same = all.iter().filter(|other| other.estimand == self.estimand && other.period == self.period);
        let treated: Vec<f64> = same.clone().filter_map(|own| own.treated_mean).collect();
        let control: Vec<f64> = same.filter_map(|own| own.control_mean).collect();
        Self { treated_mean: finite(mean(&treated)), control_mean: finite(mean(&control)), ..self.clone() }
    }
}
