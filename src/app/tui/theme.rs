//! Styles, and the last pass that fits a frame to the terminal's colours and character set.
//!
//! Only the terminal's own palette is used, with no background, so light and dark themes both work.

use base::arm::ByArm;
use ratatui::buffer::Buffer;
use ratatui::style::{Color, Modifier, Style};

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = Style::new().add_modifier(Modifier::BOLD);
pub const MUTED: Style = Style::new().add_modifier(Modifier::DIM);
pub const ACCENT: Style = Style::new().fg(Color::Cyan);
pub const HEADING: Style = ACCENT.add_modifier(Modifier::BOLD);
pub const ALERT: Style = Style::new().fg(Color::Red);
pub const GOOD: Style = Style::new().fg(Color::Green);
pub const SELECTED: Style = Style::new().add_modifier(Modifier::REVERSED);
pub const ARMS: ByArm<Style> = ByArm { control: Style::new().fg(Color::Magenta), treated: ACCENT };

/// Every sign that the views draw, with what stands for it in ASCII.
const SIGNS: [(&str, &str); 17] = [
    ("─", "-"),
    ("━", "="),
    ("│┃", "|"),
    ("╭╮╰╯┏┓┗┛┼", "+"),
    ("├", "["),
    ("┤", "]"),
    ("┊", ":"),
    ("●◆∙", "*"),
    ("○", "o"),
    ("◉", "@"),
    ("‹◂", "<"),
    ("›▸→", ">"),
    ("▾↓", "v"),
    ("·▁▔░", "."),
    ("▂▃▄▀", ":"),
    ("▅▆▇█", "#"),
    ("…", "~"),
];
const LETTERS: [(&str, &str); 5] = [("°", " "), ("Δ", "d"), ("✓", "+"), ("↑", "^"), ("✗", "x")];

#[derive(Debug, Clone, Copy)]
pub struct Theme {
    pub colour: bool,
    pub unicode: bool,
}

impl Theme {
    /// Colour unless `NO_COLOR` has a value, and Unicode only if the locale names UTF-8.
    pub fn from_environment() -> Self {
        let set = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
        let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(set).unwrap_or_default();
        Self { colour: set("NO_COLOR").is_none(), unicode: locale.to_lowercase().replace('-', "").contains("utf8") }
    }

    /// The last pass over a frame: it replaces control characters, and takes out colour and all but ASCII where the
    /// theme lacks them.
    pub fn finish(self, buffer: &mut Buffer) {
        for cell in &mut buffer.content {
            if !self.colour {
                cell.fg = Color::Reset;
            }
            if cell.symbol().chars().any(char::is_control) {
                cell.set_symbol("?");
            } else if !self.unicode && !cell.symbol().is_ascii() {
                let known = SIGNS.iter().chain(&LETTERS).find(|sign| sign.0.contains(cell.symbol()));
                let is_braille = cell.symbol().starts_with(|sign| ('\u{2800}'..='\u{28ff}').contains(&sign));
                cell.set_symbol(known.map_or(if is_braille { "." } else { "?" }, |sign| sign.1));
            }
        }
    }
}
