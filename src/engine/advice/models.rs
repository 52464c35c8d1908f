//! Outcome models that do much of the work, or do it badly.

use super::leftover::NOTICEABLE;
use crate::diagnostics::balance::THRESHOLD;
use crate::inference::Estimate;
use crate::model::Quality;
use crate::road::Answer;
use crate::road::reliance::Reliance;
use crate::spec::{Choice, Cure, Level, Nuisance};
use crate::warning::{Code, Warning};
use base::arm::{Arm, ByArm};
use base::words::{counted, listed, number, quoted};

/// A held-out error this many times the mean's counts as worse.
const WORSE: f64 = 1.02;
/// Trees whose SD is this share of the held-out error explain a tenth of what the regression left.
const MUCH: f64 = 1.0 / 3.0;

/// Warns of a large bias correction, a rough outcome, a poor held-out fit and too many terms.
/// With no outcome models it says nothing.
pub fn warn(answer: &Answer, warnings: &mut Vec<Warning>) {
    let Some(models) = &answer.models else { return };
    warnings.extend(rough_outcome(answer, models));
    warnings.extend(large_correction(answer));
    warnings.extend(poor_model(answer, models));
    warnings.extend(Arm::BOTH.into_iter().filter_map(|arm| many_terms(answer, arm, &models[arm])));
}

/// Corrected risks that cannot be risks.
pub fn out_of_range(estimates: &[Estimate], nuisance: Nuisance) -> Option<Warning> {
    let outside = estimates.iter().filter(|estimate| estimate.workings.is_out_of_range);
    let estimands: Vec<&str> = outside.map(|estimate| estimate.estimand.name()).collect();
    let finding = format!(
        "For the {}, the model's correction takes an arm's risk outside 0 to 1: it reaches beyond the data.",
        estimands.join(", ")
    );
    let cure = (nuisance != Nuisance::Auto).then_some(Cure::Model(Nuisance::Auto));
    (!estimands.is_empty()).then(|| Warning::curable(Code::OutOfRange, finding, cure))
}

/// What trees learn, they learn slowly, and the part that they miss confounds like any other.
fn rough_outcome(answer: &Answer, models: &ByArm<Quality>) -> Option<Warning> {
    let roughness = (models.control.roughness + models.treated.roughness) / 2.0;
    let error = models.control.rmse?.hypot(models.treated.rmse?) / 2f64.sqrt();
    let se = answer.estimates.iter().filter_map(Estimate::se_of_difference).min_by(f64::total_cmp)?;

    let message = "Much of the outcome's shape fits no term that the model could find, and trees follow it only roughly. \
                   What they miss could bias the estimate. Transform skewed covariates, or add those that they stand in for.";
    let matters = THRESHOLD * roughness > NOTICEABLE * se;
    matters.then(|| Warning::new(Code::RoughOutcome, message).serious_if(roughness > MUCH * error))
}

fn large_correction(answer: &Answer) -> Option<Warning> {
    let in_ses = answer
        .estimates
        .iter()
        .filter_map(|estimate| Some((estimate.estimand.name(), estimate.workings.correction.abs() / estimate.se?)));
    let (estimand, size) = in_ses.max_by(|a, b| a.1.total_cmp(&b.1))?;

    if answer.options().nuisance() != Nuisance::None {
        let finding = format!(
            "The model's correction moves the {estimand} by {} SEs, so the result leans on the model. Compare models, or tighten the match.",
            number(size)
        );
        return (size > 1.0).then(|| Warning::new(Code::LargeCorrection, finding));
    }

    // Past this size, the correction that was not made is most of an uncorrected estimate's variance.
    let finding = format!(
        "Matching left differences that would move the {estimand} by {} SEs if a model corrected them.",
        number(size)
    );
    (size * size > 0.5).then(|| Warning::curable(Code::LargeCorrection, finding, [Cure::Model(Nuisance::Auto)]))
}

/// What one cluster-level control did to the estimates.
pub fn on_reliance(reliance: &Reliance) -> Warning {
    let moves: Vec<String> =
        reliance.moved.iter().map(|moved| format!("the {} by {}", moved.estimand.name(), number(moved.by))).collect();
    let message = format!(
        "The model uses each cluster's {}, which moved {}. `model.{}=false` turns that off.",
        listed(reliance.terms.clone()),
        moves.join(", "),
        reliance.control.key()
    );
    Warning::new(Code::ClusterControl, message)
}

fn poor_model(answer: &Answer, models: &ByArm<Quality>) -> Option<Warning> {
    let mut worse = Vec::new();
    for model in models.values() {
        if let Some((own, of_mean)) = model.rmse.zip(model.rmse_of_mean).filter(|(own, of_mean)| *own > WORSE * of_mean)
        {
            worse.push(format!("{} {} against {}", quoted(&model.arm), number(own), number(of_mean)));
        }
    }

    let nuisance = answer.options().nuisance();
    let name = if nuisance == Nuisance::None { "variance's" } else { nuisance.name() };
    let fewer = if answer.design().covariates().len() > 1 { "fewer covariates or " } else { "" };
    let message = format!(
        "The {name} model predicts held-out clusters worse than the mean does (RMSE in {}). Try {fewer}another model.",
        worse.join("; ")
    );
    (!worse.is_empty()).then(|| Warning::new(Code::PoorModel, message))
}

fn many_terms(answer: &Answer, arm: Arm, model: &Quality) -> Option<Warning> {
    let cohort = answer.cohort();
    let of_clusters = answer.design().features.iter().filter(|feature| feature.level == Level::Cluster);
    let cluster_terms =
        1 + of_clusters.map(|feature| feature.values.levels().map_or(1, |levels| levels - 1)).sum::<usize>();
    let clusters = cohort.clusters_in(arm);

    let excess = if cluster_terms > 1 && cluster_terms >= clusters {
        format!("{} for {}", counted(cluster_terms, "cluster-level term"), counted(clusters, "cluster"))
    } else {
        let terms = model.free_terms.filter(|&terms| terms >= cohort.count(arm))?;
        format!("{} for {}", counted(terms, "term"), counted(cohort.count(arm), "row"))
    };

    let finding = format!(
        "The model of {} has {excess}, more than the data can pin down. Use fewer covariates.",
        quoted(&model.arm)
    );
    Some(Warning::curable(Code::ManyTerms, finding, model.free_terms.map(|_| Cure::Model(Nuisance::Spline))))
}
