use super::grid::Grid;
use super::*;
use crate::analysis::analyse;
use crate::analysis::tests::{WARDS, assert_close, edited, run, spec, table};
use crate::files::Existing;
use crate::job::Job;
use crate::matching::Estimand;

const HOSTILE: &str = "=<script>&|_%\\x";

fn export(csv: &str, changes: &str) -> (tempfile::TempDir, crate::Analysis) {
    let table = &table(csv);
    let folder = tempfile::tempdir().unwrap();
    let analysis = analyse(table, &spec(changes)).unwrap();
    let export = Export {
        analysis: &analysis,
        table,
        estimand: Estimand::Ate,
        trials: &[],
        reveals: &[],
        placebo: None,
        piped: None,
    };
    export.write(folder.path(), &[], Existing::Keep, &Job::default()).unwrap();
    (folder, analysis)
}

fn read(folder: &tempfile::TempDir, name: &str) -> String {
    std::fs::read_to_string(folder.path().join(name)).unwrap()
}

#[test]
fn exported_weights_and_matches_reproduce_the_uncorrected_estimate() {
    let csv = edited(WARDS, "age", |row, cell| if row == 4 { String::new() } else { cell("age") });
    for changes in ["matching.caliper=0.1", "matching.on=cluster", "matching.method=optimal"] {
        let (folder, analysis) = export(&csv, changes);
        let weights = table(&read(&folder, "weights.csv"));
        let matches = table(&read(&folder, "matches.csv"));
        let cell = |table: &crate::Table, name: &str, row: usize| table.column(name, "").unwrap().number(row);
        assert_eq!((weights.rows(), cell(&weights, "weight_att", 4)), (csv.lines().count() - 1, 0.0));
        for estimate in &analysis.estimates {
            let weight = |row, arm| {
                f64::from(cell(&weights, "treated", row) == arm)
                    * cell(&weights, &format!("weight_{}", estimate.estimand.name()), row)
            };
            let mean = |arm| {
                (0..weights.rows()).map(|row| weight(row, arm) * cell(&weights, "y", row)).sum::<f64>()
                    / (0..weights.rows()).map(|row| weight(row, arm)).sum::<f64>()
            };
            assert_close(mean(1.0) - mean(0.0), estimate.uncorrected, 1e-10);
        }
        let outcome = |name, link| cell(&weights, "y", cell(&matches, name, link) as usize - 1);
        let gaps = (0..matches.rows()).map(|link| {
            cell(&matches, "treated", link)
                * cell(&matches, "share", link)
                * (outcome("row", link) - outcome("partner_row", link))
        });
        let att = analysis.estimate(Estimand::Att);
        assert_close(gaps.sum::<f64>() / att.units as f64, att.uncorrected, 1e-10);
    }
}

#[test]
fn grouped_matches_name_the_same_partners() {
    let analysis = run(WARDS, "matching.on=cluster").unwrap();
    let mut bytes = Vec::new();
    csv::match_groups(analysis.cohort(), analysis.design().matches.lists().unwrap(), &mut bytes).unwrap();
    let text = String::from_utf8(bytes).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let partners = rows.iter().filter(|row| rows[0][3].split(' ').any(|group| group == row[2])).count();
    let first = analysis.cohort().source.iter().position(|&source| source == 0).unwrap();
    assert_eq!(partners, analysis.design().matches.partners_of(analysis.cohort(), first).count());
}

#[test]
fn a_users_text_stays_text_in_every_file() {
    let csv = edited(&WARDS.replace("north", HOSTILE), "ward", |_, cell| format!("{HOSTILE}{}", cell("ward")));
    let (folder, _) = export(&csv.replacen("cost", "weight_ate", 1), "");
    for name in ["report.html", "love.svg", "clusters.svg"] {
        assert!(
            read(&folder, name).contains("&lt;script&gt;&amp;") && !read(&folder, name).contains("<script"),
            "{name}"
        );
    }
    assert!(read(&folder, "tables.md").contains(r"=\<script\>\&\|\_%\\x"));
    assert!(read(&folder, "tables.tex").contains(r"=\textless{}script\textgreater{}\&\textbar{}\_\%\textbackslash{}x"));
    for name in ["weights.csv", "matches.csv", "clusters.csv"] {
        let text = read(&folder, name);
        assert!(text.contains("'=<script>") && !text.contains(",=") && !text.contains("\n="), "{name}");
    }
    assert!(
        read(&folder, "weights.csv")
            .lines()
            .next()
            .unwrap()
            .ends_with("weight_ate_input,months,died,weight_ate,weight_att,weight_atc")
    );
    assert_eq!(
        ["-1.5", "+2e3", "-A1", "@x", " =1", "-inf"].map(csv::inert),
        ["-1.5", "+2e3", "'-A1", "'@x", "' =1", "'-inf"]
    );
}

#[test]
fn wide_letters_keep_columns_in_line() {
    let grid = Grid::new(
        "",
        1,
        &["name", "n"],
        [["水深", "1"], ["e\u{301}té", "22"]].map(|row| row.map(String::from).to_vec()),
    );
    assert_eq!(grid.lines(), ["name   n", "水深   1", "e\u{301}té   22"]);
}

#[test]
fn the_methods_paragraph_is_true_to_the_spec() {
    let paragraph = |changes| methods::paragraph(&run(WARDS, changes).unwrap(), 0);
    insta::assert_snapshot!(paragraph("prepare.log=dose matching.weights={age=2}"));
    let pairs = paragraph(
        "columns.outcome=months columns.event=died matching.method=greedy matching.caliper=0.2 matching.exact=smoker",
    );
    insta::assert_snapshot!(pairs);
    assert_eq!(methods::references(&pairs).len(), 5);
}
