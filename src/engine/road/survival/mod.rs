//! A survival time beyond its hazard ratio.
//!
//! At a horizon, `pseudo` gives each row a number whose mean is the risk or the restricted mean. That is an ordinary
//! outcome, so `horizons` sends it through the usual models and variances. `curves` has the risk at all times.

mod curves;
mod horizons;
mod medians;
mod pseudo;

pub use curves::{ArmCurve, CurvePoint, Curves};
pub use horizons::{AtHorizon, AtHorizons};
pub use medians::ModelledMedian;
pub use pseudo::CensoringFound;
