//! What a column's name says against it as a covariate. A name is only a hint, so nothing is refused on it.

use engine::cohort::timing::{Timing, words};

const DESIGN_WORDS: &[&str] = &[
    "wgt",
    "pweight",
    "pw",
    "psu",
    "vpsu",
    "strata",
    "stratum",
    "vstrat",
    "fpc",
    "sdmvpsu",
    "sdmvstra",
    "finalwt",
    "perwt",
    "hhwt",
    "repwt",
    "wtmec",
    "wtint",
    "wtfa",
    "ipw",
    "iptw",
    "svy",
    "sampweight",
    "sampwt",
];
/// With one of these, a weight is a sampling weight and not a body's.
const WITH_WEIGHT: &[&str] = &[
    "survey",
    "sampling",
    "sample",
    "samp",
    "person",
    "household",
    "hh",
    "design",
    "pop",
    "final",
    "rep",
    "replicate",
];
const EVENT_WORDS: &[&str] = &[
    "outcome",
    "death",
    "died",
    "mortality",
    "survival",
    "survived",
    "recur",
    "recurrence",
    "relapse",
    "event",
    "censor",
    "censored",
    "readmit",
    "readmission",
    "dropout",
    "attrition",
    "los",
];
const WAVE_WORDS: &[&str] = &["w", "wave", "t", "r", "round", "v", "visit", "year", "yr", "m", "month"];

fn own_words(name: &str) -> Vec<String> {
    words(name).into_iter().filter(|word| !word.is_empty()).collect()
}

fn numbers(name: &str) -> Vec<u32> {
    name.split(|letter: char| !letter.is_ascii_digit()).filter_map(|digits| digits.parse().ok()).collect()
}

/// A sampling weight, a stratum or a sampling unit.
pub fn is_of_survey_design(name: &str) -> bool {
    let words = own_words(name);
    let has_any = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    let is_weight = has_any(&["weight", "weights", "wt"]);
    let is_bare = words.len() == 1 && numbers(name).is_empty();
    has_any(DESIGN_WORDS)
        || words.iter().any(|word| word.ends_with("wgt"))
        || (is_weight && (is_bare || has_any(WITH_WEIGHT)))
}

/// An event, or the time to one.
pub fn is_like_an_outcome(name: &str) -> bool {
    let words = own_words(name);
    let is_event = words.iter().any(|word| {
        EVENT_WORDS.contains(&word.as_str()) || word.ends_with("dth") && word.len() <= 5 && word != "width"
    });
    let is_follow_up = matches!(&words[..], [only] if only == "status" || (only.ends_with("time") && only.len() <= 6));
    (is_event || is_follow_up) && Timing::from_words(name) != Some(Timing::Before)
}

/// The latest year or wave that a name holds, such as 78 in `re78` and 2 in `bmi_w2`. The 3 of `x3` is neither.
fn date(name: &str) -> Option<u32> {
    let words = own_words(name);
    let is_wave = words.len() > 1 && words.last().is_some_and(|word| WAVE_WORDS.contains(&word.as_str()));
    numbers(name)
        .into_iter()
        .filter(|&number| is_wave || (50..100).contains(&number) || (1900..2100).contains(&number))
        .max()
}

/// By a word such as `post`, or by a year or wave that is no earlier than the outcome's.
pub fn is_later(name: &str, outcome: &str) -> bool {
    let same_kind = date(name).zip(date(outcome)).filter(|(own, other)| own.checked_ilog10() == other.checked_ilog10());
    Timing::from_words(name) == Some(Timing::After) || same_kind.is_some_and(|(own, of_outcome)| own >= of_outcome)
}

/// Whether one name holds the other's letters, as `lbweight` does `bweight`'s, and it is not marked as the earlier.
pub fn is_akin(name: &str, outcome: &str) -> bool {
    let (own, other) = (own_words(name).concat(), own_words(outcome).concat());
    let holds = |long: &str, short: &str| short.len() >= 4 && long.contains(short);
    let is_marked_earlier = Timing::from_words(name) == Some(Timing::Before) || own.starts_with("pre");
    let is_earlier = match (numbers(name).into_iter().max(), numbers(outcome).into_iter().max()) {
        (Some(own), Some(of_outcome)) => own < of_outcome,
        (Some(own), None) => own == 0 || date(name).is_some(),
        (None, _) => Timing::from_words(outcome) == Some(Timing::After),
    };
    (holds(&own, &other) || holds(&other, &own)) && !is_marked_earlier && !is_earlier
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_hint_at_what_they_are() {
        for (name, expected) in
            [("weight", true), ("hh_wt", true), ("WTMEC2YR", true), ("wt71", false), ("birth_weight", false)]
        {
            assert_eq!(is_of_survey_design(name), expected, "{name}");
        }
        for (name, expected) in
            [("rtime", true), ("yrdth", true), ("marital_status", false), ("prior_event", false), ("width", false)]
        {
            assert_eq!(is_like_an_outcome(name), expected, "{name}");
        }
        for (name, outcome, expected) in [
            ("price82", "wt82_71", true),
            ("wt71", "wt82_71", false),
            ("bmi_w2", "cost_w2", true),
            ("x3", "y1", false),
            ("score_post", "y", true),
        ] {
            assert_eq!(is_later(name, outcome), expected, "{name}");
        }
        for (name, outcome, expected) in [
            ("lbweight", "bweight", true),
            ("score_pre", "score", false),
            ("score1", "score2", false),
            ("score", "score_post", false),
        ] {
            assert_eq!(is_akin(name, outcome), expected, "{name}");
        }
    }
}
