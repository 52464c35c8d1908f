//! Running an analysis, and its result.

use engine::diagnostics::balance;
use engine::spec::Level;
use serde::Serialize;

use super::{Error, Estimand, Estimate, Spec, Table};

/// Runs the analysis that `spec` describes on `table`.
///
/// # Errors
/// If the spec is not valid, or the data cannot support it.
pub fn analyse(table: &Table, spec: &Spec) -> Result<Analysis, Error> {
    let analysis = engine::study::analyse(&table.inner, &spec.inner).map_err(Error::new)?;
    Ok(Analysis {
        estimates: analysis.estimates.iter().map(Estimate::new).collect(),
        balance: analysis.balance().iter().map(Balance::new).collect(),
        warnings: analysis.warnings.on_any_estimand().map(|warning| warning.message()).collect(),
    })
}

/// The result of one analysis.
#[derive(Debug, Clone)]
pub struct Analysis {
    estimates: Vec<Estimate>,
    balance: Vec<Balance>,
    warnings: Vec<String>,
}

impl Analysis {
    /// The ATE, ATT and ATC; or those that the scheme offers, such as the ATT alone for pairs.
    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    /// Every term's balance, estimand by estimand.
    pub fn balance(&self) -> &[Balance] {
        &self.balance
    }

    /// What a reader should know before trusting the result, the most important first.
    /// Those on the spec's estimand come before those that bear only on the others.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }
}

/// The balance of one term: a quantity, or one level of a category.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Balance {
    /// The estimand whose weights and SD are used.
    pub estimand: Estimand,
    /// `depth`, or `habitat=reef` for a level.
    pub term: String,
    /// The column that the term came from.
    pub covariate: String,
    level: Level,
    /// The standardized mean difference, treated minus control, before matching.
    pub smd_before: Option<f64>,
    /// The same after matching.
    pub smd_after: Option<f64>,
    /// The treated variance over the control variance, after matching.
    pub variance_ratio_after: Option<f64>,
    /// The largest gap between the arms' distribution functions, after matching.
    pub ks_after: f64,
    /// Of stacked imputations, `smd_after` is the mean over them, and this is the worst.
    pub smd_after_worst: Option<f64>,
}

impl Balance {
    fn new(found: &balance::Balance) -> Self {
        Self {
            estimand: Estimand::new(found.estimand),
            term: found.term.clone(),
            covariate: found.covariate.clone(),
            level: found.level,
            smd_before: found.smd_before,
            smd_after: found.smd_after,
            variance_ratio_after: found.variance_ratio_after,
            ks_after: found.ks_after,
            smd_after_worst: found.smd_after_worst,
        }
    }
}
