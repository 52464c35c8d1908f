//! Following a warning's advice.

use super::{App, Session, Step};
use engine::spec::Cure;
use engine::warning::Warning;

impl Session {
    /// The analysis's warnings, or the design's while there is no analysis of it.
    pub fn warnings(&self) -> Vec<Warning> {
        match (self.analysis.as_ref().filter(|_| self.step != Step::Matched), &self.matched) {
            (Some(analysis), _) => analysis.warnings.to_vec(),
            (None, Some(matched)) => matched.warnings.to_vec(),
            (None, None) => Vec::new(),
        }
    }

    /// The advice of the first warning that gives any and is more than a note.
    pub fn first_cure(&self) -> Option<Cure> {
        self.warnings().into_iter().filter(|warning| !warning.is_note()).flat_map(|warning| warning.cures).next()
    }

    /// Every warning's advice, in the order that the list of warnings numbers it.
    pub fn cures(&self) -> Vec<Cure> {
        self.warnings().into_iter().flat_map(|warning| warning.cures).collect()
    }
}

impl App {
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
