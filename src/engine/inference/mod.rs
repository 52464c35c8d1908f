//! From a design's weights and an outcome to an estimate and its interval.
//!
//! [`Observed`] is a design together with its outcome and any outcome models. For one estimand it gives an
//! [`Effect`]: a [`Contrast`] of the two [`ArmMeans`], or for survival times a Cox fit. Either way each row
//! has an influence on the estimate: its value of the influence function. A `variance` sums those by cluster or by set, or resamples, and gives
//! a [`Spread`], from which comes the interval of the [`Estimate`].
//!
//! `among_arms`, `average`, `band`, `joint`, `holm` and `rubin` combine several estimates. [`Coverage`] tallies intervals whose truth is known.

mod among_arms;
mod arm_means;
mod arm_sums;
mod average;
mod band;
mod contrast;
mod coverage;
mod effect;
mod estimate;
mod hazard;
mod holm;
mod influence;
mod joint;
mod observed;
mod options;
mod rubin;
mod skew;
pub mod spatial;
mod spread;
#[cfg(test)]
mod tests;
mod variance;

pub use among_arms::Contrasts;
pub use arm_means::ArmMeans;
pub use arm_sums::ArmSums;
pub use average::{Shares, Summand, TargetPart};
pub use band::pointwise_level;
pub use contrast::Contrast;
pub use coverage::{Coverage, Shot};
pub use effect::Effect;
pub use estimate::{Estimate, Measure, Workings};
pub use holm::holm;
pub use influence::Influence;
pub use joint::{Joint, Wald};
pub use observed::{Memo, Observed, fit_models, fit_models_together};
pub use options::Options;
pub use spread::Spread;
pub use variance::replicate;
