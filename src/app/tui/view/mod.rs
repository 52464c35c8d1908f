//! Draws the state. It changes nothing but scroll positions and the places that a click can reach.
//!
//! Each pane has a file, and draws on a [`Canvas`] with the pieces in `parts` and `plots`. A view over the
//! panes only builds a `Sheet` of lines, which `overlay` frames and scrolls.

mod balance;
mod bars;
mod choosing;
mod covariates;
mod designs;
mod detail;
mod estimates;
mod history;
mod map;
mod method;
mod overlay;
mod parts;
mod plots;
mod set_up;
mod sheet;
mod study;
mod trust;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::widgets::{Paragraph, Wrap};

use super::app::{App, Hotspot, Session};
use super::keys::Pane;
use super::theme::Theme;
use parts::Canvas;

const LEAST: (u16, u16) = (72, 20);

/// Draws one whole frame and records where a click can land.
/// A window that is too small gets only a request to enlarge it.
pub fn draw(frame: &mut Frame, app: &mut App, theme: Theme) {
    let area = frame.area();
    let mut canvas = Canvas { buffer: frame.buffer_mut(), hotspots: Vec::new() };
    if area.width < LEAST.0 || area.height < LEAST.1 {
        let note = format!(
            "This window is {} by {}. Please make it at least {} by {}; 80 by 24 is better. Your work is safe, and q quits.",
            area.width, area.height, LEAST.0, LEAST.1
        );
        canvas.render(Paragraph::new(note).wrap(Wrap { trim: true }), area);
    } else {
        let [top, body, hint, bottom] =
            Layout::vertical([1, area.height - 3, 1, 1].map(Constraint::Length)).areas(area);
        match (&mut app.picker, &mut app.session) {
            (Some(picker), _) => set_up::picker(&mut canvas, body, picker, app.searching),
            (_, Some(session)) if session.setting_up => {
                set_up::columns(&mut canvas, body, session, app.searching, app.blind)
            }
            (_, Some(session)) => panes(&mut canvas, body, session, app.searching, app.blind),
            _ => {}
        }
        overlay::reading(&mut canvas, body, app);
        if app.overlay.is_some() {
            canvas.hotspots.clear();
            overlay::draw(&mut canvas, body, app);
        }
        bars::header(&mut canvas, top, app);
        bars::hint(&mut canvas, hint, app);
        bars::footer(&mut canvas, bottom, app);
    }
    app.hotspots = canvas.hotspots;
    theme.finish(frame.buffer_mut());
}

fn panes(canvas: &mut Canvas, body: Rect, session: &mut Session, searching: bool, blind: bool) {
    let settings = super::settings::Setting::shown(&session.spec).len() as u16;
    let low = (body.height * 9 / 21).min(settings + 2).max(8);
    let [upper, lower] = Layout::vertical([Constraint::Fill(1), Constraint::Length(low)]).areas(body);
    let split = |area: Rect, left: u16| Layout::horizontal([Constraint::Length(left), Constraint::Fill(1)]).areas(area);
    let left = (body.width * 35 / 80).min(50);
    let [covariates, mut balance] = split(upper, left);
    let [method, estimates] = split(lower, if body.width < 110 { 32 } else { left });
    if let Some(spare) = balance.height.checked_sub(12).filter(|&spare| spare >= 14) {
        detail::overlap_pane(canvas, Rect { y: balance.y + spare, height: 12, ..balance }, session);
        balance.height = spare;
    }
    canvas.hotspots.extend([covariates, method, balance, estimates].into_iter().zip(Pane::ALL.map(Hotspot::Pane)));
    covariates::draw(canvas, covariates, session, searching, blind);
    method::draw(canvas, method, session);
    balance::draw(canvas, balance, session);
    estimates::draw(canvas, estimates, session, blind);
}
