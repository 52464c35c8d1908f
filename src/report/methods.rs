//! A methods paragraph that is true to one analysis, and the works that it cites.

use crate::analysis::Analysis;
use crate::arm::{Arm, ByArm};
use crate::cohort::OutcomeKind;
use crate::spec::{Distance, Interval, Missing, Nuisance};
use crate::words::{count, counted, percent};

/// How a work is cited in the text, and its entry in the references.
const WORKS: [(&str, &str); 14] = [
    (
        "Abadie and Imbens 2006",
        "Abadie A, Imbens GW (2006). Large sample properties of matching estimators for average treatment effects. Econometrica 74, 235-267.",
    ),
    (
        "Abadie and Imbens 2011",
        "Abadie A, Imbens GW (2011). Bias-corrected matching estimators for average treatment effects. Journal of Business & Economic Statistics 29, 1-11.",
    ),
    (
        "Austin and Small 2014",
        "Austin PC, Small DS (2014). The use of bootstrapping when using propensity-score matching without replacement: a simulation study. Statistics in Medicine 33, 4306-4319.",
    ),
    (
        "Box and Cox 1964",
        "Box GEP, Cox DR (1964). An analysis of transformations. Journal of the Royal Statistical Society B 26, 211-252.",
    ),
    (
        "Cameron et al. 2011",
        "Cameron AC, Gelbach JB, Miller DL (2011). Robust inference with multiway clustering. Journal of Business & Economic Statistics 29, 238-249.",
    ),
    (
        "Cui et al. 2025",
        "Cui C, Zhang Y, Yang S, Reich BJ, Gill DA (2025). Matching estimators of causal effects in clustered observational studies. Journal of Causal Inference, doi:10.1515/jci-2024-0061.",
    ),
    (
        "Efron 1977",
        "Efron B (1977). The efficiency of Cox's likelihood function for censored data. Journal of the American Statistical Association 72, 557-565.",
    ),
    (
        "Efron 1987",
        "Efron B (1987). Better bootstrap confidence intervals. Journal of the American Statistical Association 82, 171-185.",
    ),
    (
        "Eilers and Marx 1996",
        "Eilers PHC, Marx BD (1996). Flexible smoothing with B-splines and penalties. Statistical Science 11, 89-121.",
    ),
    (
        "Otsu and Rai 2017",
        "Otsu T, Rai Y (2017). Bootstrap inference of matching estimators for average treatment effects. Journal of the American Statistical Association 112, 1720-1732.",
    ),
    ("Rosenbaum 2002", "Rosenbaum PR (2002). Observational Studies, 2nd edition. Springer."),
    (
        "Tibshirani 1996",
        "Tibshirani R (1996). Regression shrinkage and selection via the lasso. Journal of the Royal Statistical Society B 58, 267-288.",
    ),
    (
        "VanderWeele and Ding 2017",
        "VanderWeele TJ, Ding P (2017). Sensitivity analysis in observational research: introducing the E-value. Annals of Internal Medicine 167, 268-274.",
    ),
    (
        "Wager and Athey 2018",
        "Wager S, Athey S (2018). Estimation and inference of heterogeneous treatment effects using random forests. Journal of the American Statistical Association 113, 1228-1242.",
    ),
];

pub fn references(paragraph: &str) -> Vec<&'static str> {
    WORKS.iter().filter(|work| paragraph.contains(work.0)).map(|work| work.1).collect()
}

pub fn paragraph(analysis: &Analysis, trials: usize) -> String {
    let spec = &analysis.spec;
    let mut sentences = [data(analysis), matching(analysis)].concat();
    sentences.extend([effect(analysis), variance(analysis)]);
    let bounds =
        if analysis.hidden_bias[0].rosenbaum.is_some() { " and Rosenbaum bounds (Rosenbaum 2002)" } else { "" };
    sentences
        .push(format!("Sensitivity to hidden bias was summarised by E-values (VanderWeele and Ding 2017){bounds}"));
    sentences.extend(
        (trials > 1).then(|| format!("{} specifications were tried, and all are listed in this report", count(trials))),
    );
    sentences.push(format!("The analysis used clustmatch-tui {} with seed {}", super::VERSION, spec.seed));
    sentences.join(". ") + "."
}

fn data(analysis: &Analysis) -> Vec<String> {
    let cohort = analysis.cohort();
    let spec = &analysis.spec;
    let ByArm { control, treated } = &cohort.notes.arms;
    let clusters = spec
        .columns
        .cluster
        .as_ref()
        .map_or(String::new(), |name| format!(", in {} of {name}", counted(cohort.clusters(), "cluster")));
    let mut sentences = vec![format!(
        "We compared {} with {} = {treated} to {} with {control}{clusters}",
        counted(cohort.count(Arm::Treated), "row"),
        spec.columns.treatment.as_deref().unwrap_or_default(),
        count(cohort.count(Arm::Control))
    )];
    let incomplete = cohort.notes.losses.incomplete;
    sentences
        .extend((incomplete > 0).then(|| format!("We left out {} with missing values", counted(incomplete, "row"))));
    if spec.prepare.missing == Missing::Indicator
        && analysis.warnings.iter().any(|warning| warning.code == crate::warning::Code::Filled)
    {
        sentences.push(
            "Missing covariate values were filled with the mean, or made a level, and flagged by indicators".to_owned(),
        );
    }
    let logged: Vec<&str> = cohort
        .notes
        .transforms
        .iter()
        .filter(|applied| spec.prepare.log.contains(&applied.column))
        .map(|applied| applied.column.as_str())
        .collect();
    sentences.extend((!logged.is_empty()).then(|| format!("We took the natural logarithm of {}", logged.join(", "))));
    let powers = analysis.transforms().filter(|applied| spec.prepare.box_cox.contains(&applied.column));
    sentences.extend(powers.map(|applied| {
        format!("We transformed {} by {} (Box and Cox 1964)", applied.column, applied.transform.describe())
    }));
    if let Some(left) = analysis.design().selection.as_ref().map(|selection| &selection.left_out) {
        let gone = if left.is_empty() { "no covariate".to_owned() } else { left.join(", ") };
        sentences.push(format!(
            "A LASSO of the outcome, cross-validated on five folds of whole clusters (Tibshirani 1996), removed {gone}"
        ));
    }
    sentences
}

fn matching(analysis: &Analysis) -> Vec<String> {
    let spec = &analysis.spec;
    let features = &analysis.design().features;
    let options = &spec.matching;
    let how = (options.method.scheme().describe)(spec);
    let distance = match spec.distance() {
        Distance::Mahalanobis => "the Mahalanobis distance on",
        Distance::Standardized => "the standardized Euclidean distance on",
        Distance::Euclidean => "the Euclidean distance on",
        Distance::Propensity => "the difference in a propensity score from a logistic regression on",
        Distance::Logit => "the difference in the logit of a propensity score from a logistic regression on",
        Distance::DoubleScore => "the distance between propensity and predicted-outcome scores fitted on",
    };
    let mut names: Vec<String> = features.iter().map(|feature| feature.covariate.to_string()).collect();
    names.dedup();
    let weighted = spec.distance().takes_weights();
    for (name, weight) in
        names.iter_mut().filter(|_| weighted).filter_map(|name| options.weights.get(name).map(|weight| (name, weight)))
    {
        *name += &format!(" (weight {weight})");
    }
    let mut sentences = vec![how, format!("Nearness was {distance} {}", names.join(", "))];
    let both_levels = features.iter().any(|feature| feature.level != features[0].level);
    sentences.extend(
        (weighted && options.equal_levels && both_levels)
            .then(|| "The cluster and unit levels had equal weight".to_owned()),
    );
    sentences.extend(
        options
            .caliper
            .map(|caliper| format!("Partners had to lie within {caliper} SD on the logit of the propensity score")),
    );
    sentences
        .extend((!options.exact.is_empty()).then(|| format!("Matching was exact on {}", options.exact.join(", "))));
    let dropped = analysis.estimates[0].dropped;
    sentences.extend((dropped > 0).then(|| {
        format!("No partner was found for {}, so the estimates describe the matched rows", counted(dropped, "row"))
    }));
    sentences
}

fn effect(analysis: &Analysis) -> String {
    let spec = &analysis.spec;
    let outcome = &analysis.outcome;
    let measure = format!("The effect on {} is a {}", outcome.label, analysis.estimates[0].measure.label());
    let model = match spec.nuisance() {
        _ if outcome.kind == OutcomeKind::Survival => {
            return format!(
                "{measure} from a Cox model of the matched rows, with Efron's method for ties (Efron 1977)"
            );
        }
        Nuisance::None => return format!("{measure} between the matched arms, with no model's correction"),
        _ => &analysis.models.as_ref().map_or("", |models| &models.control.method),
    };
    format!("{measure}, corrected for remaining differences (Abadie and Imbens 2011) by {model}, fitted in each arm")
}

fn variance(analysis: &Analysis) -> String {
    let spec = &analysis.spec;
    if analysis.estimates.iter().all(|estimate| estimate.ci.is_none()) {
        return "No interval could be computed".to_owned();
    }
    let source = &analysis.intervals.method;
    let interval = match spec.inference.interval {
        Interval::Normal if analysis.estimates.iter().any(|estimate| estimate.df.is_some()) => "use Student's t",
        Interval::Normal => "use the normal distribution",
        Interval::Percentile => "are bootstrap percentiles",
        Interval::Bca => "are bias-corrected and accelerated (Efron 1987)",
    };
    format!("Standard errors come from {source}, and {} intervals {interval}", percent(spec.inference.level))
}
