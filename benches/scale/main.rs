//! Speed against `cp`, peak memory, and growth with the input, all in one run on tmpfs.
//!
//! `cargo bench --bench scale -- [FIRMWARE...]`
//!
//! Needs GNU time and 5 GB in `$TMPFS` (default /dev/shm). LIEF, baksmali and our Python package are
//! timed if they are installed.

mod inputs;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

const OATTOOL: &str = env!("CARGO_BIN_EXE_oattool");
const MIB: f64 = (1 << 20) as f64;
const LIEF: &str =
    "import lief\noat = lief.OAT.parse('peer.odex')\nfor method in oat.methods: print(method.name)";
// These two print nothing, as Python's `print` would take longer than our listing.
const LIEF_IN_PYTHON: &str =
    "import lief\noat = lief.OAT.parse('peer.odex')\nfor method in oat.methods: method.name";
const OURS_IN_PYTHON: &str =
    "import oattool\nfor method in oattool.App('peer.odex').methods(): method.name";

/// Runs commands in one folder, from which whatever is called `out` is removed before each.
struct Bench(PathBuf);

impl Bench {
    fn run(&self, line: &[&str]) -> Result<f64> {
        let _ = (fs::remove_file(self.0.join("out")), fs::remove_dir_all(self.0.join("out")));
        let mut command = Command::new(line[0]);
        command.args(&line[1..]).current_dir(&self.0).stdout(Stdio::null()).stderr(Stdio::null());
        let start = Instant::now();
        let status = command.status().with_context(|| line[0].to_owned())?;
        ensure!(status.success(), "{} failed", line.join(" "));
        Ok(start.elapsed().as_secs_f64() * 1000.0)
    }

    /// The median milliseconds of each. They take turns, so that other load falls on all of them.
    fn medians(&self, rounds: usize, lines: &[&[&str]]) -> Result<Vec<f64>> {
        let mut times = vec![Vec::new(); lines.len()];
        for _ in 0..rounds {
            for (line, times) in lines.iter().zip(&mut times) {
                times.push(self.run(line)?);
            }
        }
        times.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
        Ok(times.iter().map(|times| times[rounds / 2]).collect())
    }

    fn peak_mib(&self, line: &[&str]) -> Result<f64> {
        self.run(&[&["time", "-f", "%M", "-o", "peak"], line].concat())?;
        Ok(fs::read_to_string(self.0.join("peak"))?.trim().parse::<f64>()? / 1024.0)
    }
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir_in(std::env::var_os("TMPFS").unwrap_or("/dev/shm".into()))?;
    let bench = Bench(folder.path().to_owned());
    for firmware in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        round_trip_firmware(&bench, &std::path::absolute(firmware)?)?;
    }
    beside_peers(&bench)?;
    at_scale(&bench)
}

fn round_trip_firmware(bench: &Bench, firmware: &Path) -> Result<()> {
    let (copy, mut count) = (bench.0.join("firmware"), 0);
    let listing =
        Command::new(OATTOOL).args(["roundtrip", "--json"]).arg(firmware).output()?.stdout;
    for line in String::from_utf8(listing)?.lines() {
        let line: serde_json::Value = serde_json::from_str(line)?;
        let source = Path::new(line["path"].as_str().context("no path")?);
        let target = copy.join(source.strip_prefix(firmware)?);
        fs::create_dir_all(target.parent().context("no folder")?)?;
        fs::copy(source, target)?;
        count += 1;
    }
    let times = bench
        .medians(21, &[&["cp", "-r", "firmware", "out"], &[OATTOOL, "roundtrip", "firmware"]])?;
    let name = firmware.file_name().unwrap_or_default().display().to_string();
    println!(
        "{name:<14} {count:>4} files: cp -r {:6.1} ms, roundtrip {:6.1} ms, ratio {:.2}",
        times[0],
        times[1],
        times[1] / times[0]
    );
    Ok(fs::remove_dir_all(copy)?)
}

fn beside_peers(bench: &Bench) -> Result<()> {
    inputs::android7(&bench.0.join("peer.odex"))?;
    let command: &[&str] = &[OATTOOL, "list", "peer.odex", "--methods"];
    let python = |program| ["python3", "-c", program];
    for (name, theirs, ours) in [
        ("LIEF", &python(LIEF)[..], command),
        ("baksmali", &["baksmali", "list", "methods", "peer.odex"], command),
        ("from Python, LIEF", &python(LIEF_IN_PYTHON), &python(OURS_IN_PYTHON)),
    ] {
        match bench.medians(5, &[theirs, ours]) {
            Ok(times) => println!(
                "listing methods: {name} {:.0} ms, oattool {:.1} ms, {:.0} times faster",
                times[0],
                times[1],
                times[0] / times[1]
            ),
            Err(error) => println!("listing methods: {name} was not timed: {error:#}"),
        }
    }
    Ok(())
}

fn at_scale(bench: &Bench) -> Result<()> {
    let key = format!("grow={}", "x".repeat(20_000));
    let mut limits = Vec::new();
    let mut commands: Vec<Vec<String>> = Vec::new();
    for (name, dex_count) in [("1x", 25), ("10x", 250)] {
        let (file, parts) = (format!("{name}.odex"), format!("{name}-parts"));
        inputs::android5(&bench.0.join(&file), dex_count)?;
        bench.run(&[OATTOOL, "unpack", &file, "-o", &parts])?;
        let bytes = fs::read(bench.0.join(&file))?;
        let oat = oattool_reader::Oat::parse(&bytes)?;
        let (id, entry) = oat.entries().last().context("no code")?;
        println!(
            "{name}: {:.1} MB, {dex_count} DEX files, {} classes, {} methods",
            bytes.len() as f64 / 1e6,
            oat.classes().count(),
            oat.entries().count()
        );
        limits.push(bytes.len() as f64 / MIB * 1.25 + 32.0);
        let lines = [
            format!("roundtrip {file}"),
            format!("patch {file} -o out --set-key {key}"),
            format!("info {file}"),
            format!("symbolize {file} --oat-offset {}", entry.code_offset()),
            format!("verify {file}"),
            format!("list {file} --methods"),
            format!("dump {file} --method {id}"),
            format!("diff {file} {file}"),
            format!("extract-dex {file} -o out"),
            format!("symbols {file} -o out"),
            format!("unpack {file} -o out"),
            format!("build {parts} -o out"),
        ];
        commands.push(
            lines
                .into_iter()
                .map(|line| format!("{OATTOOL}\0{}", line.replace(' ', "\0")))
                .collect(),
        );
    }

    println!(
        "command      cp ms   1x ms  /cp  peak MiB (limit {:.0})   10x ms  /1x  peak MiB (limit {:.0})",
        limits[0], limits[1]
    );
    for (small, large) in commands[0].iter().zip(&commands[1]) {
        let (small, large): (Vec<&str>, Vec<&str>) =
            (small.split('\0').collect(), large.split('\0').collect());
        let [cp, time, larger] =
            bench.medians(11, &[&["cp", "1x.odex", "out"], &small, &large])?[..]
        else {
            continue;
        };
        let (peak, larger_peak) = (bench.peak_mib(&small)?, bench.peak_mib(&large)?);
        println!(
            "{:<11} {cp:6.1} {time:7.1} {:4.2} {peak:9.0} {larger:20.1} {:4.1} {larger_peak:9.0}",
            small[1],
            time / cp,
            larger / time
        );
    }
    Ok(())
}
