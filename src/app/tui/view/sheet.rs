//! The box that opens over the panes.

use super::parts::{Text, paragraph};
use crate::tui::keys::Action;
use crate::tui::theme::PLAIN;

/// Of a question or a message.
pub const NARROW: usize = 66;

#[derive(Default)]
pub struct Sheet {
    pub title: String,
    /// Above and below the lines, and never scrolled.
    pub head: Vec<Text>,
    pub foot: Vec<Text>,
    pub lines: Vec<Text>,
    /// What a click on a line does, if the lines are a list with a cursor.
    pub click: Option<Option<Action>>,
    /// For a long list that builds only the lines in view: where they start, and how many there are in all.
    pub part: Option<(usize, usize)>,
    pub narrow: bool,
}

impl Sheet {
    /// A wide box whose lines scroll as text, with no cursor, head or foot.
    pub fn new(title: impl Into<String>, lines: Vec<Text>) -> Self {
        Self { title: title.into(), lines, ..Self::default() }
    }

    /// A narrow box with `text` wrapped to fit, and then `more` as it is.
    pub fn message(title: &str, text: &str, more: impl IntoIterator<Item = Text>) -> Self {
        Self { narrow: true, ..Self::new(title, paragraph(text, NARROW, PLAIN).into_iter().chain(more).collect()) }
    }
}
