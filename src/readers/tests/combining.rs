//! Stacking, joining and lengthening tables.

use base::job::Job;
use table::column::Cells;
use table::combine::{Key, Wide};
use table::{Column, Fault, Input, Kind, Table, Value};

fn read(name: &str, csv: &str) -> Table {
    crate::from_bytes(csv.as_bytes(), name, &Input::default(), &Job::default()).unwrap()
}

/// A column's cells, with `_` for a blank.
fn cells(table: &Table, name: &str) -> String {
    let column = table.column(name, "").unwrap();
    let cells = (0..table.rows()).map(|row| if column.is_blank(row) { "_".into() } else { column.text(row) });
    cells.collect::<Vec<_>>().join(" ")
}

/// A table of one labelled column `k`, with a row for each label, and a column `v` that counts from 1.
fn labelled(name: &str, labels: &[(f64, &str)]) -> Table {
    let values =
        labels.iter().map(|&(code, text)| Value { code: Some(code.to_string().into()), ..Value::new(text, code) });
    let codes = (0..labels.len() as u32).collect();
    let key = Column::new("k", Kind::Labelled, Cells::Coded { codes, values: values.collect() });
    let counts = Column::of_numbers("v", (1..=labels.len()).map(|count| count as f64).collect());
    Table { checksum: name.to_owned(), ..Table::of_columns(name, vec![key, counts]) }
}

fn by(name: &str) -> Key {
    Key::One(name.to_owned())
}

#[test]
fn stacked_columns_go_by_name_and_each_row_remembers_its_file() {
    let second = read("b.csv", "Z,y,new\nc,3,9\n");
    let table = read("a.csv", "y,z,old\n1,a,7\n2,b,8\n").stacked(&[second]).unwrap();
    let found = ["y", "z", "old", "new", "source"].map(|name| cells(&table, name));
    assert_eq!(found, ["1 2 3", "a b c", "7 8 _", "_ _ 9", "a.csv a.csv b.csv"]);
    assert!(table.column("old", "").unwrap().note.as_ref().unwrap().contains("no `old` in `b.csv`"));
    assert_eq!(table.place(2), "row 1 (line 2 of b.csv)");
}

#[test]
fn stacked_numbers_keep_their_spellings_and_two_of_one_number_are_told_of() {
    let cases = [
        ("1.10 2.25", "1.1 2.5", "1.10 2.25 1.10 2.5", true),
        ("1.10 2.25", "3.00 4.50", "1.10 2.25 3.00 4.50", false),
        ("1.10 2.25", "3.0 4.5", "1.10 2.25 3.0 4.5", false),
        ("1.0 2.0", "1 3", "1 2 1 3", false),
        ("1.00 2.50", "1 3", "1.00 2.50 1.00 3", false),
        ("7E0 12E3", "007 012000", "7 12000 007 012000", false),
        ("1.0 2.0", "1 A7", "1 2 1 A7", false),
        ("1.0 2.0", "1.0 A7", "1.0 2 1.0 A7", false),
        ("1.10 2.25", "1.10 A7", "1.10 2.25 1.10 A7", false),
        ("-0.0 1.5", "0.00 2.50", "0.0 1.5 0.0 2.50", false),
    ];
    for (first, second, expected, is_told) in cases {
        let file = |name, ids: &str| read(name, &format!("id,y\n{},1\n", ids.replace(' ', ",1\n")));
        let table = file("a.csv", first).stacked(&[file("b.csv", second)]).unwrap();
        let id = table.column("id", "").unwrap();
        assert_eq!([0, 1, 2, 3].map(|row| id.text_to_export(row)).join(" "), expected);
        assert_eq!(id.categories(table::Case::Fold).note.is_some(), is_told, "{expected}");
    }
}

#[test]
fn types_that_clash_spoil_only_their_column() {
    let table =
        read("a.csv", "y,day,blank\n1,2020-01-01,\n").stacked(&[read("b.csv", "y,day,blank\nlow,5,x\n")]).unwrap();
    let fault = |name| table.column(name, "").unwrap().fault.clone();
    assert_eq!(fault("y"), Some(Fault::Clash("numbers in a.csv and text in b.csv".into())));
    assert_eq!(fault("day"), Some(Fault::Clash("dates in a.csv and numbers in b.csv".into())));
    assert_eq!(fault("blank"), None);
}

#[test]
fn plain_codes_take_another_files_labels_unless_two_files_label_them_apart() {
    let first = || labelled("a.dta", &[(0.0, "no"), (1.0, "yes")]);
    assert_eq!(cells(&first().stacked(&[read("b.csv", "k,v\n1,5\n2,5\n")]).unwrap(), "k"), "no yes yes 2");
    let reversed = first().stacked(&[labelled("b.dta", &[(0.0, "yes"), (1.0, "no")])]).unwrap();
    assert!(matches!(reversed.columns[0].fault, Some(Fault::Clash(_))));
}

#[test]
fn a_file_is_not_stacked_on_itself_or_on_a_stranger() {
    let refusal = |csv| read("a.csv", "y,z\n1,2\n").stacked(&[read("b.csv", csv)]).unwrap_err().to_string();
    assert!(refusal("y,z\n1,2\n").contains("every row of b.csv is in a.csv too"));
    assert!(refusal("z,y\n2,1.0\n").contains("every row of b.csv is in a.csv too"));
    assert!(refusal("p,q\n1,2\n").contains("b.csv has none of the columns"));
}

#[test]
fn keys_agree_across_formats() {
    let areas = labelled("areas.dta", &[(7.0, "north"), (8.0, "south")]);
    for keys in ["8,1\n7,1\n", "8.0,1\n7.0,1\n", "south,1\nnorth,1\n"] {
        assert_eq!(cells(&read("a.csv", &format!("k,y\n{keys}")).joined(&areas, &by("k")).unwrap(), "v"), "2 1");
    }

    let yearly = read("b.csv", "id,year,v\n1,2001,5\n1,2002,6\n2,2001,7\n");
    let key = Key::Renamed([("k", "id"), ("year", "year")].map(|(ours, theirs)| (ours.into(), theirs.into())).into());
    let table = read("a.csv", "k,year\n1,2002\n2,2002\n2,2001\n,2001\n").joined(&yearly, &key).unwrap();
    assert_eq!(cells(&table, "v"), "6 _ 7 _");
    assert!(table.notes[0].starts_with("2 of 4 rows found no partner in b.csv"), "{:?}", table.notes);
}

#[test]
fn keys_that_stand_twice_or_nearly_agree_are_named() {
    let main = || read("a.csv", "k,y\n007,1\nAb,2\nc,3\n");
    let twice = main().joined(&read("b.csv", "k,v\nc,1\nc,2\n"), &by("k")).unwrap_err().to_string();
    assert!(twice.contains("k = `c` stands twice, in row 1 (line 2 of b.csv) and row 2"), "{twice}");

    let near = main().joined(&read("b.csv", "k,v\n7,1\naB,2\nc,3\n"), &by("k")).unwrap();
    assert_eq!(cells(&near, "v"), "_ _ 3");
    assert!(near.notes[0].contains("The keys of 2 rows differ from one there only by case, spaces or leading zeros"));
    assert!(main().joined(&read("b.csv", "k,v\n7,1\n"), &by("k")).unwrap_err().to_string().contains("leading zeros"));
}

#[test]
fn a_joined_column_never_takes_anothers_place() {
    let table =
        read("a.csv", "k,same,y\n1,5,1\n2,6,2\n").joined(&read("b.csv", "k,same,y\n2,6,8\n1,5,9\n"), &by("k")).unwrap();
    assert_eq!(table.columns.len(), 4);
    assert_eq!([cells(&table, "y"), cells(&table, "y (b)")], ["1 2", "9 8"]);
    assert!(table.columns[2].note.as_ref().unwrap().contains("`y (b)`"));
}

#[test]
fn the_key_that_is_proposed_has_one_row_for_each_value() {
    let main = read("a.csv", "site,year,y\nA,1,0.5\nA,2,0.6\nB,1,0.7\nC,1,0.8\n");
    let proposed = |csv| main.propose_keys(&read("b.csv", csv)).first().map(|own| (own.name(), own.partnered));
    assert_eq!(proposed("site,year,v\nA,1,1\nB,1,1\n"), Some(("site".to_owned(), 3)));
    assert_eq!(proposed("site,year,v\nA,1,1\nA,2,1\nB,1,1\n"), Some(("site, year".to_owned(), 3)));
    assert_eq!(proposed("ID,v\nA,0.5\nB,0.5\nC,0.5\n"), Some(("site = ID".to_owned(), 4)));
    assert_eq!(proposed("site,v\nA,0.5\nA,0.5\n"), None);
}

#[test]
fn columns_side_by_side_become_rows() {
    let file = read("a.csv", "x,y_10,y_9,y_total,r9\n1,2,3,5,7\n4,5,6,11,8\n");
    let wide = |patterns: &[&str]| Wide {
        patterns: patterns.iter().map(ToString::to_string).collect(),
        unit: "id".to_owned(),
        time: "wave".to_owned(),
    };
    let long = file.lengthened(&wide(&["y_*", "r*"])).unwrap();
    let found = ["id", "wave", "x", "y", "r", "y_total"].map(|name| cells(&long, name));
    assert_eq!(found, ["1 2 1 2", "9 9 10 10", "1 4 1 4", "3 6 2 5", "7 8 _ _", "5 11 5 11"]);
    assert_eq!(long.place(3), "row 2 (line 3 of a.csv), period 10");

    assert!(file.lengthened(&wide(&["z_*"])).unwrap_err().to_string().contains("no column of a.csv fits `z_*`"));
    assert!(file.lengthened(&wide(&["y_"])).unwrap_err().to_string().contains("needs one *"));
}

#[test]
fn labelled_keys_that_are_numbered_differently_go_by_their_labels() {
    let main = labelled("a.dta", &[(1.0, "north"), (2.0, "south")]);
    let joined = main.joined(&labelled("b.dta", &[(1.0, "south"), (2.0, "north")]), &by("k")).unwrap();
    assert_eq!(cells(&joined, "v (b)"), "2 1");
}

#[test]
fn rows_and_levels_that_two_files_repeat_or_rename_are_noted() {
    let first = || read("a.csv", "y,sex\n1,male\n2,female\n");
    let repeated = first().stacked(&[read("b.csv", "y,sex\n2,female\n3,male\n")]).unwrap();
    assert_eq!(repeated.notes, ["b.csv repeats 1 row of a.csv, which then count twice."]);
    assert_eq!(repeated.columns[1].note, None);

    let renamed = first().stacked(&[read("b.csv", "y,sex\n3,M\n4,F\n")]).unwrap();
    assert!(renamed.columns[1].note.as_ref().unwrap().contains("`female`, `male` in a.csv, and `f`, `m` in b.csv"));
}

#[test]
fn a_join_fills_a_column_that_only_a_stacked_file_had() {
    let stacked = read("a.csv", "k,y\n1,5\n2,6\n").stacked(&[read("b.csv", "k,y,t\n3,7,1\n")]).unwrap();
    assert_eq!(cells(&stacked.joined(&read("c.csv", "k,t\n1,0\n2,1\n"), &by("k")).unwrap(), "t"), "0 1 1");
}

#[test]
fn a_joined_file_of_only_the_missing_values_fills_them() {
    let table = read("a.csv", "k,x\n1,5\n2,\n").joined(&read("b.csv", "k,x\n1,\n2,6\n"), &by("k")).unwrap();
    assert_eq!((table.columns.len(), cells(&table, "x").as_str()), (2, "5 6"));
}

#[test]
fn a_join_says_when_labels_kept_the_same_codes_apart() {
    let ours = labelled("a.dta", &[(1.0, "North"), (2.0, "South")]);
    let table = ours.joined(&labelled("b.dta", &[(1.0, "North region"), (2.0, "South")]), &by("k")).unwrap();
    assert!(table.notes[0].contains("the code 1 is `North` in one file and `North region`"), "{:?}", table.notes);
}

#[test]
fn rows_in_two_files_are_counted_though_one_has_another_column() {
    let table = read("a.csv", "y,z\n1,a\n2,b\n").stacked(&[read("b.csv", "y,z,new\n1,a,7\n2,b,8\n")]).unwrap();
    assert!(table.notes[0].contains("b.csv repeats 2 rows of a.csv"), "{:?}", table.notes);
}

#[test]
fn two_files_are_compared_in_their_own_columns_whatever_a_third_lacks() {
    let others = [read("b.csv", "y,id\n1,3\n2,4\n"), read("c.csv", "y\n7\n8\n")];
    assert_eq!(read("a.csv", "y,id\n1,1\n2,2\n").stacked(&others).unwrap().notes, [""; 0]);

    let others = [read("b.csv", "y,id\n1,1\n2,2\n"), read("c.csv", "y\n7\n8\n")];
    let refusal = read("a.csv", "id,y\n1,1\n2,2\n").stacked(&others).unwrap_err();
    assert!(refusal.to_string().contains("every row of b.csv is in a.csv"), "{refusal}");
}
