//! Labels that are different, and look as if they were meant to be the same.

use foldhash::HashMap;
use unicode_normalization::UnicodeNormalization;

use super::{Case, Categories};

impl Categories {
    /// Pairs such as `7` and `07`, `Bogota` and `Bogotá`, or `St Ann` and `St. Ann`.
    pub fn near_twins(&self, case: Case) -> Vec<[&str; 2]> {
        let mut first_with = HashMap::default();
        let mut twins = Vec::new();
        for level in self.levels.iter().filter(|level| level.code.is_none()) {
            let key =
                if level.number.abs() < 1e15 { (level.number + 0.0).to_string() } else { skeleton(&level.text, case) };
            if let Some(first) = first_with.get(&key).filter(|_| !key.is_empty()) {
                twins.push([*first, &*level.text]);
            } else {
                first_with.insert(key, &*level.text);
            }
        }
        twins
    }
}

/// A label without accents, spaces and punctuation, but for what changes its meaning: 1-12, -5, A-.
fn skeleton(label: &str, case: Case) -> String {
    let letters: Vec<char> = label.nfkd().filter(|letter| !('\u{300}'..='\u{36f}').contains(letter)).collect();
    let is_digit = |at: usize| letters.get(at).is_some_and(char::is_ascii_digit);

    let mut skeleton = String::new();
    for (at, &letter) in letters.iter().enumerate() {
        let is_slight = letter.is_whitespace() || ".,;:'’`\"_-–\u{ad}\u{200b}".contains(letter);
        let inside_number = is_digit(at + 1) && (at == 0 || is_digit(at - 1));
        let is_sign = letter == '-' && at + 1 == letters.len();
        if !is_slight || inside_number || is_sign {
            skeleton.push(letter);
        }
    }
    if case == Case::Fold { skeleton.to_lowercase() } else { skeleton }
}
