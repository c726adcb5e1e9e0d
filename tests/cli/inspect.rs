//! `info`, `diff`, and what all commands have in common.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use insta::assert_snapshot;
use test_support::scratch::{Scratch, oattool};
use test_support::synthetic;

#[test]
fn info() {
    let scratch = Scratch::with_fixtures();
    for file in ["demo-045.odex", "demo-183.odex", "demo-183.vdex"] {
        assert_snapshot!(format!("info-{file}"), scratch.ok(&format!("info {file}")).stdout);
        let regions =
            scratch.ok(&format!("info {file} --json")).lines().remove(0)["regions"].take();
        let total: u64 =
            regions.as_array().unwrap().iter().map(|region| region["size"].as_u64().unwrap()).sum();
        assert_eq!(total, scratch.read(file).len() as u64);
    }
}

#[test]
fn diff() {
    let scratch = Scratch::with_fixtures();
    assert_eq!(scratch.ok("diff demo-183.odex demo-183.odex").stdout, "");
    let run = scratch.run("diff demo-045.odex demo-183.odex");
    assert_eq!(run.code, 1);
    assert_snapshot!(run.stdout);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let scratch = Scratch::with(&[("a.dex", &synthetic::dex("a", &[100; 200], 1))]);
    scratch.ok("build --dex a.dex --oat-version 45 --isa arm -o a.odex");
    let mut child = scratch
        .command(oattool())
        .args(["list", "a.odex", "--methods"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    assert!(
        BufReader::new(child.stdout.take().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap()
            .starts_with("0:0:0")
    );
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn every_command_has_an_example_completions_and_a_man_page() {
    let scratch = Scratch::with(&[]);
    let (help, completions) = (scratch.ok("--help").stdout, scratch.ok("completions bash").stdout);
    scratch.ok("man -o man");
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    let commands: Vec<&str> = listed.filter(|&command| command != "help").collect();
    assert!(commands.len() >= 14, "{help}");
    for command in commands {
        assert!(
            scratch
                .ok(&format!("{command} --help"))
                .stdout
                .split("Example")
                .nth(1)
                .unwrap()
                .contains(&format!("oattool {command}"))
        );
        assert!(
            completions.contains(command)
                && scratch.text(&format!("man/oattool-{command}.1")).contains(".SH NAME")
        );
    }
}
