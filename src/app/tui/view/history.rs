//! Every spec tried, with its interval: in order of size, that is the specification curve.

use ratatui::text::Line;

use super::estimates::with_intervals;
use super::parts::{cut, line, paragraph};
use super::sheet::Sheet;
use crate::tui::app::Session;
use crate::tui::theme::{MUTED, PLAIN};
use base::words::{counted, listed};
use engine::history::Trial;
use report::grid::Grid;
use report::tables::{SMD, Shown};
use report::text::method;

/// Lists the trials in the order tried, or `by_estimate` as a specification curve, with details of the one at `at`.
/// `blind` hides every estimate, and the balance of any design that used the outcome.
pub fn draw(session: &Session, by_estimate: bool, at: usize, blind: bool, width: usize) -> Sheet {
    let trials = &session.trials;
    let estimand = session.estimand();
    let order = session.history_order(by_estimate);
    let current = session.trial_of(&session.spec);
    let Some(reference) = session.reference_trial() else {
        return Sheet::message("History", "No spec has given an estimate yet.", []);
    };
    let result = |index: usize| trials[index].under(estimand).filter(|_| !blind);
    let row = |&index: &usize| {
        let trial = &trials[index];
        let shown = Shown::of_trial(if trials[index].is_comparable(reference) { reference } else { &trials[index] });
        let is_old = trial.checksum != session.data.table.checksum;
        let marks = [(Some(index) == current, '●'), (trial.pinned, 'p'), (trial.blind, 'b'), (is_old, '!')]
            .into_iter()
            .filter(|mark| mark.0)
            .map(|mark| mark.1);
        let mut cells = vec![
            format!("#{}{}", index + 1, marks.collect::<String>()),
            cut(
                &if by_estimate {
                    trial.spec.for_any_question().changes_from(&reference.spec.for_any_question()).join(" ")
                } else {
                    Trial::changes(trials, index)
                },
                if blind { width - 20 } else { width * 3 / 10 },
            ),
        ];
        let balance = trial.under(estimand).filter(|_| !(blind && trial.spec.design_uses_outcome()));
        cells.push(SMD.optional(balance.map(|tried| tried.worst_imbalance)));
        cells.extend((!blind).then(|| shown.optional(result(index).and_then(|tried| tried.estimate))));
        cells
    };
    let header = ["", if by_estimate { "differs by" } else { "change" }, "SMD", estimand.name()];
    let grid = Grid::new("", 2, &header[..if blind { 3 } else { 4 }], order.iter().map(row));
    let effects: Vec<_> = order
        .iter()
        .map(|&index| {
            result(index)
                .filter(|_| trials[index].is_comparable(reference) && reference.checksum == session.data.table.checksum)
                .and_then(|tried| Some((tried.estimate?, tried.ci)))
        })
        .collect();
    let mut lines = with_intervals(&grid, &effects, Shown::of_trial(reference), if blind { 0 } else { width });
    let head = vec![lines.remove(0)];
    let chosen = order[at.min(order.len() - 1)];
    let trial = &trials[chosen];
    let interval =
        result(chosen).map_or(String::new(), |tried| format!("CI {} · ", Shown::of_trial(trial).interval(tried.ci)));
    let names = listed(trial.spec.columns.covariates().map(|(name, _)| name.clone()));
    let rows = counted(trial.rows, if trial.spec.panel.is_set() { "unit" } else { "row" });
    let about = [format!("#{} {interval}{rows} · {names}", chosen + 1), method(&trial.spec)];
    let mut foot: Vec<_> =
        [Line::default()].into_iter().chain(about.iter().flat_map(|text| paragraph(text, width, PLAIN))).collect();
    let reveals: Vec<String> = session
        .reveals
        .iter()
        .map(|reveal| format!("Revealed after #{} at {}.", reveal.after_trials, reveal.at))
        .collect();
    foot.extend(paragraph(&reveals.join(" "), width, PLAIN).into_iter().take(2));
    foot.push(line("● current, p pinned, b blind, ! on other data. Report how many.", MUTED));
    let title = format!(
        "{} · {} tried",
        if by_estimate { "Specification curve" } else { "History" },
        counted(trials.len(), "spec")
    );
    Sheet { head, foot, click: Some(None), ..Sheet::new(title, lines) }
}
