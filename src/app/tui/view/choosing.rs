//! Sheets that ask or tell: help, choices, suggestions, prompts and questions.

use ratatui::text::Line;
use unicode_width::UnicodeWidthStr;

use super::parts::{cut, fit, item, line, paragraph, span};
use super::sheet::Sheet;
use crate::tui::app::{App, Prompt, Question, Session};
use crate::tui::keys::{self, Action, Context, Pane};
use crate::tui::settings::Alternative;
use crate::tui::theme::{ACCENT, ALERT, HEADING, MUTED, PLAIN, SELECTED, STRONG};
use base::words::{counted, listed, printable};
use engine::checks::suggest::{Proposal, Suggestion};
use report::checks;

const MARKS: &str = "Beside a covariate, the two numbers say how the estimate and the worst imbalance would move if you toggled it. \
                     L log, B Box-Cox, C categories, = exact, ~ caliper or bins, w weighted, ? has blanks. A * after the file's name means the spec is not saved.";

/// The keys of the screen under it. Over the panes it explains the marks too, and the focused pane's keys come first.
pub fn help(app: &App, width: usize) -> Sheet {
    let session = app.session.as_ref().filter(|_| app.picker.is_none());
    let mut contexts = match session {
        None => vec![Context::Picker],
        Some(session) if session.setting_up => vec![Context::SetUp],
        Some(session) => [session.focus.context(), Context::Panes]
            .into_iter()
            .chain(Pane::ALL.into_iter().filter(|&pane| pane != session.focus).map(Pane::context))
            .collect(),
    };
    let legend = contexts.contains(&Context::Panes).then(|| paragraph(MARKS, width, PLAIN));
    contexts.push(Context::Anywhere);
    let mut lines = legend.unwrap_or_default();
    for context in contexts {
        lines.extend((!lines.is_empty()).then(Line::default));
        lines.push(line(context.title(), STRONG));
        lines.extend(keys::in_contexts(&[context]).map(|binding| {
            Line::from(vec![span(format!("  {:13}", binding.shown), HEADING), span(binding.help, PLAIN)])
        }));
    }
    Sheet::new("Keys", lines)
}

/// A list that marks the current choice and any that is refused, and explains the one at `at`.
/// With `unchecked`, as in set-up, none is refused and there is no such explanation.
pub fn choices(title: &str, choices: &[Alternative], at: usize, blind: bool, unchecked: bool, width: usize) -> Sheet {
    let room = choices.iter().map(|choice| choice.label.width()).max().unwrap_or(0).min(40);
    let refusal = |choice: &Alternative| choice.refusal(blind).filter(|_| !unchecked);
    let row = |choice: &Alternative| {
        let (mark, style) = if choice.current {
            ("● ", ACCENT)
        } else if refusal(choice).is_some() {
            ("✗ ", MUTED)
        } else {
            ("  ", PLAIN)
        };
        Line::from(vec![
            span(format!("{mark}{}  ", fit(&choice.label, room)), style),
            span(cut(&choice.help, width.saturating_sub(room + 4)), MUTED),
        ])
    };
    let about = choices.get(at).map_or(Vec::new(), |choice| match refusal(choice) {
        Some(reason) => item(span("Not available: ", ALERT), &reason, width, PLAIN),
        None => paragraph(&choice.help, width, PLAIN),
    });
    let foot = if unchecked {
        Vec::new()
    } else {
        [Line::default()].into_iter().chain(about).chain(std::iter::repeat(Line::default())).take(4).collect()
    };
    Sheet { click: Some(Some(Action::Enter)), foot, ..Sheet::new(title, choices.iter().map(row).collect()) }
}

/// A checklist of the proposals, ticked where accepted. Advice to leave a column out changes nothing, and has no box.
pub fn suggestions(list: &[(Suggestion, bool)], width: usize) -> Sheet {
    if list.is_empty() {
        return Sheet::message("Suggestions", checks::NOTHING_TO_SUGGEST, []);
    }
    let room = list.iter().map(|entry| entry.0.covariate.width()).max().unwrap_or(0).min(width / 4);
    let row = |(suggestion, accepted): &(Suggestion, bool)| {
        let mark = if *accepted { "[x]" } else { "[ ]" };
        let mark = if suggestion.proposal == Proposal::Omit { "   " } else { mark };
        let what = format!("{mark} {:5}", suggestion.proposal.name());
        let reason = cut(&suggestion.reason, width.saturating_sub(room + 10));
        Line::from(vec![span(what, ACCENT), span(fit(&suggestion.covariate, room) + " ", STRONG), span(reason, PLAIN)])
    };
    let foot = [Line::default()].into_iter().chain(paragraph(&checks::suggestion_note(), width, MUTED)).collect();
    Sheet {
        click: Some(Some(Action::Toggle)),
        foot,
        ..Sheet::new("Suggestions from the LASSO, a forest and tests", list.iter().map(row).collect())
    }
}

/// A box with a question and the `text` typed so far. A key for a caliper or for bins gets wording of its own.
pub fn prompt(prompt: Prompt, text: &str, width: usize) -> Sheet {
    let (title, ask) = match prompt {
        Prompt::Save => ("Save", "Save the spec as:"),
        Prompt::Export => ("Export", "Write the results, weights and report to this folder:"),
        Prompt::SetKey if text.starts_with("matching.calipers.") => {
            ("Caliper", "The largest gap between partners, in the column's own units. Nothing removes it:")
        }
        Prompt::SetKey if text.starts_with("matching.bins.") => {
            ("Bins", "How many equal bins to cut it into. Nothing restores the default:")
        }
        Prompt::SetKey => ("Set a key", "Such as matching.caliper=0.15, seed=7 or input.decimal=comma:"),
    };
    Sheet::message(title, ask, [typed(text, width)])
}

/// A line that is being typed, with its end in view.
pub fn typed(text: &str, width: usize) -> Line<'static> {
    let mut text = printable(text);
    while text.width() > width - 3 {
        text.remove(0);
    }
    Line::from(vec![span("› ", ACCENT), span(text, STRONG), span(" ", SELECTED)])
}

/// A box to answer with y or n. Before earlier work is resumed, it warns if the data have changed since.
pub fn question(question: &Question, session: &Session) -> Sheet {
    let (title, text, changed) = match question {
        Question::Resume(_, state) => {
            let how =
                if state.closed { "You worked on this file before" } else { "Your last work on this file was cut off" };
            let changes = state.spec.changes_from(&session.spec);
            let spec = if changes.is_empty() || session.setting_up {
                String::new()
            } else {
                format!(" Its spec differs by: {}.", listed(changes))
            };
            let text = format!(
                "{how}, with {} tried.{spec} Go on from that spec? The history is kept either way.",
                counted(state.trials.len(), "spec")
            );
            ("Resume", text, state.checksum != session.data.table.checksum)
        }
        Question::Reveal => (
            "Reveal",
            format!(
                "Show the estimates? The history will record that you did, after {}.",
                counted(session.trials.len(), "spec")
            ),
            false,
        ),
        Question::ReplaceSpec(path) => {
            ("Replace", format!("{} exists, and is not the spec as it was loaded. Replace it?", path.display()), false)
        }
        Question::ReplaceResults(folder) => {
            ("Replace", format!("{} already holds results. Replace them?", folder.display()), false)
        }
    };
    let warning = changed.then(|| line("! The data have changed since, so the numbers will differ.", ALERT));
    let answers = Line::from(vec![span("y ", HEADING), span("yes   ", PLAIN), span("n ", HEADING), span("no", PLAIN)]);
    Sheet::message(title, &text, warning.into_iter().chain([Line::default(), answers]))
}
