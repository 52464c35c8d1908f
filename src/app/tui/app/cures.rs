//! Following a warning's advice, and dismissing a caution.

use super::{App, Session, Step};
use crate::tui::settings::Alternative;
use engine::advice::Warnings;
use engine::spec::Cure;
use engine::warning::{Code, Severity, Warning};

impl Session {
    /// The analysis's warnings, or the design's while there is no analysis of it.
    pub fn all_warnings(&self) -> Option<&Warnings> {
        let of_analysis = self.analysis.as_ref().filter(|_| self.step != Step::Matched).map(|own| &own.warnings);
        of_analysis.or(self.matched.as_ref().map(|matched| &matched.warnings))
    }

    /// Those that bear on the question.
    pub fn warnings(&self) -> Vec<Warning> {
        self.all_warnings().map(|warnings| warnings.to_vec()).unwrap_or_default()
    }

    /// The spec without each caution, and with each dismissed one back.
    fn dismissals(&self) -> Vec<Alternative> {
        let Some(warnings) = self.all_warnings() else { return Vec::new() };
        let cautions = warnings.iter().filter(|warning| warning.severity == Severity::Caution);
        let mut choices = Vec::new();
        for warning in cautions.chain(&warnings.dismissed) {
            let mut spec = self.spec.clone();
            let dismissed = &mut spec.warnings.dismiss;
            let verb = if dismissed.iter().any(|dismissal| warning.is_named_by(dismissal)) {
                dismissed.retain(|dismissal| !warning.is_named_by(dismissal));
                "restore"
            } else {
                dismissed.push(warning.dismissal());
                "dismiss"
            };
            let label = format!("{verb} {}", warning.dismissal());
            choices.push(Alternative { label, help: warning.finding.clone(), spec, current: false });
        }
        choices
    }

    /// The advice of the first warning that gives any and is more than a note; or else the way to a shorter interval.
    pub fn first_cure(&self) -> Option<Cure> {
        let pressing =
            self.warnings().into_iter().filter(|warning| !warning.is_note() || warning.code == Code::Shorter);
        pressing.flat_map(|warning| warning.cures).next()
    }

    /// Every warning's advice, in the order that the list of warnings numbers it.
    pub fn cures(&self) -> Vec<Cure> {
        self.warnings().into_iter().flat_map(|warning| warning.cures).collect()
    }
}

impl App {
    pub(super) fn choose_dismissal(&mut self) {
        match self.session.as_ref().map(Session::dismissals).unwrap_or_default() {
            choices if choices.is_empty() => self.note("There is no caution to dismiss. A serious warning cannot be."),
            choices => self.offer("Dismiss a caution for good; the report will list it", choices),
        }
    }

    pub(super) fn follow(&mut self, cure: Option<Cure>) {
        let Some(session) = &mut self.session else { return };
        match cure {
            _ if session.current_design().is_none() => self.note("These warnings are of an earlier spec."),
            None => self.note("No warning gives such advice. Press w to list them."),
            Some(cure) => {
                session.change(|spec| *spec = cure.applied_to(spec));
                self.overlay = None;
                self.note(format!("Trying {cure}. u undoes it."));
            }
        }
    }
}
