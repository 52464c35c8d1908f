//! The list of covariates, and the keys that change one.

use super::{App, Content, Prompt, Session};
use crate::tui::keys::Action;
use crate::tui::review::Doubt;
use crate::tui::settings::TransformChoice;
use base::words::quoted;
use engine::cohort::{is_ruled_out, touches_outcome};
use engine::matching::Knob;
use engine::spec::{Level, On, Spec};

fn toggle_in(list: &mut Vec<String>, name: &str) {
    let before = list.len();
    list.retain(|listed| listed != name);
    list.extend((list.len() == before).then(|| name.to_owned()));
}

impl Session {
    /// The positions of the columns whose names hold the search text, in any case; all of them if there is none.
    pub fn matching_filter(&self) -> impl Iterator<Item = usize> + '_ {
        let filter = self.filter.to_lowercase();
        (0..self.data.profiles.len())
            .filter(move |&column| filter.is_empty() || self.data.name(column).to_lowercase().contains(&filter))
    }

    /// Whether a role, such as outcome or treatment, bars it from being a covariate. Subgroup and weight do not.
    pub fn has_role(&self, column: usize) -> bool {
        self.spec.is_reserved(self.data.name(column))
    }

    /// Whether the spec lists it as a covariate, at either level.
    pub fn is_used(&self, column: usize) -> bool {
        self.spec.columns.level_of(self.data.name(column)).is_some()
    }

    /// The level that it is listed at, or else the one at which it varies.
    pub fn level(&self, column: usize) -> Level {
        let natural = if self.spec.columns.cluster.is_some() { self.levels.1[column] } else { Level::Unit };
        self.spec.columns.level_of(self.data.name(column)).unwrap_or(natural)
    }

    /// Whether it is or could be a covariate.
    pub fn is_candidate(&self, column: usize) -> bool {
        let could_be = self.data.unusable(column).is_none()
            && !is_ruled_out(&self.data.table.columns[column], &self.data.table, &self.spec.columns);
        !self.has_role(column) && (could_be || self.is_used(column))
    }

    /// Whether its values could give the result away, so that nothing is worked out for it unasked.
    pub fn touches_outcome(&self, column: usize) -> bool {
        touches_outcome(&self.data.table.columns[column], &self.data.table, &self.spec.columns)
    }

    /// Any reason not to make it a covariate unasked.
    pub fn doubt(&self, column: usize) -> Option<Doubt> {
        *self.review.as_ref()?.doubts.get(column).filter(|_| !self.has_role(column))?
    }

    /// Reads a column's numbers as categories, or as a quantity again.
    pub(super) fn toggle_categorical(&mut self, name: &str) {
        self.change(|spec| {
            TransformChoice::Plain.set(spec, name);
            toggle_in(&mut spec.columns.categorical, name);
        });
    }

    /// The columns in the Covariates pane, the cluster level first.
    pub fn listed(&self) -> Vec<usize> {
        let mut listed: Vec<usize> = self.matching_filter().filter(|&column| self.is_candidate(column)).collect();
        listed.sort_by_cached_key(|&column| {
            (self.level(column), !self.first.iter().any(|name| name == self.data.name(column)))
        });
        listed
    }

    /// The spec with these columns in use, or out of use.
    pub fn with_covariates(&self, columns: impl IntoIterator<Item = (usize, bool)>) -> Spec {
        let mut spec = self.spec.clone();
        columns.into_iter().for_each(|(column, used)| {
            spec.columns.set_covariate(self.data.name(column), used.then(|| self.level(column)))
        });
        if spec.columns.cluster_covariates.is_empty() {
            spec.matching.on = On::Both;
        }
        spec
    }

    /// Makes the column a covariate, or stops it being one, as one step that can be undone.
    pub fn toggle(&mut self, column: usize) {
        self.guesses_covariates = false;
        let toggled = self.with_covariates([(column, !self.is_used(column))]);
        self.change(|spec| *spec = toggled);
    }

    /// Turns on all that are shown and not doubtful, or off if they all are on.
    pub fn toggle_all(&mut self) {
        self.guesses_covariates = false;
        let mut listed = self.listed();
        listed.retain(|&column| self.is_used(column) || !self.doubt(column).is_some_and(Doubt::is_grave));
        let on = !listed.iter().all(|&column| self.is_used(column));
        let toggled = self.with_covariates(listed.into_iter().map(|column| (column, on)));
        self.change(|spec| *spec = toggled);
    }
}

impl App {
    pub(super) fn in_covariates(&mut self, action: Action) {
        let Some(session) = &mut self.session else { return };
        let listed = session.listed();
        session.covariates.step(if let Action::Move(by) = action { by } else { 0 }, listed.len());
        let Some(&column) = listed.get(session.covariates.at) else { return };
        let name = &session.data.name(column).to_owned();
        let declared = session.spec.columns.categorical.contains(name);
        let is_quantity = session.data.table.columns[column].is_quantity();
        match action {
            Action::Toggle => session.toggle(column),
            Action::ToggleAll if session.needs_review() => {
                self.note("Still looking at the columns. Try again in a moment.")
            }
            Action::ToggleAll => session.toggle_all(),
            Action::Enter => self.show(Content::Covariate(column, None)),
            Action::Exact => session.change(|spec| toggle_in(&mut spec.matching.exact, name)),
            Action::Transform if declared || !is_quantity => {
                self.problem(format!("{} holds categories, which take no transform.", quoted(name)))
            }

            Action::Limit if declared || !is_quantity => {
                self.problem(format!("{} holds categories. Press x to match on it exactly.", quoted(name)))
            }
            Action::Limit if !(session.spec.offer().has(Knob::Bins) || session.spec.offer().has(Knob::Caliper)) => {
                self.problem("This method takes no caliper and no bins. Choose another in pane 2.")
            }
            Action::Limit => {
                let key = if session.spec.offer().has(Knob::Bins) { "bins" } else { "calipers" };
                self.show(Content::Prompt(Prompt::SetKey, format!("matching.{key}.{name}=")));
            }
            Action::SwitchLevel if session.spec.columns.cluster.is_none() => {
                self.problem("There is no cluster column. Press r to choose one.")
            }
            Action::Weigh(_) if !session.spec.distance().takes_weights() => {
                self.problem("This distance takes no weights. Choose Mahalanobis or standardized.")
            }
            Action::Transform | Action::Weigh(_) if !session.is_used(column) => {
                self.problem(format!("{} is not in use. Press space first.", quoted(name)))
            }
            Action::Transform => session.change(|spec| {
                TransformChoice::ALL[(TransformChoice::chosen(spec, name) as usize + 1) % 3].set(spec, name)
            }),
            Action::Categorical => session.toggle_categorical(name),
            Action::SwitchLevel => {
                let other = if session.level(column) == Level::Unit { Level::Cluster } else { Level::Unit };
                session.change(|spec| spec.columns.set_covariate(name, Some(other)));
            }
            Action::Weigh(by) => {
                let weight = (session.spec.matching.weights.get(name).unwrap_or(&1.0) * 2f64.powi(by as i32))
                    .clamp(1.0 / 1024.0, 1024.0);
                session.change(|spec| {
                    spec.matching.weights.insert(name.clone(), weight);
                    spec.matching.weights.retain(|_, weight| *weight != 1.0);
                });
                self.note(format!("{} has weight {weight} in the distance.", quoted(name)));
            }
            _ => {}
        }
    }
}
