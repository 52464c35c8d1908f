//! Noise that neighbouring clusters share.
//!
//! The clusters at one place make a site, and `areas` are sites or compact blocks of them, each with its mean
//! residual. `moran` tests whether neighbours are alike, and `correlogram` shows it by distance. If they may be,
//! `field` fits their covariance, and a [`Neighbourhood`] gives the [`Allowance`] that any estimate's variance needs.

mod areas;
mod correlogram;
mod field;
mod moran;

use serde::Serialize;

pub use correlogram::Band;
pub use field::Loadings;
pub use moran::Moran;

use crate::cohort::Cohort;
use areas::Sites;
use base::error::Result;
use base::job::Job;
use field::Field;

/// With fewer sites there is no test, and no allowance.
pub const FEWEST_SITES: usize = 12;
/// Unless a range is given, neighbours are allowed for below this p-value. It is lenient, since a needless
/// allowance costs a little length, and a missing one costs coverage.
pub const SUSPECT: f64 = 0.1;

/// What is reported of a neighbourhood.
#[derive(Debug, Clone, Serialize)]
pub struct SpatialFindings {
    /// The distinct places of the clusters.
    pub sites: usize,
    #[serde(flatten)]
    pub test: Moran,
    /// Where the fitted correlation has fallen to 5%. `None` if nothing was fitted.
    #[serde(rename = "reach_km")]
    pub range_km: Option<f64>,
    pub correlogram: Vec<Band>,
}

#[derive(Debug)]
pub struct Neighbourhood {
    pub findings: SpatialFindings,
    pub residuals: Vec<f64>,
    field: Option<Field>,
}

/// What neighbours add to a variance, and the variance of that figure itself.
#[derive(Debug, Clone, Copy)]
pub struct Allowance {
    pub variance: f64,
    pub uncertainty: f64,
}

impl Neighbourhood {
    /// `range_km` is the spec's. `None` without coordinates, or with too few sites.
    pub fn survey(cohort: &Cohort, residuals: Vec<f64>, range_km: Option<f64>, job: &Job) -> Result<Option<Self>> {
        let Some(sites) = Sites::gather(cohort, &residuals).filter(|sites| sites.len() >= FEWEST_SITES) else {
            return Ok(None);
        };
        let test = Moran::test(&sites, job)?;

        let is_wanted = range_km.map_or(test.p_value < SUSPECT, |km| km > 0.0) && sites.has_noise();
        let field = is_wanted.then(|| Field::fit(&sites, range_km, job)).transpose()?;
        let findings = SpatialFindings {
            sites: sites.len(),
            test,
            range_km: field.as_ref().map(|field| field.range_km),
            correlogram: correlogram::measure(&sites),
        };
        Ok(Some(Self { findings, residuals, field }))
    }

    /// Of an estimate that moves by `weights` with each row's residual. `None` if no allowance is made.
    pub fn loadings(&self, weights: &[f64]) -> Option<Loadings> {
        Some(self.field.as_ref()?.loadings(weights, &self.residuals))
    }

    /// What neighbours add to the covariance of two estimates. It is negative where they lie in different arms.
    pub fn between(&self, one: &Loadings, other: &Loadings) -> Option<Allowance> {
        Some(self.field.as_ref()?.between(one, other))
    }
}
