//! The rarer features of each format, in the files that tests/formats/odd.py writes.

use super::*;
use crate::decoder::encoding_named;

const Y: [&str; 3] = ["1.5", "", "-2.25"];

fn odd(name: &str) -> Table {
    read_with(fixture(&format!("odd/{name}")), name, "").unwrap()
}

#[test]
fn a_column_of_a_newer_type_spoils_no_other_and_havens_labels_are_read() {
    for name in ["views.arrow", "views.arrows", "views.parquet"] {
        let table = odd(name);
        assert_eq!(texts(&table, "y"), Y, "{name}");
        assert_eq!(texts(&table, "text"), ["a text of more than twelve bytes", "", "b"], "{name}");
        assert_eq!(texts(&table, "level"), ["a", "b", "a"], "{name}");
        assert_eq!(texts(&table, "arm"), ["Sin fármaco", "Drug", ""], "{name}");
        assert_eq!(table.column("arm", "").unwrap().label.as_deref(), Some("Trial arm"));
        assert_eq!(table.column("views", "").unwrap().fault, Some(Fault::Unsupported("list_view".to_owned())));
    }
}

#[test]
fn split_decimals_and_halves_keep_their_signs_and_blanks() {
    let table = odd("split.parquet");
    assert_eq!([texts(&table, "y"), texts(&table, "half")], [Y; 2]);
}

#[test]
fn a_frame_from_read_spss_has_its_labels_and_a_time_with_no_zone_says_so() {
    let table = odd("foreign.rds");
    assert_eq!([texts(&table, "y"), texts(&table, "arm")], [Y, ["Placebo", "Drug", "Placebo"]]);
    assert_eq!(table.column("arm", "").unwrap().label.as_deref(), Some("Trial arm"));
    assert!(
        table.column("seen", "").unwrap().note.as_ref().unwrap().contains("names no time zone, and is read in UTC")
    );
    assert_eq!(table.detected[0], "zstd");
}

#[test]
fn a_frame_from_read_dta_has_its_value_labels() {
    assert_eq!(texts(&odd("from-stata.rds"), "arm"), ["Drug", "Placebo", "Drug"]);
}

#[test]
fn sas_names_are_in_the_declared_encoding_and_an_empty_member_is_passed_over() {
    assert_eq!(texts(&odd("names.sas7bdat"), "年齢"), ["1"; 3]);
    assert_eq!(texts(&odd("empty-first.xpt"), "y"), Y);
}

#[test]
fn an_irregular_archive_reads_as_the_regular_one() {
    for name in ["table.xlsx", "table.ods"] {
        assert_eq!(texts(&odd(name), "y"), texts(&read_with(fixture(name), name, "").unwrap(), "y"));
    }
}

#[test]
fn a_code_page_is_known_however_it_is_written() {
    let cases = [
        ("88592|8859-2|ISO 88592|iso8859_2", "ISO-8859-2"),
        ("885915", "ISO-8859-15"),
        ("1251|ANSI 1251|CP1251|Windows-1251", "windows-1251"),
        ("OEM 866", "IBM866"),
        ("UTF8|UTF-8\r\n|65001", "UTF-8"),
        ("SJIS|CP932|SHIFT_JISX0213", "Shift_JIS"),
        ("BIG-5", "Big5"),
        ("WINDOWS-936", "GBK"),
    ];
    for (names, expected) in cases {
        names
            .split('|')
            .for_each(|name| assert_eq!(encoding_named(name.as_bytes()).unwrap().name(), expected, "{name}"));
    }
}

/// One field of text, in one row.
fn dbase(language: u8, cell: &[u8]) -> Vec<u8> {
    let mut bytes = [0; 64];
    [bytes[0], bytes[4], bytes[8], bytes[10], bytes[29]] = [3, 1, 65, 1 + cell.len() as u8, language];
    [bytes[32], bytes[43], bytes[48]] = [b'a', b'C', cell.len() as u8];
    [&bytes[..], b"\r ", cell].concat()
}

#[test]
fn a_dos_page_is_read_from_the_header_or_from_the_file_beside() {
    let folder = tempfile::tempdir().unwrap();
    let cases: [(u8, &str, &[u8], &str); 5] = [
        (0x64, "", b"\x9d\xa2d\xab", "Łódź"),
        (0x64, "", b"Sn\xd8\xa7ka", "Sněžka"),
        (0x02, "", b"Troms\x9b", "Tromsø"),
        (0x57, "OEM 437", b"Espa\xa4a", "España"),
        (0x01, "", "España".as_bytes(), "España"),
    ];
    for (language, page, cell, expected) in cases {
        let path = folder.path().join("a.dbf");
        std::fs::write(&path, dbase(language, cell)).unwrap();
        std::fs::write(path.with_extension("cpg"), page).unwrap();
        let table = crate::open(&path, &Input::default(), &base::job::Job::default()).unwrap();
        assert_eq!((texts(&table, "a"), &table.notes[..]), (vec![expected.to_owned()], &[][..]));
    }
}

#[test]
fn a_number_that_may_be_an_id_is_exported_as_it_is_written() {
    let columns = [
        ["1.0", "2.0", "13.5"],
        ["1.10", "2.25", "3.00"],
        ["1.10", "1.2", "3"],
        ["1.50", "2", "-0.25"],
        ["12E3", "5", "1E1"],
    ];
    for cells in columns {
        let column = &read(&format!("id,y\n{},1\n", cells.join(",1\n"))).columns[0];
        assert_eq!(column.kind, Kind::Number);
        assert_eq!([0, 1, 2].map(|row| column.text_to_export(row)), cells);
    }

    let grouped = &read("id;y\n1.234.567;1,5\n2.345;2,5\n").columns[0];
    assert_eq!([grouped.text_as_written(1), grouped.text_to_export(1)], ["2345", "2345"]);
}

#[test]
fn a_union_or_a_negative_scale_spoils_no_other_column() {
    for name in ["views.arrow", "views.arrows"] {
        let table = odd(name);
        assert_eq!(table.column("either", "").unwrap().fault, Some(Fault::Unsupported("union".to_owned())));
        assert!(table.column("hundreds", "").unwrap().is_unreadable());
        assert_eq!(texts(&table, "y"), Y);
    }
}

#[test]
fn dotted_ids_are_labels_or_at_least_keep_their_spelling() {
    let table = read("plot,twins,padded\n1999.1.1,1.2.1999,1999.01.02\n1999.1.2,01.2.1999,1999.01.03\n");
    let kinds = ["plot", "twins", "padded"].map(|name| table.column(name, "").unwrap().kind);
    assert_eq!(kinds, [Kind::Text, Kind::Text, Kind::Date]);
    assert_eq!(table.column("padded", "").unwrap().text_to_export(1), "1999.01.03");

    let dashed = &read("plot,y\n2001-1-1,1\n2001-1-2,2\n").columns[0];
    assert_eq!([dashed.text_as_written(1), dashed.text_to_export(1)], ["2001-1-2", "2001-01-02"]);
}
