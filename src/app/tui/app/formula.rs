//! Typing a derived column or a filter, with its names completed and its result in view.

use super::{App, Content, Session};
use base::error::{Result, refuse};
use base::words::{count, counted, listed, number};
use engine::cohort::touches_outcome;
use engine::shape::{Preview, preview};
use engine::spec::Spec;
use table::{Column, Profile, Table};

/// The preview is worked out at every key, so it looks at no more cells than this.
const PREVIEWED: usize = 400_000;

pub struct Formula {
    pub is_filter: bool,
    pub text: String,
    /// The first rows of the file, with the columns derived so far.
    sample: Table,
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '.')
}

impl Formula {
    /// Takes the file's first rows for the preview. A filter starts from the spec's own, and a derived column empty.
    pub fn begin(session: &Session, is_filter: bool) -> Self {
        let whole = session.data.table.whole();
        let rows: Vec<u32> = (0..whole.rows().min(PREVIEWED / whole.columns.len().max(1)) as u32).collect();
        let text = session.spec.prepare.keep.clone().filter(|_| is_filter).unwrap_or_default();
        Self { is_filter, text, sample: whole.at(&rows) }
    }

    /// Where the name that is being typed begins.
    fn last_name(&self) -> usize {
        let open_quote = self.text.rfind('`').filter(|_| self.text.matches('`').count() % 2 == 1);
        open_quote.unwrap_or_else(|| self.text.trim_end_matches(is_in_name).len())
    }

    /// The columns that the last word could become.
    pub fn completions(&self) -> Vec<&str> {
        let begun = self.text[self.last_name()..].trim_start_matches('`').to_lowercase();
        let names = self.sample.columns.iter().map(|column| column.name.as_str());
        names.filter(|name| name.to_lowercase().starts_with(&begun)).collect()
    }

    /// Completes the last word as far as its completions agree.
    pub fn complete(&mut self) {
        let completions = self.completions();
        let Some(first) = completions.first() else { return };
        let shared = first.char_indices().map(|(at, letter)| &first[..at + letter.len_utf8()]);
        let shared = shared
            .take_while(|begun| completions.iter().all(|name| name.starts_with(begun)))
            .last()
            .unwrap_or_default();

        let is_plain = shared.chars().all(is_in_name) && !shared.starts_with(|letter: char| letter.is_ascii_digit());
        let word = match (is_plain, completions.len()) {
            _ if shared.is_empty() => return,
            (true, _) => shared.to_owned(),
            (false, 1) => format!("`{shared}`"),
            (false, _) => format!("`{shared}"),
        };
        self.text.replace_range(self.last_name().., &word);
    }

    /// The new column's name, unless it is a filter, and the expression.
    fn parts(&self) -> Result<(Option<&str>, &str)> {
        match self.text.split_once('=') {
            _ if self.is_filter => Ok((None, self.text.trim())),
            Some((name, rest))
                if !name.trim().is_empty() && !name.ends_with(['<', '>', '!']) && !rest.starts_with('=') =>
            {
                Ok((Some(name.trim().trim_matches('`')), rest.trim()))
            }
            _ => refuse!(Spec, "write the new column's name, then =, then its expression."),
        }
    }

    fn applied_to(&self, spec: &Spec) -> Result<Spec> {
        let mut spec = spec.clone();
        match self.parts()? {
            (Some(name), expression) => spec.set_derived(name, expression),
            (None, expression) => spec.prepare.keep = Some(expression.to_owned()).filter(|text| !text.is_empty()),
        }
        Ok(spec)
    }

    /// What it would give, in words.
    pub fn preview(&self, session: &Session, blind: bool) -> Result<String> {
        let (name, expression) = self.parts()?;
        if expression.is_empty() {
            return Ok(name
                .map_or("Every row is kept.".to_owned(), |name| format!("With no expression, {name} is taken away.")));
        }
        let part = if self.sample.rows() < session.data.table.whole().rows() { "the first " } else { "" };
        let rows = format!("{part}{}", counted(self.sample.rows(), "row"));

        let (result, sources) = preview(&self.sample, name, expression, &session.spec.for_expressions(), blind)?;
        let mut columns = self.sample.columns.iter().filter(|column| sources.contains(&column.name));
        Ok(match result {
            _ if blind && columns.any(|column| touches_outcome(column, &self.sample, &session.spec.columns)) => {
                "It depends on the outcome, so blind mode hides its values.".to_owned()
            }
            Preview::Column(column) => format!("In {rows}: {}", describe(&column)),
            Preview::Filter(verdicts) => {
                let kept = count(verdicts.iter().filter(|&&verdict| verdict == Some(true)).count());
                let open = verdicts.iter().filter(|verdict| verdict.is_none()).count();
                let blanks = if open > 0 { format!(" A blank drops {}.", count(open)) } else { String::new() };
                format!("It keeps {kept} of {rows}.{blanks}")
            }
        })
    }
}

fn describe(column: &Column) -> String {
    let profile = Profile::measure(column);
    let spell = |row| {
        if profile.fractional && !column.is_blank(row) {
            number(column.number(row))
        } else {
            column.text(row).into_owned()
        }
    };
    let first = (0..column.len().min(5)).map(spell).map(|text| if text.is_empty() { "NA".to_owned() } else { text });
    let numbers: Vec<f64> = (0..column.len()).map(|row| column.number(row)).filter(|number| !number.is_nan()).collect();
    let mean = if column.kind == table::Kind::Number {
        format!(", mean {}", number(engine::numeric::summary::mean(&numbers)))
    } else {
        String::new()
    };
    format!(
        "{}, … ({}, {}{mean}).",
        listed(first),
        counted(profile.distinct, "value"),
        counted(profile.blanks, "blank")
    )
}

impl App {
    /// One that is wrong stays open, with the reason under it.
    pub(super) fn submit_formula(&mut self) {
        let (Some(Content::Formula(formula)), Some(session)) =
            (self.overlay.as_ref().map(|overlay| &overlay.content), &mut self.session)
        else {
            return;
        };
        let checked = formula.applied_to(&session.spec).and_then(|spec| {
            let mut alone = Spec { panel: Default::default(), ..spec.clone() };
            alone.columns.imputation = None;
            let file = &session.data.file;
            // A filter may well keep none of a large file's first rows.
            if formula.sample.rows() < file.rows() {
                return formula.preview(session, true).map(|_| spec);
            }
            alone.shape(file).map(|_| spec)
        });

        match checked {
            Ok(spec) => {
                session.change(|old| *old = spec);
                self.overlay = None;
            }
            Err(error) => self.problem(error),
        }
    }
}
