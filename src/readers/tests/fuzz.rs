//! Damages sound files at random. An input that gives a new kind of result is kept, and damaged further.

use std::time::{Duration, Instant};

use foldhash::HashSet;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng as Stream;

use super::*;

/// The parsers that are this project's own, each with the files to start from.
const PARSERS: [(&str, &[&str]); 5] = [
    ("text", &["pandas.csv", "escaped.csv", "european.csv.bz2", "table.txt"]),
    ("spss", &["plain.sav", "packed.sav", "packed.zsav"]),
    ("r", &["plain.rds", "version2.rds", "native.rds", "workspace.RData"]),
    ("dbase", &["foreign.dbf"]),
    ("arrow", &["arrow.feather", "arrow.arrows"]),
];
const SIZES: [i32; 12] = [0, 1, 2, 3, -1, -2, -3, 255, 256, 1 << 24, i32::MAX, i32::MIN];
const WORDS: [&str; 14] =
    ["\"", "\\\"", "\n", "\r", ",", ";", " ", "Total,1", "3+", "01/02/56", "1.234", "NA", "é", "9e999"];

fn below(draws: &mut Stream, bound: usize) -> usize {
    draws.random_range(0..bound)
}

fn damage(bytes: &mut Vec<u8>, draws: &mut Stream) {
    let at = below(draws, bytes.len() + 1);
    let end = bytes.len().min(at + below(draws, 40));
    let size = SIZES[below(draws, SIZES.len())];
    let (length, new): (usize, Vec<u8>) = match below(draws, 8) {
        0 | 1 => (1, vec![draws.random()]),
        2 => (4, size.to_le_bytes().into()),
        3 => (4, size.to_be_bytes().into()),
        4 => (1, vec![bytes.get(at).unwrap_or(&0) ^ 1 << below(draws, 8)]),
        5 => (end - at, Vec::new()),
        6 => (0, bytes[at..end].repeat(1 + below(draws, 3))),
        _ => (below(draws, 4), WORDS[below(draws, WORDS.len())].into()),
    };
    bytes.splice(at..bytes.len().min(at + length), new);
}

/// The kind of result: its error without the figures, or its columns' types.
fn outcome(bytes: &[u8], name: &str) -> String {
    match read_with(bytes, name, "") {
        Err(error) => error.to_string().chars().filter(char::is_ascii_alphabetic).take(80).collect(),
        Ok(table) => {
            assert!(table.columns.iter().all(|column| Profile::measure(column).blanks <= table.rows()));
            table.columns.iter().map(|column| format!("{:?}{}", column.kind, column.fault.is_some())).collect()
        }
    }
}

/// Gives the number of inputs tried.
fn fuzz(files: &[&str], goes_on: impl Fn(u64) -> bool) -> u64 {
    let sound = files.iter().map(|name| std::fs::read(awkward_folder().join(name)).unwrap());
    let unpacked = |bytes: Vec<u8>| {
        packing::Packing::detect(&bytes)
            .map_or(bytes.clone(), |kind| kind.unpack(&bytes, 1 << 30, &Default::default()).unwrap())
    };
    let mut corpus: Vec<Vec<u8>> = sound.map(unpacked).collect();
    let mut seen = HashSet::default();
    let mut draws = Stream::seed_from_u64(0);

    let mut tried = 0;
    while goes_on(tried) {
        let among = if tried % 2 == 0 { files.len() } else { corpus.len() };
        let mut bytes = corpus[below(&mut draws, among)].clone();
        for _ in 0..=below(&mut draws, 4) {
            damage(&mut bytes, &mut draws);
        }
        if seen.insert(outcome(&bytes, files[0])) && corpus.len() < 20_000 {
            corpus.push(bytes);
        }
        tried += 1;
    }
    tried
}

#[test]
fn damaged_files_are_read_or_refused() {
    for (_, files) in PARSERS {
        fuzz(files, |tried| tried < 2000);
    }
}

#[test]
#[ignore = "ten minutes for each parser that FUZZ names, or for all"]
fn fuzz_for_ten_minutes() {
    let wanted = std::env::var("FUZZ").ok();
    for (parser, files) in
        PARSERS.into_iter().filter(|(parser, _)| wanted.as_ref().is_none_or(|wanted| wanted == parser))
    {
        let start = Instant::now();
        println!("{parser}: {} inputs", fuzz(files, |_| start.elapsed() < Duration::from_secs(600)));
    }
}
