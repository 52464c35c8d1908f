//! Opening a file, and picking up earlier work on it.

use std::sync::Arc;

use super::{App, Content, Question, Session, Step};
use crate::analysis::Cache;
use crate::error::Result;
use crate::job::Job;
use crate::sample::with_table_names;
use crate::source::Source;
use crate::spec::Spec;
use crate::tui::dataset::Dataset;
use crate::tui::guess;
use crate::tui::store::{self, Claim, State, Store};
use crate::tui::worker::Running;
use crate::words::counted;

fn is_incomplete(spec: &Spec) -> bool {
    spec.columns.outcome.is_none() || spec.columns.treatment.is_none() || spec.columns.covariates().next().is_none()
}

/// Reads the data, and guesses the roles if the spec lacks any.
fn read(
    source: &Source,
    spec: &mut Spec,
    place: impl FnOnce(&mut Spec, &Dataset) -> Result<()>,
    job: &Job,
) -> Result<(Dataset, bool)> {
    let data = Dataset::read(&source.data, spec, job)?;
    place(spec, &data)?;
    *spec = with_table_names(spec, &data.table)?;
    let incomplete = is_incomplete(spec);
    if incomplete {
        guess::roles(&data, spec, job)?;
    }
    Ok((data, incomplete))
}

impl App {
    pub(super) fn start_opening(&mut self, source: Source) -> Running {
        let overrides = self.overrides.clone();
        let work = move |job: &Job, _: &_| {
            let mut spec = source.spec.clone();
            let (data, incomplete) =
                read(&source, &mut spec, |spec, data| overrides.place_covariates(spec, &data.table), job)?;
            let levels = data.levels(spec.columns.cluster.as_deref(), job)?;
            Ok(Box::new(Session::new(source, data, spec, levels, incomplete)))
        };
        self.worker.start(work, |app, opened| {
            app.opening = None;
            match opened {
                Ok(session) => app.opened(*session),
                Err(error) if app.picker.is_some() => app.fail("Cannot open it", &error),
                Err(error) => app.fatal = Some(error),
            }
        })
    }

    fn opened(&mut self, session: Session) {
        if let Some(mut old) = self.session.take() {
            old.keep(self.blind, true);
        }
        if let Some(file) = session.source.spec_file.as_ref().filter(|_| session.source.found_beside) {
            self.note(format!("Using the spec {}.", file.display()));
        }
        let folder = self.state_home.as_ref().map(|home| store::folder(home, &session.source.data));
        let (earlier, problem) = folder.as_deref().map(Claim::latest).unwrap_or_default();
        let unchanged = |state: &State| {
            state.closed
                && state.checksum == session.data.table.checksum
                && state.spec.changes_from(&session.spec).is_empty()
        };
        let carries_on = earlier.as_ref().is_some_and(|(_, state)| unchanged(state) && !session.setting_up);
        (self.session, self.picker, self.overlay, self.searching) = (Some(session), None, None, false);
        self.overrides = Default::default();
        match earlier {
            Some((claim, state)) if !carries_on => {
                self.show(Content::Question(Question::Resume(claim, Box::new(state))))
            }
            earlier => self.resume(earlier),
        }
        problem.into_iter().for_each(|error| self.problem(error));
    }

    /// Takes up earlier work, or starts afresh and leaves it where it is.
    pub(super) fn resume(&mut self, earlier: Option<(Claim, State)>) {
        let Some(session) = &mut self.session else { return };
        let Some((claim, state)) = earlier else {
            let claim = self.state_home.as_ref().map(|home| Claim::fresh(&store::folder(home, &session.source.data)));
            session.store = claim.map(|claim| Store::new(claim, self.events.clone()));
            if session.setting_up && !session.data.table.sheets.is_empty() {
                self.choose_sheet();
            }
            return;
        };
        session.store = Some(Store::new(claim, self.events.clone()));
        (session.trials, session.reveals) = (state.trials, state.reveals);
        session.setting_up = is_incomplete(&state.spec) || session.trials.is_empty();
        session.change(|spec| *spec = state.spec);
        self.blind |= state.blind;
        let tried = counted(session.trials.len(), "spec");
        self.note(format!("Picked up your history of {tried}. Press h to see it."));
    }

    pub(super) fn start_reloading(&mut self) -> Option<Running> {
        let session = self.session.as_ref()?;
        let (source, mut spec) = (session.source.clone(), session.spec.clone());
        let work = move |job: &Job, _: &_| {
            let (data, incomplete) = read(&source, &mut spec, |_, _| Ok(()), job)?;
            Ok((data.levels(spec.columns.cluster.as_deref(), job)?, data, spec, incomplete))
        };
        Some(self.worker.start(work, |app, read| {
            let Some(session) = &mut app.session else { return };
            session.reload = false;
            match read {
                Ok((levels, data, spec, incomplete)) => {
                    let same = data.table.checksum == session.data.table.checksum;
                    (session.levels, session.data, session.spec) =
                        ((spec.columns.cluster.clone(), levels), Arc::new(data), spec);
                    (session.matched, session.analysis, session.left_out, session.cache) =
                        (None, None, None, Cache::default());
                    (session.changed_on_disk, session.setting_up) = (false, session.setting_up || incomplete);
                    session.what_if.clear();
                    session.restart();
                    app.overlay = None;
                    app.note(if same { "Read the file again." } else { "Read the file again: the data have changed." });
                }
                Err(error) => {
                    session.step = Step::Failed(error.to_string());
                    app.fail("Cannot read the data", &error);
                }
            }
        }))
    }
}
