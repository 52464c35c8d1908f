//! What a column's name says of when it was measured. Names are only hints, so nothing is refused on them.

/// When a column was measured, beside the treatment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    Before,
    After,
}

const BEFORE: &[&str] = &[
    "pre", "pretest", "before", "base", "baseline", "bl", "prior", "previous", "prev", "lag", "initial", "start",
    "entry", "birth", "dob",
];
const AFTER: &[&str] = &["post", "posttest", "after", "endline", "followup", "fu", "final", "end", "exit"];

impl Timing {
    /// By a word such as `pre` or `post`.
    pub fn from_words(name: &str) -> Option<Self> {
        let words = words(name);
        let says_before = words.iter().any(|word| BEFORE.contains(&word.as_str()));
        let says_after = words.iter().any(|word| AFTER.contains(&word.as_str()));
        match (says_before, says_after) {
            (true, false) => Some(Self::Before),
            (false, true) => Some(Self::After),
            _ => None,
        }
    }
}

/// The name's runs of letters, in lower case. A capital after a small letter begins a word, as in `scorePre`.
pub fn words(name: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut last = ' ';
    for letter in name.chars() {
        if !letter.is_alphabetic() || (letter.is_uppercase() && last.is_lowercase()) {
            words.push(String::new());
        }
        if let Some(word) = words.last_mut().filter(|_| letter.is_alphabetic()) {
            word.extend(letter.to_lowercase());
        }
        last = letter;
    }
    words
}

/// A name that holds one number, as its letters and that number: `re78` is `re` in 78.
pub fn wave(name: &str) -> Option<(String, u64)> {
    let mut numbers = name.split(|letter: char| !letter.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let number = numbers.next()?.parse().ok()?;
    numbers.next().is_none().then(|| (words(name).concat(), number))
}

/// Whether one wave's number is earlier than another's. `None` if they could be years that cross a century, as 99 and 01.
pub fn comes_before(first: u64, second: u64) -> Option<bool> {
    let may_wrap = first.max(second) < 100 && first.abs_diff(second) > 50;
    (!may_wrap).then_some(first < second)
}

/// Whether two names have a word in common, as `weight_baseline` and `weight_6m` do.
pub fn share_a_word(first: &str, second: &str) -> bool {
    words(first).iter().any(|word| !word.is_empty() && words(second).contains(word))
}
