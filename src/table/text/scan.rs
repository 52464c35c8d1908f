//! Reads the body of a text file into columns, a piece per thread.

use std::borrow::Cow;

use super::layout::Layout;
use super::records::Records;
use crate::Decimal;
use crate::dictionary::Dictionary;
use crate::number::{self, Blanks, Marks};
use base::choice::Choice;
use base::error::{Cause, Failure, Result};
use base::job::Job;
use base::parallel;
use base::words::counted;

const PIECE_BYTES: usize = if cfg!(test) { 1 << 8 } else { 1 << 19 };

pub enum Gathered {
    Numbers(Vec<f64>, Marks),
    Text(Dictionary),
    /// Not wanted in this pass, or begun as numbers and found not to be.
    Skipped,
}

#[derive(Clone, Copy, PartialEq)]
enum Plan {
    Numbers,
    Text,
    Skip,
}

pub struct Scan {
    pub columns: Vec<Gathered>,
    pub line_jumps: Vec<(usize, usize)>,
    pub note: Option<String>,
}

#[derive(Default)]
struct Stretch {
    columns: Vec<Gathered>,
    rows: usize,
    lines: usize,
    line_jumps: Vec<(usize, usize)>,
    /// The line of a quoted field that holds what look like whole rows.
    swallowing: Option<usize>,
    /// What stopped the piece, at line `lines`.
    failure: Option<Snag>,
}

#[derive(Clone, Copy, PartialEq)]
enum Snag {
    OpenQuote,
    Fields(usize),
}

#[inline]
fn as_number(cell: &str, marks: &mut Marks, blanks: &Blanks) -> Option<f64> {
    let cell = cell.trim_ascii();
    number::plain(cell.as_bytes(), marks).or_else(|| blanks.holds(cell).then_some(f64::NAN))
}

impl Gathered {
    fn new(plan: Plan) -> Self {
        match plan {
            Plan::Numbers => Self::Numbers(Vec::new(), Marks::default()),
            Plan::Text => Self::Text(Dictionary::default()),
            Plan::Skip => Self::Skipped,
        }
    }

    #[inline]
    fn push(&mut self, cell: &str, blanks: &Blanks) {
        match self {
            Self::Numbers(numbers, marks) => match as_number(cell, marks, blanks) {
                Some(number) => numbers.push(number),
                None => *self = Self::Skipped,
            },
            Self::Text(dictionary) => dictionary.push(cell),
            Self::Skipped => {}
        }
    }

    fn join(plan: Plan, parts: Vec<Self>, rows: usize) -> Self {
        let mut whole = Self::new(plan);
        if let Self::Numbers(numbers, _) = &mut whole {
            numbers.reserve_exact(rows);
        }
        for part in parts {
            match (&mut whole, part) {
                (Self::Numbers(numbers, marks), Self::Numbers(more, other)) => {
                    numbers.extend(more);
                    marks.merge(other);
                }
                (Self::Text(dictionary), Self::Text(more)) => dictionary.append(more),
                _ => return Self::Skipped,
            }
        }
        if matches!(whole, Self::Numbers(_, marks) if marks.needs_text()) { Self::Skipped } else { whole }
    }

    /// The decimal mark that this column proves, or `None` if it shows none or could be read either way.
    pub fn decimal_evidence(&self, blanks: &Blanks) -> Option<Decimal> {
        match self {
            Self::Numbers(_, marks) => marks.mark().filter(|_| marks.settled),
            Self::Text(dictionary) => dictionary.decimal_evidence(blanks),
            Self::Skipped => None,
        }
    }
}

/// Reads every column, as numbers if the first rows are. One that turns out otherwise comes back skipped.
pub fn first_pass(layout: &Layout, blanks: &Blanks, job: &Job) -> Result<Scan> {
    let mut plans = vec![Plan::Numbers; layout.names.len()];
    let mut records = Records::new(layout.body, layout.dialect);
    let mut fields = Vec::new();
    while records.lines < 50 && records.read(&mut fields).unwrap_or(false) {
        for (plan, cell) in plans.iter_mut().zip(&fields) {
            if as_number(cell, &mut Marks::default(), blanks).is_none() {
                *plan = Plan::Text;
            }
        }
    }
    scan(layout, &plans, blanks, job)
}

/// Reads the chosen columns again, as text.
pub fn reread(
    layout: &Layout,
    blanks: &Blanks,
    columns: &mut [Gathered],
    job: &Job,
    chosen: impl Fn(&Gathered) -> bool,
) -> Result<()> {
    let plans: Vec<Plan> = columns.iter().map(|column| if chosen(column) { Plan::Text } else { Plan::Skip }).collect();
    if plans.contains(&Plan::Text) {
        let again = scan(layout, &plans, blanks, job)?.columns;
        columns
            .iter_mut()
            .zip(again)
            .filter(|pair| !matches!(pair.1, Gathered::Skipped))
            .for_each(|(old, new)| *old = new);
    }
    Ok(())
}

fn scan(layout: &Layout, plans: &[Plan], blanks: &Blanks, job: &Job) -> Result<Scan> {
    job.begin_pass(0.8, layout.body.len())?;
    let mut pieces: Vec<Stretch> =
        parallel::try_map(split(layout.body), |text| read_piece(text, layout, plans, blanks, job))?;
    // A cut inside a quoted field leaves the piece before it with an open quote.
    if pieces.iter().find_map(|piece| piece.failure) == Some(Snag::OpenQuote) {
        job.begin_pass(0.8, layout.body.len())?;
        pieces = vec![read_piece(layout.body, layout, plans, blanks, job)?];
    }
    let mut parts: Vec<Vec<Gathered>> = plans.iter().map(|_| Vec::new()).collect();
    let mut rows = 0;
    let mut line = layout.first_line;
    let mut line_jumps = Vec::new();
    let mut swallowing = None;
    for piece in pieces {
        if let Some(failure) = piece.failure {
            return Err(explain(failure, line + piece.lines, layout));
        }
        line_jumps.extend(piece.line_jumps.iter().map(|jump| (rows + jump.0, line + jump.1)));
        swallowing = swallowing.or(piece.swallowing.map(|within| line + within));
        rows += piece.rows;
        line += piece.lines;
        parts.iter_mut().zip(piece.columns).for_each(|(parts, part)| parts.push(part));
    }
    let columns = parallel::try_map(parts.into_iter().zip(plans), |(parts, &plan)| {
        job.check().map(|()| Gathered::join(plan, parts, rows))
    })?;
    let note = swallowing.map(|line| {
        format!("A quoted value on line {line} runs over lines that look like rows. If its quote is stray, remove it.")
    });
    Ok(Scan { columns, line_jumps, note })
}

fn split(mut body: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    while let Some(end) = body.as_bytes().get(PIECE_BYTES..).and_then(|rest| memchr::memchr(b'\n', rest)) {
        let (piece, rest) = body.split_at(PIECE_BYTES + end + 1);
        pieces.push(piece);
        body = rest;
    }
    pieces.push(body);
    pieces
}

fn read_piece(text: &str, layout: &Layout, plans: &[Plan], blanks: &Blanks, job: &Job) -> Result<Stretch> {
    let mut piece = Stretch { columns: plans.iter().map(|&plan| Gathered::new(plan)).collect(), ..Stretch::default() };
    let mut records = Records::new(text, layout.dialect);
    let mut fields = Vec::new();
    let is_empty = |cell: &Cow<str>| cell.trim().is_empty();
    let mut expected_line = None;
    let mut reported = 0;
    loop {
        if records.offset - reported >= PIECE_BYTES / 4 || records.offset == text.len() {
            job.advance(records.offset - reported)?;
            reported = records.offset;
        }
        piece.lines = records.lines;
        match records.read(&mut fields) {
            Ok(true) if fields.iter().all(is_empty) => continue,
            Ok(true) => {}
            Ok(false) => return Ok(piece),
            Err(_) => return Ok(Stretch { failure: Some(Snag::OpenQuote), ..piece }),
        }
        if fields.len() < layout.required || !fields.iter().skip(plans.len()).all(is_empty) {
            return Ok(Stretch { failure: Some(Snag::Fields(fields.len())), ..piece });
        }
        if expected_line.replace(piece.lines + 1) != Some(piece.lines) {
            piece.line_jumps.push((piece.rows, piece.lines));
        }
        let holds_rows = |cell: &Cow<str>| {
            cell.bytes().filter(|&byte| byte == layout.dialect.delimiter.byte()).count() + 1 >= layout.required
        };
        if records.lines > piece.lines + 1 && fields.iter().any(holds_rows) {
            piece.swallowing.get_or_insert(piece.lines);
        }
        for (index, column) in piece.columns.iter_mut().enumerate() {
            column.push(fields.get(index).map_or("", |cell| cell), blanks);
        }
        piece.rows += 1;
    }
}

fn explain(failure: Snag, line: usize, layout: &Layout) -> Failure {
    Failure::new(
        Cause::Data,
        match failure {
            Snag::OpenQuote => format!("line {line} opens a quote that is never closed. Close or remove it."),
            Snag::Fields(found) => format!(
                "line {line} has {}, and the header has {}, with the {} as delimiter. Mend the line (a value that holds the delimiter needs quotes), or set `input.delimiter` or `input.skip`.",
                counted(found, "field"),
                layout.required,
                layout.dialect.delimiter.name()
            ),
        },
    )
}
