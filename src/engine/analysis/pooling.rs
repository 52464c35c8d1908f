//! One result from the analyses of stacked imputations.

use serde::Serialize;

use super::hidden_bias::HiddenBias;
use super::outcomes::{self, PeriodMeans};
use super::subgroups::SubgroupTest;
use super::{Analysis, Assessed};
use crate::diagnostics::balance::Balance;
use crate::inference::{Estimate, Joint};
use crate::matching::Estimand;
use crate::numeric::finite;
use crate::numeric::summary::mean;
use crate::warning::{Code, Severity, Warning};
use base::error::{Result, refuse};
use base::words::{count, counted};

#[derive(Debug, Clone, Serialize)]
pub struct Pooling {
    pub estimand: Estimand,
    pub copies: usize,
    /// The share of the estimate's variance that comes from the missing values.
    pub share_between: Option<f64>,
    /// Each copy's own.
    pub estimates: Vec<f64>,
    pub ses: Vec<Option<f64>>,
}

/// Each term's figures averaged over the copies that have it, with its worst imbalance in any.
pub fn balance(first: &Assessed, others: &[std::sync::Arc<Assessed>]) -> Vec<Balance> {
    let pooled = first.balance.iter().map(|term| {
        let same = others
            .iter()
            .filter_map(|other| other.balance_under(term.estimand).iter().find(|own| own.term == term.term));
        let copies: Vec<&Balance> = same.chain([term]).collect();
        let average = |figure: &dyn Fn(&Balance) -> Option<f64>| {
            mean(&copies.iter().filter_map(|copy| figure(copy)).collect::<Vec<_>>())
        };

        let mut pooled = Balance {
            smd_before: finite(average(&|copy| copy.smd_before)),
            smd_after: finite(average(&|copy| copy.smd_after)),
            variance_ratio_after: finite(average(&|copy| copy.variance_ratio_after)),
            ks_after: average(&|copy| Some(copy.ks_after)),
            smd_after_worst: copies.iter().filter_map(|copy| copy.smd_after).max_by(|a, b| a.abs().total_cmp(&b.abs())),
            ..term.clone()
        };
        for arm in base::arm::Arm::BOTH {
            pooled.before[arm].mean = average(&|copy| Some(copy.before[arm].mean));
            pooled.before[arm].sd = average(&|copy| Some(copy.before[arm].sd));
            pooled.after[arm].mean = average(&|copy| Some(copy.after[arm].mean));
            pooled.after[arm].sd = average(&|copy| Some(copy.after[arm].sd));
        }
        pooled
    });
    pooled.collect()
}

/// What must be the same in every copy for its estimates to be of the same things.
fn outline(analysis: &Analysis) -> impl PartialEq + '_ {
    let measures: Vec<_> = analysis.other_outcomes.iter().map(|effect| effect.estimate.measure).collect();
    let notes = &analysis.cohort().notes;
    (
        analysis.estimates[0].measure,
        measures,
        &notes.arms,
        &notes.subgroups,
        analysis.earlier_trend.len(),
        analysis.over_time.len(),
    )
}

/// The first copy's analysis with every estimate pooled. `names` are the copies' numbers.
pub fn pool(copies: &[Analysis], names: &[&str]) -> Result<Analysis> {
    let mut pooled = copies[0].clone();
    if let Some(odd) = copies.iter().position(|copy| outline(copy) != outline(&copies[0])) {
        refuse!(
            Data,
            "copies {} and {} differ in their arms, subgroups or kind of outcome, so they cannot be pooled. Check the imputed values.",
            names[0],
            names[odd]
        );
    }
    let level = pooled.spec.inference.level;
    let across =
        |pick: &dyn Fn(&Analysis) -> &Estimate| Estimate::pool(&copies.iter().map(pick).collect::<Vec<_>>(), level);

    for (index, estimate) in pooled.estimates.iter_mut().enumerate() {
        let own: Vec<&Estimate> = copies.iter().map(|copy| &copy.estimates[index]).collect();
        *estimate = Estimate::pool(&own, level);
        pooled.hidden_bias[index] = HiddenBias::of_pooled(estimate, &pooled.outcome);
        pooled.pooling.push(Pooling {
            estimand: estimate.estimand,
            copies: copies.len(),
            share_between: Estimate::share_between(&own),
            estimates: own.iter().map(|copy| copy.estimate).collect(),
            ses: own.iter().map(|copy| copy.se).collect(),
        });
    }
    for (index, effect) in pooled.subgroups.effects.iter_mut().enumerate() {
        effect.estimate = across(&|copy| &copy.subgroups.effects[index].estimate);
        effect.worst_imbalance =
            copies.iter().map(|copy| copy.subgroups.effects[index].worst_imbalance).fold(0.0, f64::max);
    }
    for (index, effect) in pooled.other_outcomes.iter_mut().enumerate() {
        effect.estimate = across(&|copy| &copy.other_outcomes[index].estimate);
    }
    for (index, estimate) in pooled.earlier_trend.iter_mut().enumerate() {
        *estimate = across(&|copy| &copy.earlier_trend[index]);
    }
    for (index, means) in pooled.over_time.iter_mut().enumerate() {
        let average = |figure: fn(&PeriodMeans) -> Option<f64>| {
            finite(mean(&copies.iter().filter_map(|copy| figure(&copy.over_time[index])).collect::<Vec<_>>()))
        };
        means.treated_mean = average(|own| own.treated_mean);
        means.control_mean = average(|own| own.control_mean);
    }
    outcomes::adjust(&mut pooled.other_outcomes);
    pooled.subgroups.tests =
        pooled.estimates.iter().filter_map(|estimate| pooled_test(copies, estimate.estimand)).collect();

    for (copy, name) in copies.iter().zip(names).skip(1) {
        for warning in copy.warnings.iter().filter(|warning| warning.severity != Severity::Note) {
            if pooled.warnings.iter().all(|known| known.importance() != warning.importance()) {
                pooled.warnings.push(warning.about(&format!("In copy {name}")));
            }
        }
    }
    let smallest = copies.iter().zip(names).min_by_key(|(copy, _)| copy.cohort().len());
    if let Some((copy, name)) = smallest.filter(|(copy, _)| copy.cohort().len() < copies[0].cohort().len()) {
        let message = format!(
            "Copy {name} has {} to analyse, and copy {} has {}. Check for values that were not imputed, or a filter on imputed ones.",
            counted(copy.cohort().len(), "row"),
            names[0],
            count(copies[0].cohort().len())
        );
        pooled.warnings.push(Warning::new(Code::RowsDropped, message));
    }
    Ok(pooled)
}

fn pooled_test(copies: &[Analysis], estimand: Estimand) -> Option<SubgroupTest> {
    let tests = copies.iter().map(|copy| copy.subgroups.tests.iter().find(|test| test.estimand == estimand));
    let joint = Joint::pool(&tests.map(|test| Some(&test?.joint)).collect::<Option<Vec<_>>>()?)?;
    Some(SubgroupTest { estimand, wald: joint.test()?, joint })
}
