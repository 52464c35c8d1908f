//! Cuts an expression into its words.

use super::{Checked, mistake};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Plus,
    Minus,
    Times,
    Over,
    Remainder,
    In,
    Power,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Word {
    Number(f64),
    Text(String),
    Name(String),
    /// A name in backquotes, which is a column's whatever it spells.
    OddName(String),
    Operator(Operator),
    Not,
    Open,
    Close,
    Comma,
    End,
}

pub struct Token {
    pub at: usize,
    pub word: Word,
}

/// The longer of two that begin alike comes first.
const OPERATORS: [(&str, Operator); 19] = {
    use Operator::*;
    [
        ("||", Or),
        ("|", Or),
        ("&&", And),
        ("&", And),
        ("==", Equal),
        ("!=", Unequal),
        ("~=", Unequal),
        ("<=", AtMost),
        (">=", AtLeast),
        ("<", Less),
        (">", Greater),
        ("+", Plus),
        ("-", Minus),
        ("**", Power),
        ("*", Times),
        ("/", Over),
        ("%%", Remainder),
        ("%in%", In),
        ("^", Power),
    ]
};

/// The tokens with their byte offsets, always closed by [`Word::End`]. An open quote or an unknown sign is a mistake.
pub fn cut(text: &str) -> Checked<Vec<Token>> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let at = text.len() - rest.len();
        let (word, length) = first_word(rest, at)?;
        tokens.push(Token { at, word });
        rest = rest[length..].trim_start();
    }
    tokens.push(Token { at: text.len(), word: Word::End });
    Ok(tokens)
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '.') || unicode_normalization::char::is_combining_mark(letter)
}

/// The word that `text` begins with, and its length.
fn first_word(text: &str, at: usize) -> Checked<(Word, usize)> {
    if let Some((sign, operator)) = OPERATORS.iter().find(|(sign, _)| text.starts_with(sign)) {
        return Ok((Word::Operator(*operator), sign.len()));
    }
    let name_length = text.find(|letter| !is_in_name(letter)).unwrap_or(text.len());

    match text.as_bytes() {
        [b'(', ..] => Ok((Word::Open, 1)),
        [b')', ..] => Ok((Word::Close, 1)),
        [b',', ..] => Ok((Word::Comma, 1)),
        [b'!' | b'~', ..] => Ok((Word::Not, 1)),
        [b'=', ..] => mistake(at, "write == to compare. Arguments take no names here."),
        &[quote @ (b'\'' | b'"' | b'`'), ..] => {
            let Some((inner, _)) = text[1..].split_once(char::from(quote)) else {
                return mistake(at, "this quote is never closed.");
            };
            Ok((if quote == b'`' { Word::OddName(inner.into()) } else { Word::Text(inner.into()) }, inner.len() + 2))
        }
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => match fast_float2::parse_partial(text) {
            Ok((number, length)) if length >= name_length => Ok((Word::Number(number), length)),
            _ => mistake(at, "this is not a number. If it is a column's name, put it in backquotes."),
        },
        _ if name_length > 0 => Ok((Word::Name(text[..name_length].into()), name_length)),
        _ if text.starts_with(['“', '”', '‘', '’']) => mistake(at, "use straight quotes."),
        _ => mistake(at, "this sign has no meaning here. Put a name that holds it in backquotes."),
    }
}
