//! A column at a glance, for choosing its part in an analysis.

use super::{Case, Categories, Column, MISSING};
use base::numbers::range;

const BARS: usize = 10;

#[derive(Debug, Clone)]
pub struct Profile {
    pub blanks: usize,
    /// For a quantity, counted no further than [`Profile::MANY`].
    pub distinct: usize,
    /// Whether it is a quantity with values that are not whole.
    pub fractional: bool,
    /// Whether it looks like a name or number for each row.
    pub identifier: bool,
    /// A histogram for a quantity, and the commonest levels' counts otherwise.
    pub bars: Vec<usize>,
}

impl Profile {
    pub const MANY: usize = 100_000;

    /// Summarises all the rows, in at most ten bars. Infinite values count neither as distinct nor in the histogram.
    pub fn measure(column: &Column) -> Self {
        let rows = column.len();
        let blanks = (0..rows).filter(|&row| column.is_blank(row)).count();
        if !column.is_quantity() {
            let Categories { codes, levels, .. } = column.categories(Case::Fold);
            let mut bars = vec![0; levels.len()];
            codes.iter().filter(|&&code| code != MISSING).for_each(|&code| bars[code as usize] += 1);
            bars.sort_unstable_by(|a, b| b.cmp(a));
            bars.truncate(BARS);
            let identifier = Self::labels_name_rows(levels.len(), rows - blanks);
            return Self { blanks, distinct: levels.len(), fractional: false, identifier, bars };
        }
        let numbers = || (0..rows).map(|row| column.number(row)).filter(|number| number.is_finite());
        let mut seen = foldhash::HashSet::default();
        let distinct = numbers().filter(|number| seen.insert((number + 0.0).to_bits())).take(Self::MANY).count();
        let (low, high) = range(numbers());
        let mut bars = vec![0; distinct.min(BARS)];
        let count = bars.len();
        numbers()
            .for_each(|number| bars[(((number - low) / (high - low) * count as f64) as usize).min(count - 1)] += 1);
        Self {
            blanks,
            distinct,
            fractional: numbers().any(|number| number.fract() != 0.0),
            identifier: column.numbers_name_rows(),
            bars,
        }
    }

    /// Whether so many levels among so many rows leave next to nothing to match on.
    pub fn labels_name_rows(levels: usize, rows: usize) -> bool {
        (levels == rows && rows > 4) || (rows >= 20 && 10 * levels > 9 * rows)
    }
}

impl Column {
    /// Whether the header says that the column is an identifier.
    pub fn is_named_like_id(&self) -> bool {
        let name = self.name.to_lowercase();
        let mut words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let last = words.next_back().unwrap_or_default();
        let first = words.next().unwrap_or(last);
        let camel = self.name.ends_with("ID") || self.name.ends_with("Id");
        let known = [
            "(index)",
            "index",
            "unnamed: 0",
            "__index_level_0__",
            "rowid",
            "rownames",
            "seqn",
            "pid",
            "caseid",
            "mrn",
        ];
        camel || first == "id" || last == "id" || known.contains(&name.as_str())
    }

    /// Whether a quantity is really an identifier: whole numbers, all different, under a header that says so.
    pub fn numbers_name_rows(&self) -> bool {
        let mut seen = foldhash::HashSet::default();
        self.is_named_like_id()
            && self.len() > 4
            && (0..self.len())
                .map(|row| self.number(row))
                .all(|number| number.fract() == 0.0 && seen.insert(number.to_bits()))
    }

    /// Whether the rows of each group all hold the same value. Blanks are no evidence either way.
    pub fn is_constant_within(&self, groups: &Categories) -> bool {
        let labels = (!self.is_quantity()).then(|| self.categories(Case::Fold).codes);
        let mut first = vec![f64::NAN; groups.levels.len()];
        groups.codes.iter().enumerate().filter(|&(row, &group)| group != MISSING && !self.is_blank(row)).all(
            |(row, &group)| {
                let value = labels.as_ref().map_or_else(|| self.number(row), |codes| f64::from(codes[row]));
                let first = &mut first[group as usize];
                if first.is_nan() {
                    *first = value;
                }
                *first == value
            },
        )
    }
}
