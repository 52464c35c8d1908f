//! Giving columns their roles.

use super::{App, Session};
use crate::cohort::infer_treated;
use crate::spec::{Label, Level, On, Spec};
use crate::table::Case;
use crate::tui::keys::{Action, Role};
use crate::tui::settings::{Alternative, TransformChoice};
use crate::words::{counted, quoted};

/// A treatment with more values than this is surely the wrong column.
const ARMS: usize = 50;

fn slot(spec: &mut Spec, role: Role) -> &mut Option<String> {
    match role {
        Role::Outcome => &mut spec.columns.outcome,
        Role::Event => &mut spec.columns.event,
        Role::Treatment => &mut spec.columns.treatment,
        Role::Cluster => &mut spec.columns.cluster,
    }
}

/// Takes the column out of every role, and undoes what depended on that role.
fn release(spec: &mut Spec, name: &str) {
    for role in [Role::Outcome, Role::Event, Role::Treatment, Role::Cluster] {
        slot(spec, role).take_if(|held| held == name);
    }
    if spec.columns.treatment.is_none() {
        spec.columns.treated = None;
        spec.columns.control = None;
    }
    if spec.columns.cluster.is_none() {
        let columns = &mut spec.columns;
        columns.unit_covariates.append(&mut columns.cluster_covariates);
        spec.matching.on = On::Both;
    }
}

fn assign(spec: &mut Spec, role: Role, name: &str) {
    let held = slot(spec, role).clone();
    held.iter().for_each(|held| release(spec, held));
    if held.as_deref() == Some(name) && role != Role::Outcome {
        return;
    }
    release(spec, name);
    spec.columns.set_covariate(name, None);
    spec.matching.exact.retain(|listed| listed != name);
    *slot(spec, role) = Some(name.to_owned());
    if role != Role::Outcome {
        TransformChoice::Plain.set(spec, name);
    }
    if let Some(time) = spec.columns.outcome.clone().filter(|_| spec.columns.event.is_some()) {
        TransformChoice::Plain.set(spec, &time);
        if let Some(method) = spec.method_that(|_| true).filter(|_| !spec.offer().survival) {
            spec.set_method(method);
        }
    }
}

impl Session {
    /// The question of which arm is which, if it is open, or if `again`.
    fn arms_question(&self, again: bool) -> Option<(String, Vec<Alternative>)> {
        let columns = &self.spec.columns;
        let column = self.data.table.column(columns.treatment.as_ref()?, "").ok()?;
        let arms = column.categories(Case::for_column(column, &self.spec.input));
        let treated =
            again || (columns.treated.is_none() && columns.control.is_none() && infer_treated(&arms).is_none());
        let many = arms.levels.iter().filter(|level| &*level.text != "NA").count() > 2;
        if !(treated || (many && columns.control.is_none())) || !(2..=ARMS).contains(&arms.levels.len()) {
            return None;
        }
        let alternative = |(level, code): (&crate::table::Value, u32)| {
            let mut spec = self.spec.clone();
            let label = Some(Label::Text(level.text.to_string()));
            if treated {
                spec.columns.treated = label;
                spec.columns.control = None;
            } else {
                spec.columns.control = label.filter(|label| Some(label) != columns.treated.as_ref()).map(Some)?;
            }
            let help = counted(arms.codes.iter().filter(|&&other| other == code).count(), "row");
            Some(Alternative { label: level.text.to_string(), help, spec, current: false })
        };
        let title =
            format!("Which value of {} is the {} arm?", column.name, if treated { "treated" } else { "control" });
        Some((title, arms.levels.iter().zip(0..).filter_map(alternative).collect()))
    }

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
                        let level = if session.spec.columns.cluster.as_ref() == Some(&name) {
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
            (columns.covariates().next().is_none(), "Choose at least one covariate with space, or all with a."),
        ];
        if let Some((_, hint)) = missing.into_iter().find(|need| need.0) {
            return self.problem(hint);
        }
        if let Some((title, arms)) = session.arms_question(false) {
            return self.offer(&title, arms);
        }
        session.end_set_up();
    }
}
