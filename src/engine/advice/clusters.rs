//! Weight that rests on few clusters.

use crate::diagnostics::clusters::ArmSize;
use crate::matching::{Estimand, Knob};
use crate::road::Assessed;
use crate::spec::{Cure, On};
use crate::warning::{Code, Warning, warn_of};
use base::arm::Arm;
use base::words::{counted, quoted};

const FEW_CLUSTERS: f64 = 10.0;
const HARDLY_ANY: f64 = 3.0;
const DOMINANT_SHARE: f64 = 0.25;

/// One arm under one estimand.
struct WeighedArm {
    estimand: Estimand,
    arm: Arm,
    size: ArmSize,
}

/// Warns of an arm with few effective clusters or one dominant cluster, and of mixed clusters matched as wholes.
pub fn warn(assessed: &Assessed, warnings: &mut Vec<Warning>) {
    let cohort = &assessed.design.cohort;
    if !cohort.clustered {
        warn_of!(warnings, NoClusters, "No cluster column is named, so every {} is its own cluster.", cohort.noun());
        return;
    }

    if assessed.design.options.on == On::Cluster && cohort.mixed_clusters() > 0 {
        let clusters = counted(cohort.mixed_clusters(), "cluster");
        let finding = format!("The treatment varies inside {clusters}, but only cluster covariates are matched.");
        let cure = (!assessed.design.cohort.options.columns.unit_covariates.is_empty()).then_some(Cure::BothLevels);
        warnings.push(Warning::curable(Code::MixedClusters, finding, cure));
    }

    let estimands = assessed.design.offer.estimands.iter().copied();
    warnings.extend(Warning::under_each(estimands, |estimand| on_weight(assessed, estimand)));
}

fn on_weight(assessed: &Assessed, estimand: Estimand) -> Vec<Warning> {
    let sizes = assessed.effective_under(estimand).arms();
    let mut arms = Arm::BOTH.map(|arm| WeighedArm { estimand, arm, size: sizes[arm] });
    let mut warnings = Vec::new();

    arms.sort_by(|a, b| a.size.effective_clusters.total_cmp(&b.size.effective_clusters));
    if arms[0].size.effective_clusters < FEW_CLUSTERS {
        warnings.push(few_clusters(&arms[0], assessed));
    }

    arms.sort_by(|a, b| b.size.largest_share.total_cmp(&a.size.largest_share));
    let WeighedArm { arm, size, .. } = arms[0];
    if size.largest_share > DOMINANT_SHARE {
        warn_of!(
            warnings,
            DominantCluster,
            "Cluster {} carries {:.0}% of the {} weight ({}). See the estimate without it: the `clusters` command, or i in the workbench.",
            quoted(&assessed.design.cohort.notes.clusters[size.largest]),
            100.0 * size.largest_share,
            arm.name(),
            estimand.name()
        );
    }
    warnings
}

fn few_clusters(&WeighedArm { estimand, arm, size }: &WeighedArm, assessed: &Assessed) -> Warning {
    let finding = format!(
        "The {} arm rests on {:.1} effective clusters ({}), so the interval is itself uncertain. The placebo check tests it.",
        arm.name(),
        (10.0 * size.effective_clusters).floor() / 10.0,
        estimand.name()
    );

    // More partners spread only the weight that comes from being one, and only over the clusters that there are.
    let design = &assessed.design;
    let can_spread = design.offer.has(Knob::Matches)
        && estimand.targets(arm.other())
        && design.cohort.clusters_in(arm) as f64 >= FEW_CLUSTERS
        && design.options.on == On::Both
        && !design.cohort.options.columns.unit_covariates.is_empty()
        && 3 * design.options.matches <= base::limits::MATCHES;
    Warning::curable(Code::FewClusters, finding, can_spread.then(|| Cure::Matches(3 * design.options.matches)))
        .serious_if(size.effective_clusters < HARDLY_ANY)
        .of_size(size.effective_clusters.recip())
}
