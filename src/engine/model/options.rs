//! What an outcome model is fitted by.

use crate::spec::{ClusterControl, Degree, Nuisance};

/// How a model of both arms settles its terms and its penalties.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Choices {
    /// It takes a term whole or leaves it, and takes the best of a few penalties. One row can tip either.
    Sharp,
    /// A doubtful term is taken in part, and near-equal penalties are averaged.
    Graded,
}

/// All that decides the outcome models, besides the design and the outcome.
#[derive(Debug, Clone, PartialEq)]
pub struct Options {
    pub nuisance: Nuisance,
    pub choices: Choices,
    /// Of a spline.
    pub degree: Degree,
    /// Of a forest.
    pub trees: usize,
    /// Those that `auto` may use.
    pub cluster_controls: Vec<ClusterControl>,
    /// The columns that are matched exactly. `auto` takes their strata as a category.
    pub exact: Vec<String>,
    /// The column of the cohort's domains, if every model is to take it as a category.
    pub domain: Option<String>,
    pub seed: u64,
}

impl Options {
    /// Least squares in each arm, which has no options of its own.
    pub const LINEAR: Self = Self {
        nuisance: Nuisance::Linear,
        choices: Choices::Sharp,
        degree: Degree::Linear,
        trees: 0,
        cluster_controls: Vec::new(),
        exact: Vec::new(),
        domain: None,
        seed: 0,
    };

    /// The same, with one cluster-level control forbidden.
    pub fn without(&self, control: ClusterControl) -> Self {
        let mut options = self.clone();
        options.cluster_controls.retain(|&allowed| allowed != control);
        options
    }
}
