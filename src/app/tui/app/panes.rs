//! Keys in the Method, Balance and Estimates panes.

use super::{App, Content, Session};
use crate::tui::keys::{Action, Pane};
use crate::tui::settings::Setting;
use engine::diagnostics::balance::Balance;
use engine::matching::Estimand;

/// A line of the Love plot: a covariate by its worst term, or one of its terms.
pub struct BalanceRow<'a> {
    pub terms: &'a [Balance],
    pub used: bool,
    pub inner: bool,
}

impl Session {
    /// The lines of the Love plot: covariates in use and then those left out, each with its terms if it is unfolded.
    /// Empty until there are matches.
    pub fn balance_rows(&self) -> Vec<BalanceRow<'_>> {
        let Some(matched) = &self.matched else { return Vec::new() };
        let left_out = Balance::under(self.left_out.as_deref().unwrap_or_default(), self.estimand());
        let mut rows = Vec::new();
        for (terms, used) in [(matched.balance_under(self.estimand), true), (left_out, false)] {
            let order = |groups: &mut Vec<&[Balance]>| {
                let worst =
                    |terms: &[Balance]| Balance::worst(terms).filter(|_| self.sorted).map_or(0.0, Balance::imbalance);
                groups.sort_by(|a, b| worst(b).total_cmp(&worst(a)));
            };
            let mut covariates = Balance::by_covariate(terms).collect();
            order(&mut covariates);
            for terms in covariates {
                rows.push(BalanceRow { terms, used, inner: false });
                if terms.len() > 1 && self.unfolded.contains(&terms[0].covariate) {
                    let mut levels = terms.chunks(1).collect();
                    order(&mut levels);
                    rows.extend(levels.into_iter().map(|terms| BalanceRow { terms, used, inner: true }));
                }
            }
        }
        rows
    }

    /// The option under the Method pane's cursor, or the last one if the list has since grown shorter.
    pub fn setting(&self) -> Setting {
        let shown = Setting::shown(&self.spec);
        shown[self.settings.at.min(shown.len() - 1)]
    }

    fn estimands(&self) -> &'static [Estimand] {
        self.matched.as_ref().map_or(self.spec.offer(), |matched| matched.design.offer).estimands
    }

    pub(super) fn turn_estimand(&mut self, by: isize) {
        let offered = self.estimands();
        if let Some(at) = offered.iter().position(|&estimand| estimand == self.estimand()).filter(|_| offered.len() > 1)
        {
            self.estimand = offered[(at as isize + by).rem_euclid(offered.len() as isize) as usize];
        }
    }
}

impl App {
    pub(super) fn in_pane(&mut self, action: Action) {
        let Some(session) = &mut self.session else { return };
        let covariate = |session: &Session| {
            session.balance_rows().get(session.balance.at).map(|row| row.terms[0].covariate.clone())
        };
        match (session.focus, action) {
            (Pane::Covariates, _) => self.in_covariates(action),
            (Pane::Method, Action::Move(by)) => session.settings.step(by, Setting::shown(&session.spec).len()),
            (Pane::Method, Action::Turn(by)) => self.turn_setting(by),
            (Pane::Method, Action::Enter) => {
                let setting = session.setting();
                let alternatives = setting.alternatives(&session.spec);
                self.offer(setting.name(), alternatives);
            }
            (Pane::Balance, Action::Move(by)) => session.balance.step(by, session.balance_rows().len()),
            (Pane::Balance, Action::Turn(by)) => session.turn_estimand(by),
            (Pane::Balance, Action::Sort) => session.sorted ^= true,
            (Pane::Balance, Action::Toggle) => {
                let Some(name) = covariate(session) else { return };
                session.balance.at =
                    session.balance_rows().iter().position(|row| row.terms[0].covariate == name).unwrap_or(0);
                if !session.unfolded.remove(&name) {
                    session.unfolded.insert(name);
                }
            }
            (Pane::Balance, Action::Enter) => {
                if let Some(column) = covariate(session).and_then(|name| session.data.table.position(&name, "").ok()) {
                    self.show(Content::Covariate(column, None));
                }
            }
            (Pane::Estimates, Action::Move(by)) => {
                let offered = session.estimands();
                let at = offered.iter().position(|&estimand| estimand == session.estimand()).unwrap_or(0);
                if offered.len() > 1 {
                    session.estimand = offered[at.saturating_add_signed(by).min(offered.len() - 1)];
                }
            }
            (Pane::Estimates, Action::Enter) if self.may_see_outcome() => self.show(Content::Estimate),
            _ => {}
        }
    }

    /// Moves to the next choice that is valid, and says why any was passed over.
    fn turn_setting(&mut self, by: isize) {
        let Some(session) = &mut self.session else { return };
        let alternatives = session.setting().alternatives(&session.spec);
        let now = alternatives.iter().position(|choice| choice.current).unwrap_or(0) as isize;
        let count = alternatives.len() as isize;
        let mut passed = None;
        for choice in (1..count).map(|step| &alternatives[(now + by * step).rem_euclid(count) as usize]) {
            match choice.refusal(self.blind) {
                Some(reason) => passed = passed.or(Some(format!("Not {}: {reason}", choice.label))),
                None => {
                    session.change(|spec| *spec = choice.spec.clone());
                    break;
                }
            }
        }
        passed.into_iter().for_each(|reason| self.note(reason));
    }
}
