//! Every cell that is read, against what each format's usual writer was given.

use serde_json::Value as Json;

use super::*;
use base::error::Cause;
use base::job::{Job, Stage};

fn holds(column: &Column, row: usize, written: &Json) -> bool {
    match written {
        Json::Bool(flag) => column.number(row) == f64::from(*flag),
        Json::String(text) => !column.is_quantity() && column.text(row) == *text,
        // Some writers keep 15 digits, and dBase's keeps 15 decimals.
        Json::Number(number) => {
            let number = number.as_f64().unwrap();
            column.is_quantity() && (column.number(row) - number).abs() <= 1e-12 * number.abs().max(1e-3)
        }
        _ => column.is_blank(row),
    }
}

#[test]
fn every_cell_is_what_its_writer_was_given() {
    let folder = awkward_folder();
    let expected: Json = serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    let files = expected["files"].as_object().unwrap();
    assert_eq!(files.len(), 27);

    let mut faults = Vec::new();
    for (file, names) in files {
        let table = crate::open(&folder.join(file), &Default::default(), &Default::default()).unwrap();
        for name in names.as_str().unwrap().split(' ') {
            let column = table.column(name, file).unwrap();
            let cells = expected["columns"][name].as_array().unwrap();
            assert_eq!(table.rows(), cells.len(), "{file}");

            let is_date = ["day", "far", "moment"].contains(&name);
            if column.fault.is_some() || is_date != (column.kind == Kind::Date) {
                faults.push(format!("{file}: {name} is {:?}, {:?}", column.kind, column.fault));
            } else if let Some(row) = (0..cells.len()).find(|&row| !holds(column, row, &cells[row])) {
                faults.push(format!("{file}: {name}, row {row}, is {:?} for {}", column.text(row), cells[row]));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_workspace_offers_its_data_frames_and_odd_columns_spoil_no_others() {
    let workspace = std::fs::read(awkward_folder().join("workspace.RData")).unwrap();
    let table = read_with(&workspace, "workspace.RData", "").unwrap();
    assert_eq!(table.sheets, ["small", "rich"]);
    assert_eq!(table.column("arm", "").unwrap().label.as_deref(), Some("Arm"));
    assert!(table.column("wait", "").unwrap().note.as_ref().unwrap().contains("in days"));
    assert!(table.column("nested", "").unwrap().is_unreadable());
    assert_eq!(texts(&read_with(&workspace, "workspace.RData", "sheet = 'small'").unwrap(), "a"), ["1", "2"]);
}

#[test]
fn a_file_that_is_cut_short_is_never_read_in_part() {
    for name in
        ["plain.rds", "gzip.rds", "xz.rds", "plain.sav", "packed.sav", "packed.zsav", "foreign.dbf", "pandas118.dta"]
    {
        let bytes = std::fs::read(awkward_folder().join(name)).unwrap();
        for tenths in 1..10 {
            let refusal = read_with(&bytes[..bytes.len() * tenths / 10], name, "").unwrap_err();
            assert!(refusal.to_string().contains("damaged"), "{name}: {refusal}");
        }
    }
}

#[test]
fn every_reader_fills_the_bar_and_stops_when_it_is_told() {
    let files = std::fs::read_dir(awkward_folder()).unwrap().map(|entry| entry.unwrap().path());
    for path in files.filter(|path| is_data_file(path)) {
        let bytes = std::fs::read(&path).unwrap();
        let name = base::files::file_name(&path);
        let job = Job::default();
        job.begin(Stage::Reading, 0).unwrap();
        crate::from_bytes(&bytes, &name, &Default::default(), &job).unwrap();
        assert_eq!(job.progress(), Some((Stage::Reading, 1.0)), "{name}");

        job.cancel();
        assert!(format::read(&bytes, &name, &Default::default(), &job).is_err(), "{name}");
        assert_eq!(crate::open(&path, &Default::default(), &job).unwrap_err().cause, Cause::Cancelled, "{name}");
    }
}

#[test]
fn a_stream_without_end_is_stopped_midway() {
    /// Cancels the job at its third read.
    struct Endless<'a>(&'a Job, usize);

    impl std::io::Read for Endless<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.1 += 1;
            if self.1 == 3 {
                self.0.cancel();
            }
            buffer.fill(b'1');
            Ok(buffer.len())
        }
    }

    let job = Job::default();
    let mut stream = Endless(&job, 0);
    assert_eq!(crate::from_pipe(&mut stream, "pipe", &Default::default(), &job).unwrap_err().cause, Cause::Cancelled);
    assert_eq!(stream.1, 3);
}
