use super::pty::Terminal;
use super::*;

fn att(arguments: &[&str]) -> String {
    format!("{:.3}", json(arguments)["estimates"][1]["estimate"].as_f64().unwrap())
}

fn sample(environment: &[(&str, &str)]) -> (Terminal, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::start(folder.path(), &[SAMPLE], environment);
    terminal.wait_for("1 tried");
    (terminal, folder)
}

#[test]
fn a_whole_analysis_by_keys_from_the_picker_to_the_report() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(Path::new(WARDS).with_extension("csv"), folder.path().join("wards.csv")).unwrap();
    let mut terminal = Terminal::start(folder.path(), &[], &[]);
    terminal.wait_for("wards.csv").press("\r").wait_for("Set up");
    // The five columns before the treatment and the outcome are ticked, and the three after them are not wanted.
    terminal.press("cjjjjjjjj j j \r").wait_for(&att(&["run", WARDS, "--set", "version=3"]));
    terminal
        .press("s\r")
        .wait_for("Saved")
        .press("e\r")
        .wait_for("Exported")
        .press("y")
        .wait_for("clipboard")
        .press("q");
    assert_eq!(terminal.finish(), 0);
    assert!(String::from_utf8_lossy(&terminal.bytes).contains("\x1b]52;c;"));
    for spec in ["wards.clustmatch.toml", "wards-results/spec.toml"] {
        assert_eq!(
            json(&["run", folder.path().join(spec).to_str().unwrap()])["estimates"],
            json(&["run", WARDS, "--set", "version=3"])["estimates"]
        );
    }
}

#[test]
fn after_rapid_toggling_the_last_change_wins() {
    let (mut terminal, _folder) = sample(&[]);
    for _ in 0..41 {
        terminal.press(" ");
        std::thread::sleep(std::time::Duration::from_millis(3));
    }
    let expected = format!("ATT  {}", att(&["run", SAMPLE, "--set", "columns.cluster_covariates=mpa_age_years"]));
    terminal.press("4").wait_for("4 Estimate").until(|screen| screen.contents().contains('✓')).wait_for(&expected);
}

#[test]
fn it_follows_the_windows_size() {
    let (mut terminal, _folder) = sample(&[]);
    terminal.resize(12, 40).wait_for("Please").resize(48, 160).wait_for("Overlap of the propensity score").press("q");
    assert_eq!(terminal.finish(), 0);
}

#[test]
fn work_survives_a_hangup_and_a_kill() {
    let (mut terminal, folder) = sample(&[]);
    terminal.press(" ").wait_for("2 tried").signal("HUP").finish();
    let mut terminal = Terminal::start(folder.path(), &[SAMPLE], &[]);
    terminal.wait_for("was cut off").press("y").wait_for("[ ] mpa_size_km2").press("jjjjjj ").wait_for("3 tried");
    let kept = std::fs::read_dir(folder.path().join("state/clustmatch-tui")).unwrap().next().unwrap().unwrap().path();
    let holds_three = |file: std::fs::DirEntry| {
        file.path().extension().is_some_and(|end| end == "json")
            && std::fs::read_to_string(file.path()).unwrap().matches("pinned").count() == 3
    };
    while !std::fs::read_dir(&kept).unwrap().flatten().any(holds_three) {
        std::thread::yield_now();
    }
    terminal.signal("KILL").reap();
    Terminal::start(folder.path(), &[SAMPLE], &[]).wait_for("3 specs tried");
}

#[test]
fn the_terminal_is_given_back_on_suspension_sigterm_and_a_bad_file() {
    let (mut terminal, folder) = sample(&[]);
    terminal.press("\x1a").until(|screen| !screen.alternate_screen());
    // A SIGCONT that comes before the program has stopped itself is lost.
    std::thread::sleep(std::time::Duration::from_millis(500));
    terminal.signal("CONT").wait_for("Covariates").signal("TERM").finish();
    let mut missing = Terminal::start(folder.path(), &["absent.csv"], &[]);
    assert_eq!(missing.finish(), 1);
    missing.wait_for("cannot read absent.csv");
}

#[test]
fn an_abort_gives_the_terminal_back_and_is_not_called_a_lack_of_memory() {
    let (mut terminal, _folder) = sample(&[]);
    assert_ne!(terminal.signal("ABRT").finish(), 0);
    terminal.wait_for("the program was aborted");
}

#[test]
fn no_color_leaves_no_colour_and_keeps_the_selection() {
    let cells = |screen: &vt100::Screen| {
        (0..24 * 80).filter_map(|at| screen.cell(at / 80, at % 80).cloned()).collect::<Vec<_>>()
    };
    let coloured = |screen: &vt100::Screen| cells(screen).iter().any(|cell| cell.fgcolor() != vt100::Color::Default);
    sample(&[]).0.until(coloured);
    sample(&[("NO_COLOR", "1")]).0.wait_for("quit").until(|screen| {
        assert!(!coloured(screen));
        cells(screen).iter().any(vt100::Cell::inverse)
    });
}

#[test]
fn the_c_locale_gets_only_ascii() {
    let (mut terminal, _folder) = sample(&[("LC_ALL", "C")]);
    terminal.press("o").wait_for("Before").press("qh").wait_for("first spec").press("qq").finish();
    assert!(terminal.bytes.is_ascii());
}

#[test]
fn run_shows_a_progress_bar_on_a_terminal() {
    let folder = tempfile::tempdir().unwrap();
    Terminal::start(
        folder.path(),
        &["run", SAMPLE, "--set", "model.nuisance=forest", "--set", "model.trees=20000"],
        &[],
    )
    .wait_for("fitting    [");
}
