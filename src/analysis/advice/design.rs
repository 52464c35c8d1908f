//! Warnings that are known once the matching is done.

use crate::analysis::Assessed;
use crate::arm::Arm;
use crate::cohort::Cohort;
use crate::diagnostics::balance::{Balance, THRESHOLD};
use crate::diagnostics::overlap::isolated;
use crate::matching::{Design, Estimand};
use crate::spec::{Choice, On, Spec};
use crate::warning::{Warning, warn_of};
use crate::words::{count, counted, quoted, quoted_list};

const ARMS: [&str; 2] = ["control", "treated"];
/// The share of an arm without counterparts that is worth a warning.
const ISOLATED: f64 = 0.1;
const FEW_CLUSTERS: f64 = 10.0;
const DOMINANT_SHARE: f64 = 0.25;

pub fn on_design(assessed: &Assessed, spec: &Spec) -> Vec<Warning> {
    let design = &assessed.design;
    let mut warnings = design.cohort.notes.warnings.clone();
    unmatched(design, spec, &mut warnings);
    balance(assessed, spec, &mut warnings);
    clusters(assessed, spec, &mut warnings);
    selection(design, &mut warnings);
    if !design.space.dependent.is_empty() {
        warn_of!(
            warnings,
            Redundant,
            "The other covariates determine {}, which adds nothing. It can be left out.",
            quoted_list(&design.space.dependent)
        );
    }
    warnings.sort_by_key(|warning| warning.code);
    warnings
}

fn one_arm_strata(cohort: &Cohort, treated: bool) -> Vec<&String> {
    let mut has = vec![[false; 2]; cohort.notes.strata.len().max(1)];
    cohort
        .stratum
        .iter()
        .zip(&cohort.treated)
        .for_each(|(&stratum, &arm)| has[stratum as usize][usize::from(arm)] = true);
    cohort.notes.strata.iter().zip(has).filter(|(_, has)| !has[usize::from(!treated)]).map(|(name, _)| name).collect()
}

fn unmatched(design: &Design, spec: &Spec, warnings: &mut Vec<Warning>) {
    let cohort = &design.cohort;
    for treated in [true, false]
        .into_iter()
        .filter(|&treated| design.offer.estimands.iter().any(|estimand| estimand.targets(treated.into())))
    {
        let lost = cohort
            .treated
            .iter()
            .zip(&design.usage.matched)
            .filter(|&(&arm, &matched)| arm == treated && !matched)
            .count();
        if lost == 0 {
            continue;
        }
        let strata = one_arm_strata(cohort, treated);
        let cause = match (strata.is_empty(), spec.matching.caliper) {
            (false, _) => format!(
                "These strata lack the other arm: {}. Coarser `matching.exact` columns keep more.",
                quoted_list(strata)
            ),
            (true, Some(_)) => "A wider caliper keeps more.".to_owned(),
            (true, None) => {
                spec.method_that(|offer| offer.reuses_rows).map_or("The controls ran out.".to_owned(), |method| {
                    format!("The controls ran out; `{}` reuses them.", method.name())
                })
            }
        };
        warn_of!(
            warnings,
            RowsUnmatched,
            "{} of {} {} rows found no partner, so the estimate now describes only the matched ones. {cause}",
            count(lost),
            count(cohort.count(treated.into())),
            ARMS[usize::from(treated)]
        );
    }
    let Some(matches) = design.matches.lists() else { return };
    let short = (0..matches.members.len()).filter(|&group| (1..spec.matches()).contains(&matches.list_size(group)));
    match short.map(|group| matches.members.span(group).len()).sum() {
        0 => {}
        rows => warn_of!(
            warnings,
            FewPartners,
            "{} had fewer than {} eligible partners, and took those there were.",
            counted(rows, "row"),
            spec.matches()
        ),
    }
}

fn balance(assessed: &Assessed, spec: &Spec, warnings: &mut Vec<Warning>) {
    let design = &assessed.design;
    let shares = Arm::BOTH.map(|arm| isolated(&assessed.scores, &design.cohort, arm));
    let apart: Vec<usize> = [1, 0]
        .into_iter()
        .filter(|&arm| shares[arm] > ISOLATED && (arm == 1 || design.offer.estimands.contains(&Estimand::Atc)))
        .collect();
    if !apart.is_empty() && spec.matching.caliper.is_none() {
        let parts: Vec<String> =
            apart.iter().map(|&arm| format!("{:.0}% of {} rows", 100.0 * shares[arm], ARMS[arm])).collect();
        let advice = match apart[..] {
            [0] => "The ATT is less affected. Prefer it, or set a caliper.",
            [1] if design.offer.estimands.contains(&Estimand::Atc) => {
                "The ATC is less affected. Prefer it, or set a caliper."
            }
            _ => "Set a caliper, or drop covariates that predict only the treatment.",
        };
        warn_of!(
            warnings,
            PoorOverlap,
            "Poor overlap: {} have next to no counterpart on the propensity score. {advice}",
            parts.join(" and ")
        );
    }
    let above = |&estimand| {
        let covariates = Balance::by_covariate(assessed.balance_under(estimand)).filter_map(Balance::worst);
        let number = covariates.filter(|term| term.imbalance() > THRESHOLD).count();
        (number > 0).then(|| format!("{number} for the {}", estimand.name()))
    };
    if let Some(worst) = Balance::worst(&assessed.balance).filter(|worst| worst.imbalance() > THRESHOLD) {
        warn_of!(
            warnings,
            Imbalance,
            "{} is still {:.2} SD apart ({}). Covariates above {THRESHOLD}: {}. Try a {}caliper{}, or matching exactly on it.",
            quoted(&worst.term),
            worst.imbalance(),
            worst.estimand.name(),
            design.offer.estimands.iter().filter_map(above).collect::<Vec<_>>().join(", "),
            if spec.matching.caliper.is_some() { "narrower " } else { "" },
            if spec.distance().takes_weights() { ", more weight on it" } else { "" }
        );
    }
    let lacking =
        assessed.balance.iter().filter(|term| term.smd_after.is_none() || term.variance_ratio_after.is_none());
    let mut seen = foldhash::HashSet::default();
    let lacking: Vec<&String> = lacking.map(|term| &term.term).filter(|term| seen.insert(*term)).collect();
    if !lacking.is_empty() {
        warn_of!(
            warnings,
            NotComputable,
            "Some balance figures are missing for terms that do not vary within an arm: {}.",
            quoted_list(lacking)
        );
    }
}

fn clusters(assessed: &Assessed, spec: &Spec, warnings: &mut Vec<Warning>) {
    let cohort = &assessed.design.cohort;
    if !cohort.clustered {
        warn_of!(warnings, NoClusters, "No cluster column is named, so every row is its own cluster.");
        return;
    }
    if spec.matching.on == On::Cluster && cohort.mixed_clusters() > 0 {
        warn_of!(
            warnings,
            MixedClusters,
            "The treatment varies inside {}, but only cluster covariates are matched. Match on both levels.",
            counted(cohort.mixed_clusters(), "cluster")
        );
    }
    let arms = || {
        assessed.effective.iter().flat_map(|effective| {
            [effective.control, effective.treated]
                .into_iter()
                .zip(ARMS)
                .map(|(size, arm)| (size, arm, effective.estimand.name()))
        })
    };
    let fewest = arms().min_by(|a, b| a.0.effective_clusters.total_cmp(&b.0.effective_clusters));
    if let Some((size, arm, estimand)) = fewest.filter(|arm| arm.0.effective_clusters < FEW_CLUSTERS) {
        warn_of!(
            warnings,
            FewClusters,
            "The {arm} arm rests on {:.1} effective clusters ({estimand}), so the interval is itself uncertain. Run the placebo check; more matches spread the weight.",
            (10.0 * size.effective_clusters).floor() / 10.0
        );
    }
    let heaviest = arms().max_by(|a, b| a.0.largest_share.total_cmp(&b.0.largest_share));
    if let Some((size, arm, estimand)) = heaviest.filter(|arm| arm.0.largest_share > DOMINANT_SHARE) {
        let name = quoted(&cohort.notes.clusters[size.largest]);
        warn_of!(
            warnings,
            DominantCluster,
            "Cluster {name} carries {:.0}% of the {arm} weight ({estimand}). See the estimate without it: the `clusters` command, or i in the workbench.",
            100.0 * size.largest_share
        );
    }
}

fn selection(design: &Design, warnings: &mut Vec<Warning>) {
    let Some(selection) = &design.selection else { return };
    let left = &selection.left_out;
    let tried = if selection.tried_all { "" } else { " (squares only: there were too many products to try)" };
    let gone = if left.is_empty() {
        "No covariate left the distance.".to_owned()
    } else {
        format!("These left the distance: {}.", quoted_list(left))
    };
    warn_of!(
        warnings,
        Selected,
        "The LASSO kept {}{tried}. {gone}",
        counted(selection.products.len(), "second-order term")
    );
}
