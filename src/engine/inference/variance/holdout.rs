//! The cluster-holdout variance: each cluster is judged by models that never saw it.
//!
//! With the matches held fixed and a model that is linear in the outcomes, a cluster's total here is
//! how far the estimate moves when the cluster is deleted and the models are fitted again.

use std::sync::OnceLock;

use super::sandwich::squares;
use crate::cohort::OutcomeKind;
use crate::diagnostics::balance::THRESHOLD;
use crate::inference::skew::{Lean, Tail};
use crate::inference::{ArmMeans, Effect, Options, Spread};
use crate::model::{Fit, components};
use crate::numeric::summary::effective_size;
use crate::numeric::{add_scaled, dot};
use base::arm::{Arm, ByArm};

/// Past this much leverage the fitted errors say too little, and the variance is left to err long.
const LEAST_UNLEVERED: f64 = 0.5;
/// What the noise in all the clusters counts for, beside that in the ones that carry the weight.
const PRIOR_DF: f64 = 2.0;

/// One arm's corrected mean, as this variance sees it. A contrast's figures are sums of two of these.
pub struct HeldOutArm {
    /// Each row's weight in the mean: from the matches, plus any that the correction implies.
    weights: Vec<f64>,
    /// Each cluster's total influence under the held-out predictions, and under the fitted ones.
    held_out: Vec<f64>,
    fitted: Vec<f64>,
    /// What the residuals alone would make the mean's variance.
    noise: f64,
    /// How that grows towards the outcome's tail. It is [`Tail::share`] for a risk, and otherwise [`Tail::growth`].
    growth: OnceLock<f64>,
}

impl HeldOutArm {
    fn of<'a>(effect: &'a Effect, arm: Arm, models: ByArm<&Fit>) -> &'a Self {
        effect.sums.held_out(effect.weights.pair[arm], || Self::measure(effect, arm, models[arm]))
    }

    fn measure(effect: &Effect, arm: Arm, model: &Fit) -> Self {
        let Effect { weights: matching, observed, .. } = effect;
        let cohort = matching.cohort;
        let outcome = &observed.outcome.values;
        let fits = observed.models.as_ref().map_or(&[][..], |models| &models.fits);
        let weights = weights_in_arm(effect, arm, model);

        // Summing around one prediction keeps a large offset harmless.
        let origin = model.fitted[0];
        let mut targets = Vec::with_capacity(cohort.clusters());
        let mut held_out = Vec::with_capacity(cohort.clusters());
        let mut fitted = Vec::with_capacity(cohort.clusters());
        let mut noise = 0.0;
        for span in cohort.spans() {
            let [mut in_target, mut of_held_out, mut of_fitted, mut of_residuals] = [0.0; 4];
            for row in span {
                let (target, own) = (matching.target(row), &fits[cohort.number(row)]);
                let residual = weights[row] * (outcome[row] - own.held_out[row]);
                in_target += target;
                of_held_out += target * (model.held_out[row] - origin) + residual;
                of_fitted += target * (model.fitted[row] - origin) + weights[row] * (outcome[row] - own.fitted[row]);
                of_residuals += residual;
            }
            targets.push(in_target);
            held_out.push(of_held_out);
            fitted.push(of_fitted);
            noise += (of_residuals / matching.total()).powi(2);
        }

        for totals in [&mut held_out, &mut fitted] {
            let centre = totals.iter().sum::<f64>() / matching.total();
            for (total, target) in totals.iter_mut().zip(&targets) {
                *total = (*total - target * centre) / matching.total();
            }
        }
        Self { weights, held_out, fitted, noise, growth: OnceLock::new() }
    }
}

/// The two arms' lists, summed with the `gradient`.
fn contrasted(lists: ByArm<&[f64]>, gradient: ByArm<f64>) -> impl Iterator<Item = f64> {
    let both = lists.control.iter().zip(lists.treated);
    both.map(move |(control, treated)| gradient.control * control + gradient.treated * treated)
}

/// Sums the squared cluster totals of the influence under held-out predictions, with Satterthwaite's degrees of
/// freedom. It is widened for the choice of the model's form, and for what boosted trees may have missed.
pub fn spread(effect: &Effect, gradient: ByArm<f64>, models: ByArm<&Fit>, options: &Options) -> Spread {
    let cohort = effect.weights.cohort;
    let arms = ByArm::from_fn(|arm| HeldOutArm::of(effect, arm, models));
    let totals = effect.kept.held_out.get_or_init(|| contrasted(arms.map(|arm| &arm.held_out[..]), gradient).collect());
    let held_out = squares(totals.iter().copied());

    // A held-out error is too large by the factor by which a fitted one is too small, so their product is unbiased.
    let is_pooled = effect.observed.corrects() && effect.observed.models.iter().any(|models| models.learnt.is_some());
    let allows_for_leverage = options.allows_for_leverage && is_pooled && held_out > 0.0;
    let mut unlevered = 1.0;
    if allows_for_leverage {
        let fitted: Vec<f64> = contrasted(arms.map(|arm| &arm.fitted[..]), gradient).collect();
        unlevered = (dot(&fitted, totals) / held_out).clamp(LEAST_UNLEVERED, 1.0);
    }
    let mut variance = held_out * unlevered;

    // Satterthwaite's degrees of freedom, from the variance that each cluster's total should have.
    let observed = effect.observed;
    let components = observed
        .memo
        .components
        .get_or_init(|| components(cohort, &cohort.seen_among(cohort.all_rows()), observed.residuals()));
    let mut expected = Vec::with_capacity(cohort.clusters());
    for span in cohort.spans() {
        let signed = contrasted(arms.map(|arm| &arm.weights[span.clone()]), gradient);
        let (sum, squares) =
            signed.fold((0.0, 0.0), |(sum, squares), weight| (sum + weight, squares + weight * weight));
        expected.push(components.of_total(sum, squares));
    }
    let mut df = (unlevered * effective_size(expected.iter().copied())).max(1.0);

    let unit = cohort.unit();
    let mut method = format!(
        "totals by {unit} of the estimator's linear form, with each {unit}'s predictions from models fitted without it"
    );
    if allows_for_leverage {
        // A few heavy clusters say little of their own noise, and the light ones lend a little of theirs.
        let from_all = expected.iter().sum::<f64>() / effect.weights.total().powi(2);
        variance = variance.max((df * variance + PRIOR_DF * from_all) / (df + PRIOR_DF));
        df = df.max((df + PRIOR_DF).min(cohort.clusters() as f64 - 2.0));
        method += ", corrected for leverage (Bell and McCaffrey 2002) and moderated (Smyth 2004)";
    }
    let mut spread = Spread::from_variance((1.0 + models.control.optimism) * variance, Some(df), method);

    // Where trees found much, they have probably missed about as much again, and matching cannot have balanced it fully.
    let roughness = Arm::BOTH.map(|arm| gradient[arm].abs() * models[arm].roughness).iter().sum::<f64>() / 2.0;
    if roughness > 0.0 {
        spread.widen(effect.estimate, (THRESHOLD * roughness).min(spread.se));
        spread.method += ", plus an allowance for what the boosted trees may have missed";
    }
    spread
}

/// How each arm's variance grows towards the outcome's tail. The tail's shape is taken from all the arms.
pub fn leans(effect: &Effect, means: &ArmMeans, gradient: ByArm<f64>, models: ByArm<&Fit>) -> Vec<Lean> {
    let Effect { weights, observed, .. } = effect;
    let tail = observed.memo.tail.get_or_init(|| Tail::measure(weights.cohort, observed.residuals()));

    let leans = Arm::BOTH.into_iter().filter(|&arm| gradient[arm] != 0.0).map(|arm| {
        let own = HeldOutArm::of(effect, arm, models);
        let (growth, bend) = match observed.outcome.kind {
            OutcomeKind::Binary => {
                // One over the effective number of rows, which is Wilson's n.
                let share =
                    own.growth.get_or_init(|| tail.share(weights.cohort, &own.weights)) / weights.total().powi(2);
                ((1.0 - 2.0 * means.corrected[arm].clamp(0.0, 1.0)) * share, share)
            }
            _ => (own.growth.get_or_init(|| tail.growth(weights.cohort, &own.weights)) / weights.total(), 0.0),
        };
        Lean { variance: gradient[arm].powi(2) * own.noise, growth: gradient[arm] * growth, bend }
    });
    leans.collect()
}

/// Each row's signed weight from the matches, plus any that the corrections imply.
pub fn full_weights(effect: &Effect, gradient: ByArm<f64>, models: ByArm<&Fit>) -> Vec<f64> {
    let weights = ByArm::from_fn(|arm| weights_in_arm(effect, arm, models[arm]));
    contrasted(ByArm::from_fn(|arm| &weights[arm][..]), gradient).collect()
}

/// The same for one arm's mean, which this `model` corrects.
fn weights_in_arm(effect: &Effect, arm: Arm, model: &Fit) -> Vec<f64> {
    let Effect { weights, observed, .. } = effect;
    let mut full: Vec<f64> = (0..weights.cohort.len()).map(|row| weights.in_arm(row, arm)).collect();
    if observed.design.corrects(weights.pair[arm], weights.estimand)
        && let Some(implied) = model.implied.get(observed.design.correction_number(weights.estimand))
    {
        add_scaled(&mut full, 1.0, implied);
    }
    full
}
