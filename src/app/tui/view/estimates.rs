//! The Estimates pane: the verdict, an interval plot with its numbers, and the first warnings.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{Canvas, Text, below, cut, item, line, paragraph, row_of, span, stale_mark};
use super::plots::{Strip, Whisker};
use crate::tui::app::{Session, Step};
use crate::tui::keys::Pane;
use crate::tui::theme::{ACCENT, ALERT, MUTED, PLAIN, STRONG};
use base::words::{counted, p_value, percent};
use engine::advice::Verdict;
use engine::history::Trial;
use engine::study::Analysis;
use engine::warning::{Severity, Warning};
use report::grid::Grid;
use report::tables::Shown;

/// A table's header and rows, each row followed by its interval on a shared axis.
pub fn with_intervals(grid: &Grid, effects: &[Option<Whisker>], shown: Shown, width: usize) -> Vec<Text> {
    let lines = grid.lines();
    let taken = lines.iter().map(|text| unicode_width::UnicodeWidthStr::width(text.as_str())).max().unwrap_or(0) + 1;
    let axis = Strip::for_effects(effects.iter().copied().flatten(), width.saturating_sub(taken));
    let plots = effects.iter().map(|effect| {
        effect.map_or(Vec::new(), |(estimate, ci)| axis.clone().with_interval(estimate, ci, ACCENT).spans())
    });
    let plots = [vec![axis.effect_labels(shown)]].into_iter().chain(plots);
    let join = |(index, (text, plot)): (usize, (&String, Vec<_>))| {
        let text = span(super::parts::fit(text, taken), if index == 0 { MUTED } else { PLAIN });
        Line::from_iter([text].into_iter().chain(plot.into_iter().filter(|_| width >= taken + 5)))
    };
    lines.iter().zip(plots).enumerate().map(join).collect()
}

/// The sign before a warning, two cells wide: ✗ if it is serious, ! for a caution and · for a note.
pub fn mark(warning: &Warning) -> Span<'static> {
    match warning.severity {
        Severity::Serious => span("✗ ", ALERT),
        Severity::Caution => span("! ", ALERT),
        Severity::Note => span("· ", MUTED),
    }
}

fn rows(session: &Session, analysis: &Analysis, width: usize, most: usize) -> Vec<Text> {
    let shown = Shown::for_estimate(&analysis.estimates[0]);
    let own = Trial::record(analysis, &session.data.table.checksum);
    let cells = |name: String, estimate: f64, se: String, ci| {
        (vec![name, shown.effect(estimate), se, shown.interval(ci)], Some((estimate, ci)))
    };
    let own_rows = analysis
        .estimates
        .iter()
        .map(|it| cells(it.estimand.name().to_owned(), it.estimate, shown.digits.optional(it.se), it.ci));
    let pinned = session.trials.iter().zip(1..).filter(|(trial, _)| trial.pinned && trial.is_comparable(&own));
    let pinned = pinned.filter_map(|(trial, number)| {
        trial
            .under(session.estimand())
            .and_then(|it| Some(cells(format!("#{number}"), it.estimate?, "pin".to_owned(), it.ci)))
    });
    let (cells, effects): (Vec<_>, Vec<_>) = own_rows.chain(pinned).take(most).unzip();
    let interval = format!("{} CI", percent(analysis.spec.inference.level));
    with_intervals(&Grid::new("", 1, &["", "effect", shown.se_heading(), &interval], cells), &effects, shown, width)
}

/// Shows the verdict, intervals and first warnings, faded if they are an earlier spec's.
/// A failure, or the notice of blind mode, takes the place of the numbers.
pub fn draw(canvas: &mut Canvas, outer: Rect, session: &Session, blind: bool) {
    let focused = session.focus == Pane::Estimates;
    let stale = session.current().is_none();
    let subject = session.analysis.as_ref().map_or(String::new(), |analysis| {
        let outcome = &analysis.outcome;
        let measure = analysis.estimates[0].measure;
        let spelt = outer.width > 70 || measure != engine::inference::Measure::MeanDifference;
        format!(
            " · {}{}",
            cut(&outcome.label, 24),
            if spelt { format!(" · {}", measure.label()) } else { String::new() }
        )
    });
    let mut area =
        canvas.frame(outer, &format!("4 Estimates{subject}"), stale_mark(stale && session.analysis.is_some()), focused);
    let width = area.width as usize - 1;
    let inset = |area: Rect| Rect { x: area.x + 1, width: area.width - 1, ..area };
    if let Some(analysis) = session.analysis.as_ref().filter(|_| !blind && !matches!(session.step, Step::Failed(_))) {
        let Verdict { severity, message } = analysis.verdict();
        let style = match severity {
            _ if stale => MUTED,
            Severity::Serious => ALERT,
            _ => STRONG,
        };
        canvas.lines(inset(area), [line(cut(&message, width), style)]);
        area = below(area, 1);
    }
    let lines = match (&session.step, &session.analysis) {
        (Step::Failed(message), _) => {
            let mut lines = item(span("✗ ", ALERT), message, width, ALERT);
            if lines.len() >= area.height as usize {
                lines.truncate(area.height as usize - 1);
            }
            return canvas
                .lines(inset(area), lines.into_iter().chain([line("u undoes the change · w shows it all", MUTED)]));
        }
        _ if blind => paragraph(
            "Hidden. Settle the design on balance alone, then press b to reveal the estimates.",
            width,
            STRONG,
        ),
        (_, Some(analysis)) => rows(session, analysis, width, (area.height as usize).saturating_sub(1)),
        (Step::Stopped, None) => vec![line("Stopped. Press R to run it again.", PLAIN)],
        (_, None) => vec![line("Estimating…", MUTED)],
    };
    let estimands = session.analysis.as_ref().map_or(&[][..], |analysis| analysis.design().offer.estimands);
    let used = lines.len();
    for (position, text) in lines.into_iter().enumerate() {
        match position.checked_sub(1).and_then(|index| estimands.get(index)) {
            Some(&estimand) => {
                canvas.row(row_of(area, position), estimand as usize, text, estimand == session.estimand(), focused)
            }
            None => canvas.render(text, inset(row_of(area, position))),
        }
    }
    if stale && !blind {
        canvas.fade(area);
    }
    let roomy = area.height > 10;
    area = below(area, used + usize::from(roomy));
    if let Some(analysis) = session.current().filter(|_| roomy) {
        let estimate = analysis.estimate(session.estimand);
        let shown = Shown::for_estimate(&analysis.estimates[0]);
        let steps = [shown.optional(estimate.raw), shown.effect(estimate.uncorrected), shown.effect(estimate.estimate)];
        let corrected = if analysis.models.is_none() { String::new() } else { format!(" → corrected {}", steps[2]) };
        let story = format!(
            "{}: raw {} → matched {}{corrected} · p {}",
            estimate.estimand.name(),
            steps[0],
            steps[1],
            p_value(estimate.p_value)
        );
        canvas.lines(inset(area), [line(story, PLAIN)]);
        area = below(area, 2);
    }
    if let Some(teaser) = session.current().and_then(|analysis| super::study::teaser(analysis, session.estimand())) {
        canvas.lines(inset(area), [line(cut(&teaser, width), ACCENT)]);
        area = below(area, 1);
    }
    let warnings = session.warnings();
    let room = area.height as usize;
    let pressing: Vec<&Warning> = warnings.iter().filter(|warning| !warning.is_note()).collect();
    let mut lines = Vec::new();
    for (index, warning) in pressing.iter().enumerate().take(room) {
        // Each warning still to come keeps a line.
        let allowed = (room - lines.len()).saturating_sub(pressing.len() - index - 1).max(1);
        lines.extend(
            item(mark(warning), &cut(&warning.message(), allowed * (width - 2) - 8 * (allowed - 1)), width, PLAIN)
                .into_iter()
                .take(allowed),
        );
    }
    if session.step == Step::Stopped && session.analysis.is_some() {
        lines = vec![line("Stopped. Press R to run it again.", PLAIN)];
    }
    canvas.lines(inset(area), lines);
    if !pressing.is_empty() {
        let border = Rect { x: outer.x + 1, y: outer.bottom() - 1, width: outer.width - 3, height: 1 };
        let fix = session.first_cure().map_or("", |_| " F: follow advice ·");
        canvas.render(
            Line::from(span(
                format!("{fix} w: {} ", counted(pressing.len(), "warning")),
                ratatui::style::Style::reset(),
            ))
            .right_aligned(),
            border,
        );
    }
}
