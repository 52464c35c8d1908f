//! A spec and a table become checked numbers here.

mod arms;
mod build;
mod faults;
mod feature;
mod names;
mod outcome;
mod rows;
mod screen;
#[cfg(test)]
mod tests;
mod transform;

use std::ops::Range;
use std::sync::Arc;

pub use arms::infer_treated;
pub use faults::refuse_fault;
pub use feature::{Feature, Values};
pub use names::{drop_unknown_names, natural_level, with_table_names};
pub use outcome::{Outcome, OutcomeKind};
pub use rows::Losses;
pub use transform::{Applied, Transform};

use crate::arm::{Arm, ByArm};
use crate::numeric::gather;
use crate::numeric::random::{Stream, below};
use crate::numeric::summary::mean;
use crate::spec::{Level, On};
use crate::warning::Warning;

/// The rows in use. They stand in an order that depends on their values and not on the file's
/// order, with each cluster's rows together.
#[derive(Debug, Clone)]
pub struct Cohort {
    /// Each row's position in the table.
    pub source: Vec<u32>,
    pub treated: Vec<bool>,
    pub outcome: Outcome,
    /// Without a cluster column, each row is its own cluster.
    pub cluster: Vec<u32>,
    starts: Vec<u32>,
    pub clustered: bool,
    /// Each row's combination of the `exact` columns.
    pub stratum: Vec<u32>,
    pub features: Vec<Feature>,
    pub notes: Arc<Notes>,
}

/// How a sample was made. Samples derived from it share these.
#[derive(Debug, Clone, Default)]
pub struct Notes {
    /// The arms' labels.
    pub arms: ByArm<String>,
    /// Empty without a cluster column.
    pub clusters: Vec<String>,
    /// Empty without exact matching.
    pub strata: Vec<String>,
    pub losses: Losses,
    pub transforms: Vec<Applied>,
    pub warnings: Vec<Warning>,
}

impl Cohort {
    pub fn len(&self) -> usize {
        self.treated.len()
    }

    pub fn clusters(&self) -> usize {
        self.starts.len() - 1
    }

    /// The rows of a cluster.
    pub fn span(&self, cluster: usize) -> Range<usize> {
        self.starts[cluster] as usize..self.starts[cluster + 1] as usize
    }

    pub fn spans(&self) -> impl Iterator<Item = Range<usize>> + Clone {
        (0..self.clusters()).map(|cluster| self.span(cluster))
    }

    pub fn all_rows(&self) -> Vec<u32> {
        (0..self.len() as u32).collect()
    }

    #[inline(always)]
    pub fn arm(&self, row: usize) -> Arm {
        self.treated[row].into()
    }

    /// Each row's arm.
    pub fn arms(&self) -> impl Iterator<Item = Arm> + Clone {
        self.treated.iter().map(|&treated| Arm::from(treated))
    }

    pub fn rows_in(&self, arm: Arm) -> Vec<u32> {
        (0..self.len() as u32).filter(|&row| self.arm(row as usize) == arm).collect()
    }

    /// One arm's entries in a list that has one for each row.
    pub fn values_in(&self, arm: Arm, values: &[f64]) -> impl Iterator<Item = f64> {
        values.iter().zip(self.arms()).filter_map(move |(&value, own)| (own == arm).then_some(value))
    }

    pub fn mean_in(&self, arm: Arm, values: &[f64]) -> f64 {
        mean(&self.values_in(arm, values).collect::<Vec<_>>())
    }

    pub fn count(&self, arm: Arm) -> usize {
        self.arms().filter(|&own| own == arm).count()
    }

    /// The number of clusters with a row in the arm.
    pub fn clusters_in(&self, arm: Arm) -> usize {
        self.spans().filter(|span| span.clone().any(|row| self.arm(row) == arm)).count()
    }

    /// The number of clusters with rows in both arms.
    pub fn mixed_clusters(&self) -> usize {
        self.clusters_in(Arm::Control) + self.clusters_in(Arm::Treated) - self.clusters()
    }

    /// The features that a matching scheme uses.
    pub fn features_on(&self, on: On) -> Vec<Feature> {
        self.features.iter().filter(|feature| on == On::Both || feature.level == Level::Cluster).cloned().collect()
    }

    /// The sample made of these clusters. A repeat is a new cluster.
    pub fn of_clusters(&self, clusters: impl IntoIterator<Item = usize>) -> Self {
        let mut rows = Vec::new();
        let mut cluster = Vec::new();
        let mut starts = vec![0];
        for (old, new) in clusters.into_iter().zip(0..) {
            rows.extend(self.span(old).map(|row| row as u32));
            cluster.resize(rows.len(), new);
            starts.push(rows.len() as u32);
        }
        Self {
            source: gather(&self.source, &rows),
            treated: gather(&self.treated, &rows),
            outcome: self.outcome.at(&rows),
            cluster,
            starts,
            clustered: self.clustered,
            stratum: gather(&self.stratum, &rows),
            features: self.features.iter().map(|feature| feature.at(&rows)).collect(),
            notes: Arc::clone(&self.notes),
        }
    }

    /// A bootstrap sample of clusters; `None` if it lacks an arm.
    pub fn resample(&self, draws: &mut Stream) -> Option<Self> {
        let cohort = self.of_clusters((0..self.clusters()).map(|_| below(draws, self.clusters())));
        cohort.has_both_arms().then_some(cohort)
    }

    /// With each feature's centre and spread taken from these rows, as if the sample had been read so.
    pub fn rescaled(self) -> Self {
        Self { features: self.features.into_iter().map(Feature::rescaled).collect(), ..self }
    }

    pub fn with_treatment(&self, treated: Vec<bool>) -> Self {
        Self { treated, ..self.clone() }
    }

    pub fn has_both_arms(&self) -> bool {
        self.treated.contains(&true) && self.treated.contains(&false)
    }
}
