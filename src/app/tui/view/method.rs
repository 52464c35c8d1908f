//! The Method pane.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::parts::{Canvas, fit, row_of, span};
use crate::tui::app::{Hotspot, Session};
use crate::tui::keys::{Action, Pane};
use crate::tui::settings::Setting;
use crate::tui::theme::{ACCENT, MUTED, PLAIN};

const NAME: u16 = 9;

/// Lists the options that bear on this spec with their current choices, and makes each one's arrows clickable.
pub fn draw(canvas: &mut Canvas, outer: Rect, session: &mut Session) {
    let settings = Setting::shown(&session.spec);
    let focused = session.focus == Pane::Method;
    let area = canvas.frame(outer, "2 Method", Line::default(), focused);
    let shown = session.settings.window(settings.len(), area.height as usize);
    for (position, index) in shown.clone().enumerate() {
        let current = settings[index].alternatives(&session.spec).into_iter().find(|choice| choice.current);
        let label = current.map(|choice| choice.label).unwrap_or_default();
        let spans = vec![
            span(fit(settings[index].name(), NAME.into()), PLAIN),
            span("‹ ", MUTED),
            span(&label, ACCENT),
            span(if label.len() < 17 { " ›" } else { "›" }, MUTED),
        ];
        let row = row_of(area, position);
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
