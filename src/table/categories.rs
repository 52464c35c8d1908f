//! A column seen as labels: for arms, clusters, strata and categorical covariates.

use foldhash::HashMap;
use unicode_normalization::UnicodeNormalization;

use super::column::{Cells, Column, MISSING, Value};
use base::numbers::sort_key;
use base::words::{counted, quoted, quoted_list};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Case {
    Fold,
    Keep,
}

pub struct Categories {
    /// Each row's level, or [`MISSING`].
    pub codes: Vec<u32>,
    /// By number where the levels have numbers, and otherwise by text.
    pub levels: Vec<Value>,
    /// Says which spellings were merged.
    pub note: Option<String>,
}

/// Text in lower case and one Unicode form, with single plain spaces between its words.
pub fn fold(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase().nfc().collect()
}

impl Column {
    /// Makes a sorted level of each distinct value that occurs.
    /// Spellings that differ only in Unicode form, or in case under [`Case::Fold`], share a level.
    pub fn categories(&self, case: Case) -> Categories {
        let (codes, levels, note) = match &self.cells {
            Cells::Numbers(numbers) => {
                let (codes, distinct) = code_numbers(numbers);
                let levels = distinct.into_iter().map(|number| Value::new(self.spell(number), number));
                (codes, levels.collect(), self.on_numbers_spelt_twice())
            }
            Cells::Coded { codes, values } => self.merge_spellings(codes, values, case),
        };
        let mut categories = Categories { codes, levels, note };
        categories.sort();
        categories
    }

    fn on_numbers_spelt_twice(&self) -> Option<String> {
        let [one, other] = self.spellings.twice()?;
        Some(format!(
            "In {}, {} and {} count as one, since they are the same number. If they are two ids, put a letter before each.",
            quoted(&self.name),
            quoted(one),
            quoted(other)
        ))
    }

    fn merge_spellings(&self, codes: &[u32], values: &[Value], case: Case) -> (Vec<u32>, Vec<Value>, Option<String>) {
        let mut counts = vec![0usize; values.len()];
        codes.iter().filter(|&&code| code != MISSING).for_each(|&code| counts[code as usize] += 1);
        // The commonest spelling names the level.
        let mut order: Vec<usize> = (0..values.len()).filter(|&value| counts[value] > 0).collect();
        order.sort_by(|&a, &b| counts[b].cmp(&counts[a]).then_with(|| values[a].text.cmp(&values[b].text)));
        let mut known = HashMap::default();
        let mut levels = Vec::<Value>::new();
        let mut merged = Vec::new();
        let mut level_of = vec![MISSING; values.len()];
        for index in order {
            let value = &values[index];
            let key = match case {
                _ if value.code.is_some() => value.text.to_string(),
                Case::Fold => value.text.to_lowercase().nfc().collect(),
                Case::Keep => value.text.nfc().collect(),
            };
            let fresh = levels.len() as u32;
            level_of[index] = *known.entry(key).or_insert(fresh);
            if level_of[index] == fresh {
                levels.push(value.clone());
            } else if merged.last() != Some(&level_of[index]) {
                merged.push(level_of[index]);
            }
        }
        merged.sort_unstable();
        merged.dedup();
        let note = (!merged.is_empty()).then(|| {
            format!(
                "In {}, labels that differ only in case, outer spaces or Unicode form count as one ({}: {}). List the column in `input.keep_case` if case matters.",
                quoted(&self.name),
                counted(merged.len(), "level"),
                quoted_list(merged.iter().map(|&level| &levels[level as usize].text))
            )
        });
        (recode(codes, &level_of), levels, note)
    }
}

impl Categories {
    /// A level for each pair of levels that occurs.
    pub fn crossed(&self, other: &Self) -> Self {
        let pairs = self.codes.iter().zip(&other.codes).map(|(&ours, &theirs)| [ours, theirs]);
        let mut distinct: Vec<[u32; 2]> = pairs.clone().filter(|pair| !pair.contains(&MISSING)).collect();
        distinct.sort_unstable();
        distinct.dedup();

        let names = distinct.iter().map(|&[ours, theirs]| {
            format!("{} / {}", self.levels[ours as usize].text, other.levels[theirs as usize].text)
        });
        Self {
            codes: pairs.map(|pair| distinct.binary_search(&pair).map_or(MISSING, |code| code as u32)).collect(),
            levels: names.map(|name| Value::new(name, f64::NAN)).collect(),
            note: None,
        }
    }

    fn sort(&mut self) {
        let mut levels: Vec<(Value, usize)> = std::mem::take(&mut self.levels).into_iter().zip(0..).collect();
        levels.sort_by(|(a, _), (b, _)| a.number.total_cmp(&b.number).then_with(|| a.text.cmp(&b.text)));
        let mut rank = vec![0; levels.len()];
        levels.iter().zip(0..).for_each(|((_, old), new)| rank[*old] = new);
        self.codes = recode(&self.codes, &rank);
        self.levels = levels.into_iter().map(|level| level.0).collect();
    }
}

/// Replaces each code `c` by `new[c]`; a blank, or any code past the end of `new`, becomes [`MISSING`].
pub fn recode(codes: &[u32], new: &[u32]) -> Vec<u32> {
    codes.iter().map(|&code| new.get(code as usize).copied().unwrap_or(MISSING)).collect()
}

/// Each number's code, and the distinct numbers in order of appearance.
pub fn code_numbers(numbers: &[f64]) -> (Vec<u32>, Vec<f64>) {
    let mut known = HashMap::default();
    let mut distinct = Vec::new();
    let code = |&number: &f64| {
        if number.is_nan() {
            return MISSING;
        }
        *known.entry(sort_key(number)).or_insert_with(|| {
            distinct.push(number);
            distinct.len() as u32 - 1
        })
    };
    (numbers.iter().map(code).collect(), distinct)
}

impl Case {
    /// Case is ignored unless `input.keep_case` lists the column by its exact name.
    pub fn for_column(column: &Column, input: &crate::Input) -> Self {
        if input.keep_case.contains(&column.name) { Self::Keep } else { Self::Fold }
    }
}
