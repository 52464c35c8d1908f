//! The sentences of the methods paragraph on how a study was shaped, and on its parts.

use base::words::counted;
use engine::spec::Panel;
use engine::study::Analysis;

/// Sentences without their full stops on derived columns, the filter, a panel and sampling weights, where there are
/// any.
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
            "For a matched difference-in-differences (Heckman et al. 1997), each {unit} became one unit: its outcome was its mean \
             from {time} {start} on less its mean before, and its covariates were their means before, or a category's last value"
        ));
    }
    if let Some(weight) = &spec.columns.weight {
        sentences
            .push(format!("The target rows, balance, any propensity score and the variance were weighted by {weight}"));
    }
    sentences
}

/// Sentences without their full stops on the effect's scale, each section and its failures, and the pooling of
/// imputations, where they apply.
pub fn parts(analysis: &Analysis) -> Vec<String> {
    let mut sentences = Vec::new();
    if analysis.spec.is_ratio() {
        sentences.push("The ratio's interval was made on the log scale".to_owned());
    }
    if analysis.estimates[0].percent_change.is_some() {
        sentences.push("Percentage changes are of the geometric mean".to_owned());
    }
    for section in &analysis.sections {
        sentences.extend(section.words.methods.clone());
        let mut failed: Vec<&str> =
            section.rows.iter().filter(|row| row.found.is_err()).map(|row| &*row.about).collect();
        failed.dedup();
        sentences.extend(failed.iter().map(|about| format!("The data did not allow every estimate for {about}")));
    }
    if let Some(pooling) = analysis.pooling.first() {
        sentences.push(format!(
            "Each of {} imputations was matched and analysed by itself, and the results were pooled (Rubin 1987; Barnard and Rubin 1999); \
             the counts above are the first one's",
            pooling.imputations
        ));
    }
    sentences
}
