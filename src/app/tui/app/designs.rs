//! Finding a design: the results as they arrive, and the keys that choose among them.

use std::sync::Arc;

use super::{App, Content, Overlay};
use crate::tui::keys::Action;
use crate::tui::worker::Running;
use engine::checks::designs::Search;
use engine::matching::Estimand;
use report::designs::label;

pub struct Designs {
    pub search: Search,
    /// Its own, since other schemes offer estimands that the current one does not.
    pub estimand: Estimand,
    pub is_done: bool,
}

impl Designs {
    /// An empty list that is not yet done, which is the cue for the worker to start the search.
    pub fn begin(estimand: Estimand) -> Self {
        Self { search: Search::default(), estimand, is_done: false }
    }
}

impl App {
    /// Once the cursor has left the top, it stays on its design while the list changes around it.
    fn update_designs(&mut self, change: impl FnOnce(&mut Designs)) {
        let Some(Overlay { content: Content::Designs(designs), cursor }) = &mut self.overlay else { return };
        let chosen = designs
            .search
            .ranked(designs.estimand)
            .get(cursor.at)
            .filter(|_| cursor.at > 0)
            .map(|one| one.design.number);
        change(designs);
        let ranked = designs.search.ranked(designs.estimand);
        cursor.at = ranked.iter().position(|one| Some(one.design.number) == chosen).unwrap_or(0);
    }

    pub(super) fn start_search(&mut self, estimand: Estimand) -> Option<Running> {
        self.update_designs(|designs| designs.search = Search::default());
        let session = self.session.as_ref()?;
        let data = Arc::clone(&session.data);
        let spec = session.spec.clone();

        Some(self.start_job(
            move |job, post| {
                Search::run(&data.shaped, &spec, estimand, job, &|judged| {
                    let judged = judged.clone();
                    post.send(|app: &mut App| app.update_designs(|designs| designs.search.judged.push(judged)));
                })
            },
            |app, search| match search {
                Ok(search) => app.update_designs(|designs| *designs = Designs { search, is_done: true, ..*designs }),
                Err(error) => app.fail("That did not work", &error),
            },
        ))
    }

    pub(super) fn in_designs(&mut self, action: Action) {
        let Some(Overlay { content: Content::Designs(designs), cursor }) = &mut self.overlay else { return };
        let ranked = designs.search.ranked(designs.estimand);
        match action {
            Action::Back => self.overlay = None,
            Action::Move(by) => cursor.step(by, ranked.len()),
            Action::Turn(by) => self.update_designs(|designs| {
                let count = Estimand::ALL.len() as isize;
                designs.estimand = Estimand::ALL[(designs.estimand as isize + by).rem_euclid(count) as usize];
            }),
            Action::Enter => {
                let Some((chosen, session)) = ranked.get(cursor.at).zip(self.session.as_mut()) else { return };
                let mut adopted = chosen.design.spec.clone();
                if adopted.estimand() != designs.estimand {
                    adopted.inference.estimand = Some(designs.estimand);
                }
                let message = format!("Adopted {}. Press u to undo.", label(&adopted));
                session.change(|spec| *spec = adopted);
                self.overlay = None;
                self.note(message);
            }
            _ => {}
        }
    }
}
