//! Finding an action by typing part of its name.

use super::{App, Request};
use crate::tui::keys::{self, Action, Context, Pane};
use crate::tui::settings::Setting;
use engine::spec::Role;

pub struct Command {
    pub name: String,
    /// The keys that do the same, if any.
    pub keys: &'static str,
    /// The pane that it acts in.
    pane: Option<Pane>,
    action: Action,
}

impl App {
    fn commands(&self) -> Vec<Command> {
        let Some(session) = &self.session else { return Vec::new() };
        let in_panes = [Context::Panes].into_iter().chain(Pane::ALL.map(Pane::context));
        let mut contexts: Vec<Context> = if session.setting_up { vec![Context::SetUp] } else { in_panes.collect() };
        contexts.push(Context::Anywhere);

        let mut commands: Vec<Command> = Vec::new();
        for binding in keys::in_contexts(&contexts) {
            let action = binding.action();
            let pane = Pane::ALL.into_iter().find(|pane| pane.context() == binding.context);
            let is_known = matches!(action, Action::Show(_)) && commands.iter().any(|known| known.action == action);
            if !is_known && !matches!(action, Action::Move(_) | Action::Palette) {
                let name = if pane.is_some() {
                    format!("{}: {}", binding.context.title(), binding.help)
                } else {
                    binding.help.to_owned()
                };
                commands.push(Command { name, keys: binding.shown, pane, action });
            }
        }

        let roles = [Role::Outcome, Role::OtherOutcome, Role::Subgroup, Role::Weight, Role::Imputation, Role::Score];
        let roles = roles.map(|role| (format!("Choose the {} column", role.name()), None, Action::Choose(role)));
        let settings = Setting::shown(&session.spec).into_iter().filter(|_| !session.setting_up).map(|setting| {
            let labels: Vec<String> =
                setting.alternatives(&session.spec).into_iter().map(|choice| choice.label).collect();
            (format!("{}: {}", setting.name(), labels.join(", ")), Some(Pane::Method), Action::List(setting))
        });
        commands.extend(roles.into_iter().chain(settings).map(|(name, pane, action)| Command {
            name,
            keys: "",
            pane,
            action,
        }));
        commands
    }

    /// Those whose names hold every word typed, the earliest mention first.
    pub fn commands_matching(&self, typed: &str) -> Vec<Command> {
        let typed = typed.to_lowercase();
        let mut commands = self.commands();
        commands.retain(|command| typed.split_whitespace().all(|word| command.name.to_lowercase().contains(word)));
        commands.sort_by_key(|command| command.name.to_lowercase().find(typed.trim()).unwrap_or(usize::MAX));
        commands
    }

    pub(super) fn run_command(&mut self, typed: &str, position: usize) -> Option<Request> {
        let command = self.commands_matching(typed).into_iter().nth(position)?;
        self.overlay = None;
        if let Some(pane) = command.pane {
            self.act(Action::Focus(pane));
        }
        self.act(command.action)
    }
}
