//! Choosing which levels of the treatment make each arm.

use base::arm::Arm;
use engine::cohort::infer_treated;
use engine::spec::{Label, Several};
use table::{Case, MISSING};

use super::roles::ARMS;
use super::{App, Content, Overlay, Session};
use crate::tui::keys::Action;

pub struct ArmPicker {
    pub column: String,
    pub arm: Arm,
    pub levels: Vec<ArmLevel>,
}

pub struct ArmLevel {
    pub label: String,
    pub rows: usize,
    pub is_ticked: bool,
}

impl Session {
    /// The question of which arm is which, if it is open, or if it is to be asked `again`.
    fn arm_picker(&self, again: bool) -> Option<ArmPicker> {
        let columns = &self.spec.columns;
        let column = self.data.table.column(columns.treatment.as_ref()?, "").ok()?;
        let categories = column.categories(Case::for_column(column, &self.spec.input));
        if !(2..=ARMS).contains(&categories.levels.len()) {
            return None;
        }

        let mut levels = Vec::new();
        for level in &categories.levels {
            levels.push(ArmLevel { label: level.text.to_string(), rows: 0, is_ticked: false });
        }
        for &code in categories.codes.iter().filter(|&&code| code != MISSING) {
            levels[code as usize].rows += 1;
        }

        let is_unnamed = columns.treated.is_none() && columns.control.is_none();
        if again || (is_unnamed && infer_treated(&categories).is_none()) {
            return Some(ArmPicker { column: column.name.clone(), arm: Arm::Treated, levels });
        }
        let treated = columns.treated.as_deref().unwrap_or_default();
        let has_more = levels.iter().filter(|level| level.label != "NA").count() > 1 + treated.len().max(1);
        levels.retain(|level| treated.iter().all(|taken| taken.to_string() != level.label));
        (has_more && columns.control.is_none()).then(|| ArmPicker {
            column: column.name.clone(),
            arm: Arm::Control,
            levels,
        })
    }
}

impl App {
    /// False if there is nothing to ask.
    pub(super) fn ask_for_arms(&mut self, again: bool) -> bool {
        let picker = self.session.as_ref().and_then(|session| session.arm_picker(again));
        picker.map(|picker| self.show(Content::Arms(picker))).is_some()
    }

    pub(super) fn in_arms(&mut self, action: Action) {
        let Some(Overlay { content: Content::Arms(picker), cursor }) = &mut self.overlay else { return };
        let levels = &mut picker.levels;
        match action {
            Action::Move(by) => cursor.step(by, levels.len()),
            Action::Toggle => levels[cursor.at].is_ticked ^= true,
            Action::ToggleAll => {
                let all = levels.iter().all(|level| level.is_ticked);
                levels.iter_mut().for_each(|level| level.is_ticked = !all);
            }
            Action::Enter if picker.arm == Arm::Treated && levels.iter().all(|level| level.is_ticked) => {
                self.problem("Leave at least one level for the controls.")
            }
            Action::Enter => {
                levels[cursor.at].is_ticked |= levels.iter().all(|level| !level.is_ticked);
                let ticked =
                    levels.iter().filter(|level| level.is_ticked).map(|level| Label::Text(level.label.clone()));
                let (arm, chosen) = (picker.arm, Several::gather(ticked));
                self.overlay = None;
                if let Some(session) = &mut self.session {
                    session.change(|spec| match arm {
                        Arm::Treated => (spec.columns.treated, spec.columns.control) = (chosen, None),
                        Arm::Control => spec.columns.control = chosen,
                    });
                }
                self.ask_for_arms(false);
            }
            _ => {}
        }
    }
}
