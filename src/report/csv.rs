//! CSV files that a spreadsheet will not run.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::Value;

use engine::cohort::{Cohort, as_measured};
use engine::matching::{Design, Estimand, PartnerLists};
use engine::numeric::finite;
use engine::road::Assessed;
use engine::shape::{Change, Sample};
use engine::spec::Role;
use engine::study::{Analysis, Matched};
use table::{Column, Kind, Table};

/// Text that a spreadsheet would take for a formula gets a leading apostrophe. Numbers stay as they are.
pub fn inert(text: &str) -> Cow<'_, str> {
    let start = text.trim_start_matches([' ', '\n']);
    let is_number = || start.parse::<f64>().is_ok() && start.contains(|c: char| c.is_ascii_digit());
    if start.starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_number() {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

pub(super) struct CsvWriter<'a>(csv::Writer<&'a mut dyn Write>);

impl<'a> CsvWriter<'a> {
    pub(super) fn new(out: &'a mut dyn Write) -> Self {
        Self(csv::Writer::from_writer(out))
    }

    pub(super) fn row<S: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = S>) -> io::Result<()> {
        cells.into_iter().try_for_each(|cell| self.0.write_field(inert(cell.as_ref()).as_bytes()))?;
        Ok(self.0.write_record(None::<&[u8]>)?)
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Records with the fields of their JSON form; `ci` becomes `ci_lower` and `ci_upper`.
pub fn records(records: &[impl Serialize], out: &mut dyn Write) -> io::Result<()> {
    let spell = |value: &Value| {
        value.as_str().map_or_else(|| if value.is_null() { String::new() } else { value.to_string() }, str::to_owned)
    };
    let mut sheet = CsvWriter::new(out);
    for (index, record) in records.iter().enumerate() {
        let Value::Object(fields) = serde_json::to_value(record)? else { continue };
        let split = |(name, value): (String, Value)| match name.as_str() {
            "ci" | "percent_change_ci" | "difference_ci" | "ratio_ci" | "band" | "bounds" => {
                vec![(format!("{name}_lower"), spell(&value[0])), (format!("{name}_upper"), spell(&value[1]))]
            }
            _ => vec![(name, spell(&value))],
        };
        let (names, cells): (Vec<String>, Vec<String>) = fields.into_iter().flat_map(split).unzip();
        if index == 0 {
            sheet.row(names)?;
        }
        sheet.row(cells)?;
    }
    sheet.finish()
}

/// Writes a header and every row, with blanks as empty cells and any formula made [`inert`].
pub fn table(table: &Table, out: &mut dyn Write) -> io::Result<()> {
    stacked(&[table.columns.iter().collect()], &[], &[], out)
}

/// A column of weights.csv that is not the user's. NaN is a blank.
struct Extra {
    name: String,
    values: Vec<f64>,
}

/// Where a user's column has the name of one of these, it is the user's that gets `_input` added.
/// Any other column of ours gets `_new` added instead.
const RESERVED: [&str; 3] = ["weight_ate", "weight_att", "weight_atc"];

/// Blocks of the same columns one under another, then `extra` columns. The `ids` keep the file's spelling.
fn stacked(blocks: &[Vec<&Column>], ids: &[&str], extra: &[Extra], out: &mut dyn Write) -> io::Result<()> {
    let mut names: Vec<String> = blocks[0].iter().map(|column| column.name.clone()).collect();
    for Extra { name, .. } in extra {
        let is_reserved = RESERVED.contains(&name.as_str());
        let suffix = if is_reserved { "_input" } else { "_new" };
        let mut free = name.clone();
        while names.contains(&free) {
            free += suffix;
        }
        if let Some(taken) = names.iter_mut().find(|taken| is_reserved && *taken == name) {
            std::mem::swap(taken, &mut free);
        }
        names.push(free);
    }

    let mut sheet = CsvWriter::new(out);
    sheet.row(names)?;
    let rows = blocks.iter().flat_map(|columns| (0..columns[0].len()).map(move |row| (columns, row)));
    for (line, (columns, row)) in rows.enumerate() {
        let added =
            extra.iter().map(|column| finite(column.values[line]).map(|value| value.to_string()).unwrap_or_default());
        let cells = columns
            .iter()
            .map(|own| if ids.contains(&&*own.name) { own.text_as_written(row) } else { own.text_to_export(row) });
        sheet.row(cells.chain(added.map(Cow::from)))?;
    }
    sheet.finish()
}

/// What weights.csv adds for each row of one cohort. `set` is the ATT's, where the sets differ by estimand.
fn extras(matched: &Assessed) -> Vec<Extra> {
    let design = &matched.design;
    let rows = 0..design.cohort.len();
    let name = |what: &str, estimand: Estimand| format!("{what}_{}", estimand.name().to_lowercase());
    let weights = |estimand: Estimand| {
        let weights = Some(design.weights(estimand)).filter(|weights| weights.estimand == estimand);
        Extra {
            name: name("weight", estimand),
            values: rows.clone().map(|row| weights.map_or(0.0, |weights| weights.in_own_arm(row))).collect(),
        }
    };
    let sets = |name: String, estimand: Estimand| {
        let set_of = |row| design.plan(estimand).sets()?.set_of(row);
        Extra { name, values: rows.clone().map(|row| set_of(row).map_or(f64::NAN, |set| set as f64 + 1.0)).collect() }
    };

    let mut extras: Vec<Extra> = Estimand::USUAL.map(weights).into();
    extras.push(Extra { name: "propensity".to_owned(), values: matched.scores.to_vec() });
    extras.push(sets("set".to_owned(), Estimand::Att));
    if let Some(chances) = &matched.chances {
        let arms = design.cohort.arm_numbers();
        extras.extend(arms.map(|arm| Extra { name: format!("propensity_{}", arm + 1), values: chances.of_arm(arm) }));
    }
    for plan in &design.plans {
        match plan.estimand {
            Some(Estimand::Ato) => extras.push(weights(Estimand::Ato)),
            Some(other @ (Estimand::Ate | Estimand::Atc)) if plan.sets().is_some() => {
                extras.push(sets(name("set", other), other))
            }
            _ => {}
        }
    }
    extras
}

/// Whether the imputations stand one after another in weights.csv, because their rows are not the file's own.
fn is_stacked(sample: &Sample) -> bool {
    sample.table.is_of_units() || sample.imputed.is_some()
}

/// The row of weights.csv, from 0, that holds a row of this sample.
fn line_of(sample: &Sample, rows_before: usize, row: u32) -> usize {
    sample.table.file_row(row).filter(|_| !is_stacked(sample)).map_or(rows_before + row as usize, |row| row as usize)
}

/// Every row of the file; or every unit of a panel, or the kept rows of each imputation that was made here.
/// A labelled outcome is written as the numbers that were analysed.
pub fn weights(analysis: &Analysis, out: &mut dyn Write) -> io::Result<()> {
    let imputations = &analysis.matched.imputations;
    let first = &analysis.matched.sample;
    let sources: Vec<&Table> = if is_stacked(first) {
        imputations.iter().map(|own| &*own.sample.table).collect()
    } else {
        vec![first.table.whole()]
    };
    let lines = sources.iter().map(|source| source.rows()).sum();

    let mut extra: Vec<Extra> = Vec::new();
    let mut rows_before = 0;
    for matched in imputations {
        let table = &matched.sample.table;
        for (position, Extra { name, values }) in extras(matched).into_iter().enumerate() {
            if position == extra.len() {
                let unused = if name.starts_with("weight") { 0.0 } else { f64::NAN };
                extra.push(Extra { name, values: vec![unused; lines] });
            }
            for (&source, value) in matched.design.cohort.source.iter().zip(values) {
                extra[position].values[line_of(&matched.sample, rows_before, source)] = value;
            }
        }
        rows_before += table.rows();
    }

    if first.imputed.is_some() {
        let numbers = sources.iter().zip(1..).flat_map(|(source, number)| vec![f64::from(number); source.rows()]);
        extra.push(Extra { name: "imputation".to_owned(), values: numbers.collect() });
    }

    let as_analysed = |source: &'_ Table| -> Vec<Column> {
        let is_measured = |column: &Column| {
            analysis.spec.role_of(&column.name).is_some_and(Role::is_outcome) && column.kind == Kind::Labelled
        };
        source.columns.iter().filter(|column| is_measured(column)).map(as_measured).collect()
    };
    let measured: Vec<Vec<Column>> = sources.iter().map(|source| as_analysed(source)).collect();
    let blocks = sources.iter().zip(&measured).map(|(source, measured)| {
        source
            .columns
            .iter()
            .map(|column| measured.iter().find(|own| own.name == column.name).unwrap_or(column))
            .collect()
    });
    let clusters = analysis.spec.columns.cluster.iter().flat_map(|names| names.iter());
    let ids: Vec<&str> = clusters.chain(&analysis.spec.panel.unit).map(String::as_str).collect();
    stacked(&blocks.collect::<Vec<_>>(), &ids, &extra, out)
}

/// A design whose matches are exported.
struct Linked<'a> {
    design: &'a Design,
    /// For one of a panel's cells: its start and period, and where its rows stand in the whole cohort.
    cell: Option<([&'a str; 2], &'a [u32])>,
}

/// The design itself, or those of a panel's cells.
fn linked(assessed: &Assessed) -> Vec<Linked<'_>> {
    let (Some(cells), Some(series)) = (&assessed.cells, &assessed.sample.series) else {
        return vec![Linked { design: &assessed.design, cell: None }];
    };
    let mut all = Vec::new();
    for planned in cells.iter() {
        if let (Ok(own), Change::To(period)) = (&planned.design, planned.cell.change) {
            let names = [series.start_name(planned.cell.start), &series.periods[period as usize]];
            all.push(Linked { design: &own.design, cell: Some((names, own.rows())) });
        }
    }
    all
}

/// How many pairs of a row and a partner there are, in the first imputation.
pub fn links(matched: &Matched) -> usize {
    let mut links = 0;
    for Linked { design, .. } in linked(matched) {
        let rows = 0..design.cohort.len() as u32;
        links += rows.map(|row| design.partner_count(design.offer.estimands[0], row)).sum::<usize>();
    }
    links
}

/// One line for each row and partner, and in a panel's cells for each start and period.
/// Rows are numbered from 1, as they stand in weights.csv.
pub fn matches(matched: &Matched, out: &mut dyn Write) -> io::Result<()> {
    let mut sheet = CsvWriter::new(out);
    let mut header = vec!["row", "treated", "cluster", "partner_row", "partner_cluster", "share", "distance"];
    header.extend(matched.geography.as_ref().map(|_| "km"));
    header.extend(matched.cells.iter().flat_map(|_| ["start", "period"]));
    header.extend(["arm", "partner_arm"].into_iter().filter(|_| matched.design.cohort.has_several_arms()));
    sheet.row(header)?;

    let mut rows_before = 0;
    for imputation in &matched.imputations {
        for linked in linked(imputation) {
            write_links(&linked, imputation, rows_before, &mut sheet)?;
        }
        rows_before += imputation.sample.table.rows();
    }
    sheet.finish()
}

fn write_links(linked: &Linked, whole: &Assessed, rows_before: usize, sheet: &mut CsvWriter) -> io::Result<()> {
    let Linked { design, cell } = *linked;
    let estimand = design.offer.estimands[0];
    let cohort = &whole.design.cohort;
    let in_whole = |row: u32| cell.map_or(row, |(_, rows)| rows[row as usize]) as usize;
    let number = |row: u32| (line_of(&whole.sample, rows_before, cohort.source[in_whole(row)]) + 1).to_string();
    let cluster =
        |row: u32| cohort.notes.clusters.get(cohort.cluster[in_whole(row)] as usize).map_or("", String::as_str);

    for row in design.matched_targets(estimand) {
        let mut partners: Vec<u32> = design.partners_of(estimand, row).collect();
        partners.sort_by_key(|&partner| cohort.source[in_whole(partner)]);
        let own = number(row);
        let treated = if cohort.number(in_whole(row)) == cohort.treated_arm() { "1" } else { "0" };
        for (&partner, part) in partners.iter().zip(design.parts_of(&partners)) {
            let share = part.to_string();
            let distance = design.distance(row, partner).to_string();
            let km =
                cohort.places.as_ref().map(|places| places[in_whole(row)].km_to(places[in_whole(partner)]).to_string());
            let cells = [&own, treated, cluster(row), &number(partner), cluster(partner), &share, &distance];
            let arms = [row, partner].map(|row| cohort.arm_label(cohort.number(in_whole(row))));
            let last = cell.map(|(names, _)| names).or(cohort.has_several_arms().then_some(arms));
            sheet.row(cells.into_iter().chain(km.as_deref()).chain(last.into_iter().flatten()))?;
        }
    }
    Ok(())
}

/// The same matches in little room: each row's group, and the groups whose rows are its partners.
pub fn match_groups(cohort: &Cohort, sample: &Sample, lists: &PartnerLists, out: &mut dyn Write) -> io::Result<()> {
    let mut sheet = CsvWriter::new(out);
    sheet.row(["row", "treated", "group", "partner_groups"])?;
    for row in cohort.in_file_order(&cohort.all_rows()).into_iter().map(|row| row as usize) {
        let group = lists.group_of[row];
        let partners: Vec<String> =
            lists.partners.get(group as usize).iter().map(|partner| (partner + 1).to_string()).collect();
        sheet.row(
            [line_of(sample, 0, cohort.source[row]) as u32 + 1, cohort.treated[row].into(), group + 1]
                .map(|number| number.to_string())
                .into_iter()
                .chain([partners.join(" ")]),
        )?;
    }
    sheet.finish()
}
