//! What a search for a design found.

use serde::Serialize;

use super::grid::Grid;
use base::words::{Digits, counted, percent, printable};
use engine::checks::designs::{MOST, Ranked, Search, Standing};
use engine::diagnostics::forecast::POWER;
use engine::matching::{Estimand, Form, Knob};
use engine::spec::{Choice, Spec};

pub const IMBALANCE: Digits = Digits::fixed(3);
pub const DETECTABLE: Digits = Digits::fixed(3);

#[derive(Serialize)]
pub struct DesignRow<'a> {
    pub design: String,
    /// Whether no other design has both less imbalance and a smaller detectable effect.
    pub unbeaten: bool,
    /// The same among those that keep most of the target.
    pub unbeaten_keeping_most: bool,
    pub current: bool,
    #[serde(flatten)]
    pub standing: &'a Standing,
    /// What to give `--set` to adopt it.
    pub set: Vec<String>,
}

/// What sets a design apart from the others in a search, in a few words.
pub fn label(spec: &Spec) -> String {
    let options = &spec.matching;
    let offer = spec.offer();
    let method = options.method.label();
    let mut parts = vec![match offer.form {
        Form::Partners => format!("{} {method}", spec.matches()),
        Form::Pairs if spec.ratio() > 1 => format!("{} 1:{}", options.method.name(), spec.ratio()),
        _ if offer.has(Knob::Subclasses) => format!("{} {method}", spec.subclasses()),
        _ => method.to_owned(),
    }];
    parts.extend(offer.has(Knob::Distance).then(|| spec.distance().label().to_owned()));
    parts.extend(offer.has(Knob::Penalty).then(|| format!("penalty {}", spec.lambda())));
    parts.extend(options.bins.values().max().map(|bins| format!("{bins} bins")));
    parts.extend(options.caliper.map(|caliper| format!("caliper {caliper}")));
    parts.extend(options.trim.map(|trim| format!("trim {trim}")));
    parts.extend(options.within.map(|within| within.label().to_owned()));
    let weights = options.weights.values().filter(|_| spec.distance().takes_weights());
    parts.extend(
        weights.copied().reduce(f64::max).map(|most| format!("{} weighted up to {most}", options.weights.len())),
    );
    parts.join(", ")
}

/// The designs that give `estimand`, the unbeaten first, each with the assignments that turn `spec` into it.
pub fn rows<'a>(search: &'a Search, estimand: Estimand, spec: &Spec) -> Vec<DesignRow<'a>> {
    let rows = search.ranked(estimand).into_iter().map(
        |Ranked { design, standing, is_unbeaten, is_unbeaten_keeping_most }| DesignRow {
            design: label(&design.spec),
            unbeaten: is_unbeaten,
            unbeaten_keeping_most: is_unbeaten_keeping_most,
            current: design.is_current,
            standing,
            set: design.spec.assignments_from(spec),
        },
    );
    rows.collect()
}

/// As a POSIX shell would need it.
fn shell_word(text: &str) -> String {
    let is_plain = text.chars().all(|letter| letter.is_ascii_alphanumeric() || "._-=".contains(letter));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', "'\\''")) }
}

/// The ranked table, and under it the `--set` flags that adopt each marked design, quoted for a shell.
pub fn text(rows: &[DesignRow], search: &Search, estimand: Estimand, rho: f64) -> String {
    let cells = rows.iter().zip(1..).map(|(row, number): (_, usize)| {
        vec![
            format!(
                "{number}{}",
                if row.unbeaten {
                    " *"
                } else if row.unbeaten_keeping_most {
                    " +"
                } else {
                    ""
                }
            ),
            format!("{}{}", row.design, if row.current { " (yours)" } else { "" }),
            row.standing.drops.clone(),
            IMBALANCE.plain(row.standing.worst_imbalance),
            IMBALANCE.plain(row.standing.mean_imbalance),
            DETECTABLE.plain(row.standing.forecast.detectable),
        ]
    });
    let title = format!("{} for the {}, judged without the outcome", counted(rows.len(), "design"), estimand.name());
    let grid = Grid::new(title, 3, &["", "Design", "Drops", "Worst SMD", "Mean SMD", "Detects"], cells);

    let mut note = format!(
        "* No other has both a smaller worst SMD and a smaller detectable effect. That is the effect, in SDs of the outcome's \
         noise, that it would find {} of the time if the correlation in a cluster is {rho}. A design that drops rows \
         describes only the rest. + Only designs that keep under {} of the target beat it.",
        percent(POWER),
        percent(MOST)
    );
    if search.skipped.total() > 0 {
        note += &format!(" Of the designs that could not be made, {}.", search.skipped.reasons());
    }

    let mut text = grid.with_note(note).text() + "\nTo use one, add to `run`:\n";
    for (row, number) in rows.iter().zip(1..).filter(|(row, _)| row.unbeaten || row.unbeaten_keeping_most) {
        let flags: Vec<String> = row.set.iter().map(|assignment| format!("--set {}", shell_word(assignment))).collect();
        text += &format!(
            "  {number:>2}  {}\n",
            if flags.is_empty() { "nothing".to_owned() } else { printable(&flags.join(" ")) }
        );
    }
    text
}
