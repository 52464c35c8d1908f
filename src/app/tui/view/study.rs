//! The sheet of a study's parts, and the sheets for typing a formula or finding a command.

use ratatui::text::Line;

use super::choosing::typed;
use super::estimates::with_intervals;
use super::parts::{Text, cut, fit, line, paragraph, span, table};
use super::plots::{DOT, Strip};
use super::sheet::{NARROW, Sheet};
use super::trust::without;
use crate::tui::app::{App, Formula, Session};
use crate::tui::keys::Action;
use crate::tui::theme::{ALERT, ARMS, HEADING, MUTED, PLAIN, STRONG};
use base::arm::{Arm, ByArm};
use base::words::{Digits, p_value};
use engine::matching::Estimand;
use engine::numeric::summary::range;
use engine::study::Analysis;
use engine::study::Section;
use engine::study::over_time::PeriodMeans;
use report::tables::{Shown, arm_names};
use report::{parts, sections};

const PLOT_ROWS: usize = 9;

/// One line on what the sheet holds, if the study has any parts.
pub fn teaser(analysis: &Analysis, estimand: Estimand) -> Option<String> {
    let mut parts = Vec::new();
    for section in &analysis.sections {
        let p = section.layout().tests.map(|_| p_value(section.test_under(estimand).map(|wald| wald.p_value)));
        parts.push(section.words.summary.to_owned() + &p.map(|p| format!(" (p {p})")).unwrap_or_default());
    }
    parts.extend((!analysis.over_time.is_empty()).then(|| "trends over time".to_owned()));
    parts.extend(analysis.matched.lost.as_ref().map(|_| "lost outcomes".to_owned()));
    parts.extend(analysis.pooling.first().map(|pooling| format!("{} imputations", pooling.imputations)));
    (!parts.is_empty()).then(|| format!("S: {}", parts.join(", ")))
}

/// Trends over time, each section and the imputations, or advice if the study has none of them.
/// `None` until the current spec is estimated.
pub fn parts(session: &Session, width: usize) -> Option<Sheet> {
    let analysis = session.current()?;
    let estimand = session.estimand();
    let mut lines = over_time(analysis, estimand, width);
    for section in &analysis.sections {
        lines.extend(section_lines(section, analysis, estimand, width));
    }
    let balance = analysis.sections.iter().filter_map(|section| sections::balance(section, analysis));
    lines.extend(balance.flat_map(|grid| table(&grid, width)));
    let on_blanks = [parts::lost_outcomes(analysis), parts::imputations(analysis)];
    lines.extend(on_blanks.iter().flatten().flat_map(|grid| table(grid, width)));

    if lines.pop().is_none() {
        let advice = "This study has no subgroups, other outcomes, periods or imputations. Press Esc, then ctrl-p, and type part of what you want.";
        return Some(Sheet::message("Study", advice, []));
    }
    Some(Sheet::new(format!("Study · {}", estimand.name()), lines))
}

/// Rows on the main estimate's scale have their intervals drawn, in the room that their p-values would take.
fn section_lines(section: &Section, analysis: &Analysis, estimand: Estimand, width: usize) -> Vec<Text> {
    let mut grid = sections::grid(section, analysis, Some(estimand));
    if !section.words.headings.is_empty() {
        grid = without(grid, 0);
    }
    if !section.layout().is_on_main_scale {
        return table(&grid, width);
    }

    let mut grid = without(grid, section.words.headings.len() + 2);
    for heading in &mut grid.header {
        *heading = heading.replace("Worst SMD", "SMD");
    }
    for row in grid.rows.iter_mut().chain([&mut grid.header]) {
        row[0] = cut(&row[0], width / 5);
    }
    let rows = section.under(estimand).into_iter();
    let effects: Vec<_> = rows.map(|row| row.estimate().map(|own| (own.estimate, own.ci))).collect();

    let mut lines = vec![line(&grid.title, STRONG)];
    lines.extend(with_intervals(&grid, &effects, Shown::for_estimate(&analysis.estimates[0]), width));
    lines.extend(paragraph(&grid.note, width, PLAIN));
    lines.push(Line::default());
    lines
}

fn over_time(analysis: &Analysis, estimand: Estimand, width: usize) -> Vec<Text> {
    let periods: Vec<&PeriodMeans> = analysis.over_time.iter().filter(|means| means.estimand == estimand).collect();
    let Some(start) = periods.iter().position(|means| means.after_start) else { return Vec::new() };
    let (low, high) = range(periods.iter().flat_map(|means| [means.treated_mean, means.control_mean]).flatten());
    let row_of = |mean: f64| ((high - mean) / (high - low) * (PLOT_ROWS - 1) as f64).round() as usize;

    let axis = Strip::new((-0.3, periods.len() as f64 - 0.7), width.saturating_sub(12));
    let mut grid = vec![axis.clone().with(start as f64 - 0.5, '┊', MUTED); PLOT_ROWS];
    for (index, means) in periods.iter().enumerate() {
        let rows = ByArm { treated: means.treated_mean, control: means.control_mean }.map(|mean| mean.map(row_of));
        for (arm, row) in Arm::BOTH.into_iter().filter_map(|arm| Some((arm, rows[arm]?))) {
            let (sign, style) = if rows.control == rows.treated { ('◉', PLAIN) } else { (DOT[arm], ARMS[arm]) };
            grid[row] = grid[row].clone().with(index as f64, sign, style);
        }
    }

    let names = arm_names(analysis.cohort());
    let key = |arm: Arm| span(format!("{} {}  ", DOT[arm], cut(&names[arm], 16)), ARMS[arm]);
    let mut lines = vec![Line::from(vec![
        span("Matched means  ", STRONG),
        key(Arm::Treated),
        key(Arm::Control),
        span("◉ both  ┊ start", PLAIN),
    ])];
    let digits = Digits::for_scale(high - low);
    for (row, strip) in grid.iter().enumerate() {
        let value = if row % 4 == 0 {
            digits.plain(high - (high - low) * row as f64 / (PLOT_ROWS - 1) as f64)
        } else {
            String::new()
        };
        lines.push([vec![span(format!("{value:>9} │"), MUTED)], strip.spans()].concat().into());
    }
    let labels = axis.labels(periods.iter().enumerate().map(|(index, means)| (index as f64, means.period.clone())));
    lines.extend([line(format!("{:11}{}", "", labels.content), MUTED), Line::default()]);
    lines
}

/// The box for typing a filter or a derived column, with the names that Tab could complete and a preview or an error.
pub fn formula(formula: &Formula, session: &Session, blind: bool) -> Sheet {
    let (title, ask) = match formula.is_filter {
        true => ("Filter", "Keep the rows where, such as age >= 18 & region != 'north':"),
        false => ("Derive", "A new column, such as gain = after - before:"),
    };
    let names = format!("tab: {}", formula.completions().join("  "));
    let result = match formula.preview(session, blind) {
        _ if formula.text.is_empty() && !formula.is_filter => {
            let known: Vec<String> =
                session.spec.derive.iter().map(|(name, text)| format!("{name} = {text}")).collect();
            paragraph(&known.join("; "), NARROW, MUTED)
        }
        Ok(result) => paragraph(&result, NARROW, PLAIN),
        Err(error) => paragraph(&error.to_string(), NARROW, ALERT),
    };
    // A fixed height keeps the box still while the preview changes.
    let result = result.into_iter().chain(std::iter::repeat(Line::default())).take(4);
    Sheet::message(
        title,
        ask,
        [typed(&formula.text, NARROW), line(cut(&names, NARROW), MUTED), Line::default()].into_iter().chain(result),
    )
}

/// As much of a name as fits, up to a comma or a semicolon.
fn first_clauses(name: &str, room: usize) -> &str {
    let ends = name.match_indices([',', ';']).map(|(at, _)| at).chain([name.len()]);
    ends.filter(|&end| end <= room).max().map_or(name, |end| &name[..end])
}

/// The actions that match the typed `text`, each beside its keys.
pub fn palette(app: &App, text: &str, at: usize, width: usize) -> Sheet {
    let commands = app.commands_matching(text);
    let rows = commands.iter().map(|command| {
        Line::from(vec![
            span(fit(first_clauses(&command.name, width - 11), width - 11), PLAIN),
            span(format!(" {}", command.keys), HEADING),
        ])
    });
    let foot = match commands.get(at) {
        Some(command) if command.name.len() > width - 11 => paragraph(&command.name, width, MUTED),
        Some(_) => Vec::new(),
        None => vec![line("No action has those words.", MUTED)],
    };
    Sheet {
        head: vec![typed(text, width)],
        foot,
        click: Some(Some(Action::Enter)),
        ..Sheet::new("Find an action", rows.collect())
    }
}
