//! The Method pane.

use super::parts::line;
use crate::tui::app::MethodRow;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::parts::{Canvas, fit, row_of, span};
use crate::tui::app::{Hotspot, Session};
use crate::tui::keys::{Action, Pane};
use crate::tui::theme::{ACCENT, MUTED, PLAIN};

const NAME: u16 = 9;

/// Lists the main options, and the rest if they are unfolded, with their current choices, and makes each one's arrows clickable.
pub fn draw(canvas: &mut Canvas, outer: Rect, session: &mut Session) {
    let settings = session.method_rows();
    let focused = session.focus == Pane::Method;
    let area = canvas.frame(outer, "2 Method", Line::default(), focused);
    let shown = session.settings.window(settings.len(), area.height as usize);
    for (position, index) in shown.clone().enumerate() {
        let row = row_of(area, position);
        let setting = match settings[index] {
            MethodRow::Setting(setting) => setting,
            MethodRow::Fold { options, changed } => {
                let arrow = if session.shows_all_settings { '▾' } else { '▸' };
                let changed = if changed > 0 { format!(", {changed} set") } else { String::new() };
                let text = line(format!("{options} more{changed} {arrow}"), MUTED);
                canvas.row(row, index, text, index == session.settings.at, focused);
                canvas.hotspots.push((row, Hotspot::Control(Action::Enter)));
                continue;
            }
        };
        let current = setting.alternatives(&session.spec).into_iter().find(|choice| choice.current);
        let label = current.map(|choice| choice.label).unwrap_or_default();
        let spans = vec![
            span(fit(setting.name(), NAME.into()), PLAIN),
            span("‹ ", MUTED),
            span(&label, ACCENT),
            span(if label.len() < 17 { " ›" } else { "›" }, MUTED),
        ];
        canvas.row(row, index, Line::from(spans), index == session.settings.at, focused);
        canvas.hotspots.push((Rect { x: row.x + NAME + 1, width: 2, ..row }, Hotspot::Control(Action::Turn(-1))));
        canvas
            .hotspots
            .push((Rect { x: row.x + NAME + 3, width: label.len() as u16, ..row }, Hotspot::Control(Action::Enter)));
        canvas.hotspots.push((
            Rect { x: row.x + NAME + 3 + label.len() as u16, width: 2, ..row },
            Hotspot::Control(Action::Turn(1)),
        ));
    }
    canvas.more(outer, &shown, settings.len());
}
