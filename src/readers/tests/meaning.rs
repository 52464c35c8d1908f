//! Files are read as their authors meant them.

use super::*;
use crate::decoder::Decoder;
use crate::stored::{Stored, Variable};
use table::infer::Declared;

fn typed(stored: Stored, input: &str) -> Column {
    let input = toml::from_str(input).unwrap();
    crate::stored::assemble(
        "",
        vec![Variable { name: "v".into(), label: String::new(), stored }],
        &input,
        &Default::default(),
    )
    .unwrap()
    .columns
    .remove(0)
}

fn labelled(values: &[f64], labels: [(f64, &str); 2], input: &str) -> Column {
    let labels = labels.map(|(code, label)| (code, label.to_owned())).to_vec();
    typed(Stored::Numbers { values: values.to_vec(), digits: 53, labels }, input)
}

#[test]
fn labels_that_spell_numbers_are_those_numbers() {
    let encoded = labelled(&[1.0, 2.0], [(1.0, "0"), (2.0, "1")], "");
    assert_eq!([encoded.number(0), encoded.number(1)], [0.0, 1.0]);
}

#[test]
fn declared_text_is_labels_unless_it_has_many_values_or_the_user_says() {
    let text = |cells: &[String], declared, input| typed(Stored::Text(cells.iter().collect(), declared), input);
    let many: Vec<String> = (100..130).map(|number| format!("{number}.5")).collect();
    assert_eq!(text(&many[..5], Declared::Text, "").kind, Kind::Text);
    assert_eq!(text(&many[..5], Declared::Text, "numeric = ['v']").kind, Kind::Number);
    assert_eq!(text(&many, Declared::Text, "").doubt, Some(Doubt::MayBeCodes));
    assert_eq!(text(&many, Declared::Factor, "").kind, Kind::Text);

    let regions = ["NA", "Europe"].map(String::from);
    assert!(!text(&regions, Declared::Factor, "").is_blank(0));
    assert!(text(&regions, Declared::Text, "").note.unwrap().contains("`NA` is read as blank"));
    assert_eq!(texts(&read("icd,b\n038.9,1\n250.0,2\n"), "icd"), ["038.9", "250.0"]);
}

#[test]
fn missing_codes_match_whatever_the_precision() {
    let singles = [999.9_f32, 99_999_999.0, 9_999_999.0, 10_000_000.0, 999.8].map(f64::from).to_vec();
    let column = typed(
        Stored::Numbers { values: singles, digits: 24, labels: Vec::new() },
        "missing = [999.9, 99999999, 9999999]",
    );
    assert_eq!([0, 1, 2, 3, 4].map(|row| column.is_blank(row)), [true, true, true, false, false]);

    assert!(labelled(&[9.0, 1.0], [(9.0, "Refused"), (1.0, "Yes")], "missing = ['Refused']").is_blank(0));
    assert!(typed(Stored::Dates(vec![-25567.0]), "missing = ['1900-01-01']").is_blank(0));
}

#[test]
fn two_digit_years_get_their_century_or_an_error() {
    let dates =
        |cells: &str, input| read_with(format!("d,b\n{}", cells.replace(' ', ",1\n")), "data.csv", input).unwrap();
    let clear = dates("13/02/56 01/02/04 ", "");
    assert_eq!(texts(&clear, "d"), ["1956-02-13", "2004-02-01"]);
    assert!(clear.columns[0].note.as_ref().unwrap().contains("1956 to 2004"));

    assert_eq!(dates("13/02/38 01/02/31 ", "").columns[0].fault, Some(Fault::Century { row: 1 }));
    assert_eq!(texts(&dates("13/02/38 01/02/31 ", "latest_year = 2020"), "d"), ["1938-02-13", "1931-02-01"]);
    assert_eq!(date::parse_duration("P1DT06H00M00.0S"), Some(1.25));
}

#[test]
fn bands_are_levels_and_slips_are_still_faults() {
    let column = |last: &str| read(&format!("kids,b\n0,1\n1,1\n2,1\n{last},1\n")).columns.remove(0);
    for band in ["3+", "<1", "≥ 3", "3-5", "3 or more"] {
        assert_eq!((column(band).kind, column(band).fault), (Kind::Text, None), "{band}");
    }
    assert!(column("3O").fault.is_some());
}

#[test]
fn quotes_are_read_by_the_standard_first() {
    let cell = |field: &str| texts(&read(&format!("a,b,c\n1,{field},x\n2,{field},y\n")), "b").remove(0);
    assert_eq!(cell(r#""{""k"":""a\"",b"",""n"":1}""#), r#"{"k":"a\",b","n":1}"#);
    assert_eq!(cell(r#""C:\dir\""#), r"C:\dir\");
    assert_eq!(cell(r#""say \"hi\" twice""#), r#"say "hi" twice"#);
    assert_eq!(cell(r#""{\"a\":\"x\",\"b\":1}""#), r#"{"a":"x","b":1}"#);
    assert!(read_with("a,b\n1,2,5\n1,3,5\n", "data.csv", "").unwrap_err().to_string().contains("3 fields"));
}

#[test]
fn a_totals_row_is_left_out_unless_its_word_is_a_level() {
    let table = read("site,t,y\na,0,1\nb,1,2\nTotal,1,3\n");
    assert!(table.rows() == 2 && table.notes[0].contains("`Total`"));
    assert_eq!(read("grade,t,y\nAverage,0,1\nGood,1,2\nAverage,1,3\n").rows(), 3);
}

#[test]
fn spellings_of_one_label_are_merged_and_near_twins_are_named() {
    let table = read("site,b\nBogot\u{e1},1\nBogota\u{301},1\nSt Ann,1\nSt. Ann,1\nA-,1\nA,1\n1-12,1\n11-2,1\n");
    let categories = table.columns[0].categories(Case::Fold);
    assert_eq!((categories.levels.len(), categories.near_twins(Case::Fold)), (7, vec![["St Ann", "St. Ann"]]));
}

#[test]
fn one_bad_byte_spoils_nothing_and_the_users_encoding_reaches_spss() {
    let decoder = Decoder::new(&Default::default(), Some(encoding_rs::UTF_8)).unwrap();
    assert_eq!([decoder.decode(b"caf\xe9"), decoder.decode("café".as_bytes())], ["café"; 2]);
    assert!(decoder.note().unwrap().contains("windows-1252"));

    let mut file = fixture("table.sav");
    let at = memchr::memmem::find(&file, b"open").unwrap();
    file[at..at + 4].copy_from_slice(b"\xec\xee\xf0\xe5");
    assert_eq!(texts(&read_with(file, "table.sav", "encoding = 'windows-1251'").unwrap(), "arm")[0], "море");
}

#[test]
fn a_workbook_is_read_as_it_looks() {
    for name in ["book.xlsx", "book.xls"] {
        let table = read_with(fixture(name), name, "").unwrap();
        assert_eq!(texts(&table, "site"), ["north", "north", "south", "south"]);
        assert_eq!(texts(&table, "income"), ["3238", "950", "12000", "1100"]);
        assert_eq!(table.column("wait", "").unwrap().number(0), 1.5);
        assert!(table.notes.join(" ").contains("Hidden sheets") && table.notes.join(" ").contains("`Total`"));
        assert_eq!(read_with(fixture(name), name, "sheet = 'Old'").unwrap().rows(), 29);
    }
}

#[test]
fn a_word_or_a_unit_does_not_hide_a_decimal_comma() {
    for neighbour in [["12,5", "-"], ["12,5%", "3,25%"]] {
        let table = read(&format!("a\tb\n1.100\t{}\n2.250\t{}\n3.000\t{0}\n", neighbour[0], neighbour[1]));
        assert_eq!(table.columns[0].number(0), 1100.0);
    }
}

#[test]
fn a_slip_in_declared_text_and_a_time_zone_are_named() {
    let slip = typed(Stored::Text(["60", "61", "7O"].into_iter().collect(), Declared::Text), "");
    assert!(slip.note.unwrap().contains("`7O`"));
    assert!(typed(Stored::Dates(vec![0.0]).in_zone("Europe/Berlin"), "").note.unwrap().contains("UTC"));
}
