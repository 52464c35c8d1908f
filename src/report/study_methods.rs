//! The sentences of the methods paragraph on how a study was shaped, and on its parts.

use base::words::counted;
use engine::analysis::Analysis;
use engine::spec::Panel;

pub fn shaping(analysis: &Analysis) -> Vec<String> {
    let spec = &analysis.spec;
    let mut sentences = Vec::new();
    let definitions: Vec<String> =
        spec.derive.iter().map(|(name, expression)| format!("{name} as `{expression}`")).collect();
    if !definitions.is_empty() {
        sentences.push(format!("We defined {}", definitions.join("; ")));
    }
    if let Some(filter) = &spec.prepare.keep {
        let rows = counted(analysis.cohort().notes.losses.filtered, "row");
        sentences.push(format!("We kept the rows where `{filter}`, which left out {rows}"));
    }
    if let Panel { unit: Some(unit), time: Some(time), start: Some(start) } = &spec.panel {
        sentences.push(format!(
            "For a matched difference in differences (Heckman et al. 1997), each {unit} became one unit: its outcome was its mean \
             from {time} {start} on less its mean before, and its covariates were their means before, or a category's last value"
        ));
    }
    if let Some(weight) = &spec.columns.weight {
        sentences
            .push(format!("The target rows, balance, any propensity score and the variance were weighted by {weight}"));
    }
    sentences
}

pub fn parts(analysis: &Analysis) -> Vec<String> {
    let columns = &analysis.spec.columns;
    let mut sentences = Vec::new();
    if analysis.spec.is_ratio() {
        sentences.push("The ratio's interval was made on the log scale".to_owned());
    }
    if analysis.estimates[0].percent_change.is_some() {
        sentences.push("Percentage changes are of the geometric mean".to_owned());
    }
    if let Some(subgroup) = &columns.subgroup {
        sentences.push(format!("We estimated the effect at each level of {subgroup}, and compared them by a Wald test with Welch's degrees of freedom (Welch 1951)"));
    }
    if !columns.other_outcomes.is_empty() {
        let apart = analysis.other_outcomes.iter().any(|effect| !effect.same_matches);
        let matches = if apart { "matching again where their missing values differed" } else { "on the same matches" };
        sentences.push(format!(
            "We also analysed {}, {matches}, and adjusted the p-values for all the outcomes (Holm 1979)",
            columns.other_outcomes.join(", ")
        ));
    }
    if !analysis.earlier_trend.is_empty() {
        sentences.push("As a check of parallel trends, we repeated the analysis on the last period before the start less those before it".to_owned());
    }
    if let Some(pooling) = analysis.pooling.first() {
        sentences.push(format!(
            "Each of {} imputed copies was matched and analysed by itself, and the results were pooled (Rubin 1987; Barnard and Rubin 1999); \
             the counts above are the first copy's",
            pooling.copies
        ));
    }
    sentences
}
