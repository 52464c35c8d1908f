//! Giving columns their roles.

use super::roles::{ARMS, assign, join, release};
use super::{App, Session};
use crate::tui::keys::Action;
use crate::tui::settings::Alternative;
use base::words::{counted, quoted};
use engine::spec::{Label, Level, Role};

impl Session {
    /// After the cluster column changes in set-up, each covariate goes to the level at which it varies.
    pub(super) fn place_covariates(&mut self) {
        let used: Vec<usize> = (0..self.levels.1.len())
            .filter(|&column| self.is_used(column) && self.levels.1[column] == Level::Cluster)
            .collect();
        used.into_iter()
            .for_each(|column| self.spec.columns.set_covariate(self.data.name(column), Some(Level::Cluster)));
    }
}

impl App {
    pub(super) fn in_set_up(&mut self, action: Action) {
        let Some(session) = &mut self.session else { return };
        let listed: Vec<usize> = session.matching_filter().collect();
        session.columns.step(if let Action::Move(by) = action { by } else { 0 }, listed.len());
        let column = listed.get(session.columns.at).map(|&column| (column, session.data.name(column).to_owned()));
        match (action, column) {
            (Action::Enter, _) => self.start(),
            (Action::ToggleAll, _) => session.toggle_all(),
            (Action::ChooseSheet, _) => self.choose_sheet(),
            (Action::Toggle, Some((column, name))) => {
                match session.data.unusable(column).filter(|_| !session.is_used(column)) {
                    Some(reason) => self.problem(format!("{} cannot be a covariate: {reason}.", quoted(&name))),
                    None if session.has_role(column) => {
                        let level = if session.spec.holders(Role::Cluster).contains(&name) {
                            Level::Unit
                        } else {
                            session.level(column)
                        };
                        session.change(|spec| {
                            release(spec, &name);
                            spec.columns.set_covariate(&name, Some(level));
                        });
                    }
                    None => session.toggle(column),
                }
            }
            (Action::Assign(Role::Treatment), Some((column, name))) => {
                let values = session.data.profiles[column].distinct;
                if !(2..=ARMS).contains(&values) {
                    return self.problem(format!(
                        "{} has {}, and a treatment needs two arms.",
                        quoted(&name),
                        counted(values, "value")
                    ));
                }
                let again = session.spec.columns.treatment.as_ref() == Some(&name);
                if !again {
                    session.change(|spec| assign(spec, Role::Treatment, &name));
                }
                session.arms_question(again).into_iter().for_each(|(title, arms)| self.offer(&title, arms));
            }
            (Action::Join(role), Some((_, name))) => session.change(|spec| join(spec, role, &name)),
            (Action::Assign(role), Some((_, name))) => session.change(|spec| assign(spec, role, &name)),
            _ => {}
        }
    }

    pub(super) fn choose_sheet(&mut self) {
        let Some(session) = &self.session else { return };
        let alternative = |name: &String| {
            let mut spec = session.source.spec.clone();
            spec.input.sheet = Some(Label::Text(name.clone()));
            Alternative { label: name.clone(), help: String::new(), spec, current: false }
        };
        match session.data.table.sheets.iter().map(alternative).collect::<Vec<_>>() {
            sheets if sheets.is_empty() => self
                .note("There is no other sheet to choose. If one is named in the spec, press : and set input.sheet."),
            sheets => self.offer("Which sheet?", sheets),
        }
    }

    /// Leaves set-up, once nothing is missing.
    fn start(&mut self) {
        let Some(session) = &mut self.session else { return };
        let columns = &session.spec.columns;
        let missing = [
            (columns.outcome.is_none(), "Choose the outcome: move to its column and press o."),
            (columns.treatment.is_none(), "Choose the treatment: move to its column and press t."),
            (
                columns.longitude.is_some() != columns.latitude.is_some(),
                "A place needs both a longitude (X) and a latitude (Y). Choose the other, or neither.",
            ),
            (columns.covariates().next().is_none(), "Choose at least one covariate with space, or all with a."),
        ];
        if let Some((_, hint)) = missing.into_iter().find(|need| need.0) {
            return self.problem(hint);
        }
        if let Some((title, arms)) = session.arms_question(false) {
            return self.offer(&title, arms);
        }
        if session.spec.panel.is_set() && session.spec.panel.start.is_none() {
            return self.choose_start();
        }
        session.end_set_up();
    }
}
