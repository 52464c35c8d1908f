//! Find a design: imbalance against the smallest detectable effect, and the list under it.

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
use report::designs::{DETECTABLE, IMBALANCE, label};

/// Of the labels left of the plot.
const MARGIN: usize = 6;
/// Of the three numbers in a line of the list.
const NUMBERS: usize = 27;
/// The plot reaches to this many times the smallest detectable effect.
const HOPELESS: f64 = 3.0;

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
    let (least, most) = range(ranked.iter().map(|one| one.standing.forecast.detectable));
    // A hopeless design would squeeze the rest together, so it stands at the edge.
    let most = most.clamp(1.1 * least, HOPELESS * least);
    let row_of = |imbalance: f64| rows - 1 - ((imbalance / worst).sqrt() * (rows - 1) as f64).round() as usize;

    let mut strips = vec![Strip::new((least, most), width - MARGIN); rows];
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
        strips[row] = strips[row].clone().with(standing.forecast.detectable.min(most), sign, style);
    }

    let mut lines = Vec::new();
    for (row, strip) in strips.iter().enumerate() {
        let tick = [worst, 0.0, THRESHOLD].into_iter().find(|&tick| row_of(tick) == row);
        let margin = format!("{:>4} │", tick.map_or(String::new(), |tick| cut(&format!("{tick:.2}"), 4)));
        lines.push([vec![span(margin, MUTED)], strip.spans()].concat().into());
    }
    let effects = [0.0, 1.0, 0.5, 0.25, 0.75].map(|share| least + share * (most - least));
    let labels = strips[0].labels(effects.map(|effect| (effect, format!("{effect:.2}"))));
    lines.push(Line::from(vec![span(fit("SDs", MARGIN), MUTED), labels]));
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
        format!("Worst SMD by effect detected  ● unbeaten  + best that keep {}  ○ yours", percent(MOST)),
        MUTED,
    )];
    head.extend(plot(&ranked, at, width, (height * 2 / 5).clamp(3, 16)));
    head.push(line(format!("  {}{:>9}{:>9}{:>9}", fit("design", room), "SMD", "detects", "drops"), MUTED));

    let lines = ranked.iter().map(|one| {
        let (sign, style) = mark(one);
        let standing = one.standing;
        let effect = DETECTABLE.plain(standing.forecast.detectable);
        let numbers =
            format!("{:>9}{effect:>9}{:>9}", IMBALANCE.plain(standing.worst_imbalance), count(standing.dropped));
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
