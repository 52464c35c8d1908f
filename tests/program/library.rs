//! The crate as another Rust program sees it.

use clustmatch_tui::{Error, Spec, Table, analyse};

use super::WARDS;

const DATA: &str = "tests/reference/wards.csv";

fn spec(more: &str) -> Spec {
    Spec::from_toml(&(std::fs::read_to_string(WARDS).unwrap() + more)).unwrap()
}

/// With the first `blanks` rows blank in `age` and the next as many in `region`.
fn wards_in_memory(blanks: usize) -> Table {
    let text = std::fs::read_to_string(DATA).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    let mut table = Table::new("wards");
    for (position, &name) in rows[0].iter().enumerate() {
        let mut cells: Vec<&str> = rows[1..].iter().map(|row| row[position]).collect();
        match name {
            "age" => cells[..blanks].fill("NaN"),
            "region" => cells[blanks..2 * blanks].fill(""),
            _ => {}
        }
        table = match name {
            "ward" | "region" => table.with_text(name, cells).unwrap(),
            _ => table.with_numbers(name, cells.iter().map(|cell| cell.parse::<f64>().unwrap())).unwrap(),
        };
    }
    table
}

#[test]
fn columns_in_memory_give_what_their_file_gives() {
    let spec = spec("");
    let from_file = analyse(&Table::read(DATA, &spec).unwrap(), &spec).unwrap();
    let in_memory = analyse(&wards_in_memory(0), &spec).unwrap();
    assert_eq!(in_memory.estimates(), from_file.estimates());
    assert_eq!(in_memory.balance(), from_file.balance());
    assert_eq!(analyse(&wards_in_memory(3), &spec).unwrap().estimates()[0].units, 410 - 6);
}

#[test]
fn columns_that_make_no_table_are_refused() {
    let one = Table::new("mine").with_numbers("x", [1, 2]).unwrap();
    for (name, values, cause) in [("y", vec![1], "1 value"), ("x", vec![1, 2], "already"), (" ", vec![1, 2], "no name")]
    {
        let error = one.clone().with_numbers(name, values).unwrap_err();
        assert!(matches!(&error, Error::Data(message) if message.contains(cause)), "{error}");
    }
    let coded = analyse(&wards_in_memory(0), &spec("[input]\nmissing = [-99]"));
    assert!(matches!(coded, Err(Error::Spec(message)) if message.contains("not read from a file")));
    assert!(analyse(&Table::new("empty"), &spec("")).is_err());
}
