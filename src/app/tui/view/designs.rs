//! Find a design: imbalance against effective size, and the list under it.

use super::parts::paragraph;
use ratatui::style::Style;
use ratatui::text::Line;

use super::parts::{Text, cut, fit, line, span};
use super::plots::Strip;
use super::sheet::Sheet;
use crate::tui::app::Designs;
use crate::tui::theme::{ACCENT, GOOD, MUTED, PLAIN, STRONG};
use base::words::{count, percent};
use engine::checks::designs::{MOST, Ranked};
use engine::diagnostics::balance::THRESHOLD;
use engine::numeric::summary::range;
use report::designs::{IMBALANCE, label};

/// Of the labels left of the plot.
const MARGIN: usize = 6;
/// Of the three numbers in a line of the list.
const NUMBERS: usize = 27;

fn mark(one: &Ranked) -> (char, Style) {
    if one.design.is_current {
        ('○', STRONG)
    } else if one.is_unbeaten {
        ('●', GOOD)
    } else if one.is_unbeaten_keeping_most {
        ('+', GOOD)
    } else {
        ('·', PLAIN)
    }
}

/// Imbalance rises as its square root, so that the well balanced designs stand apart.
fn plot(ranked: &[Ranked], chosen: usize, width: usize, rows: usize) -> Vec<Text> {
    let worst = range(ranked.iter().map(|one| one.standing.worst_imbalance)).1.max(2.0 * THRESHOLD);
    let largest = range(ranked.iter().map(|one| one.standing.effective_size)).1;
    let row_of = |imbalance: f64| rows - 1 - ((imbalance / worst).sqrt() * (rows - 1) as f64).round() as usize;

    let mut strips = vec![Strip::new((0.0, largest), width - MARGIN); rows];
    let mut order: Vec<usize> = (0..ranked.len()).collect();
    order.sort_by_key(|&index| {
        (
            index == chosen,
            ranked[index].design.is_current,
            ranked[index].is_unbeaten,
            ranked[index].is_unbeaten_keeping_most,
        )
    });
    for index in order {
        let standing = ranked[index].standing;
        let (sign, style) = if index == chosen { ('◉', ACCENT) } else { mark(&ranked[index]) };
        let row = row_of(standing.worst_imbalance);
        strips[row] = strips[row].clone().with(standing.effective_size, sign, style);
    }

    let mut lines = Vec::new();
    for (row, strip) in strips.iter().enumerate() {
        let tick = [worst, 0.0, THRESHOLD].into_iter().find(|&tick| row_of(tick) == row);
        let margin = format!("{:>4} │", tick.map_or(String::new(), |tick| cut(&format!("{tick:.2}"), 4)));
        lines.push([vec![span(margin, MUTED)], strip.spans()].concat().into());
    }
    let sizes = [0.0, 1.0, 0.5, 0.25, 0.75].map(|share| (share * largest, count((share * largest).round() as usize)));
    lines.push(Line::from(vec![span(fit("size", MARGIN), MUTED), strips[0].labels(sizes)]));
    lines
}

/// `None` until the first design is known.
pub fn draw(designs: &Designs, at: usize, progress: Option<String>, width: usize, height: usize) -> Option<Sheet> {
    let name = designs.estimand.name();
    let ranked = designs.search.ranked(designs.estimand);
    let Some(chosen) = ranked.get(at.min(ranked.len().saturating_sub(1))) else {
        return designs.is_done.then(|| {
            Sheet::message("Find a design", &format!("No design gives the {name}. Press left or right."), [])
        });
    };

    let room = width - NUMBERS - 2;
    let mut head = vec![line(
        format!("Worst SMD by effective size  ● unbeaten  + best that keep {}  ○ yours", percent(MOST)),
        MUTED,
    )];
    head.extend(plot(&ranked, at, width, (height * 2 / 5).clamp(3, 16)));
    head.push(line(format!("  {}{:>9}{:>9}{:>9}", fit("design", room), "SMD", "size", "drops"), MUTED));

    let lines = ranked.iter().map(|one| {
        let (sign, style) = mark(one);
        let standing = one.standing;
        let size = count(standing.effective_size.round() as usize);
        let numbers =
            format!("{:>9}{size:>9}{:>9}", IMBALANCE.plain(standing.worst_imbalance), count(standing.dropped));
        Line::from(vec![span(format!("{sign} "), style), span(fit(&label(&one.design.spec), room) + &numbers, PLAIN)])
    });
    let foot = paragraph(&format!("Drops {}.", chosen.standing.drops), width, STRONG);

    let state =
        progress.filter(|_| !designs.is_done).unwrap_or_else(|| format!("{} tried, outcome unseen", ranked.len()));
    Some(Sheet {
        head,
        foot,
        click: Some(None),
        ..Sheet::new(format!("Find a design · {name} · {state}"), lines.collect())
    })
}
