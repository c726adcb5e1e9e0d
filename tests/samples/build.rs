//! `build` with `--break`, `--oat-version` and `--isa`.

use test_support::scratch::Scratch;

const FOR_TWO: &str = "[[dex]]\nfile = 'classes.dex'\n[[dex.method]]\nname = 'Demo.seven'\n\
                       code = { arm64 = 'e0008052 c0035fd6', x86 = 'b807000000 c3' }";

#[test]
fn one_spec_serves_several_versions_and_instruction_sets() {
    let scratch = Scratch::with_fixtures();
    scratch.write("two.toml", FOR_TWO);
    for (version, isa, size) in [(45, "x86", 6), (225, "arm64", 8)] {
        scratch.ok(&format!("build two.toml --oat-version {version} --isa {isa} -o {isa}.odex"));
        let file = format!("{isa}.odex");
        let info = scratch.json(&["info", &file]).remove(0);
        assert_eq!((&info["version"], &info["isa"]), (&version.into(), &isa.into()));
        assert_eq!(scratch.json(&["list", &file, "--method", "seven"])[0]["code_size"], size);
    }
    scratch.refuses(
        "build two.toml --oat-version 225 --isa arm -o a.odex",
        "line 5: this method has no code for arm",
    );
}

#[test]
fn a_flag_takes_the_place_of_what_the_spec_states_unless_that_has_compiled_code() {
    let scratch = Scratch::with_fixtures();
    scratch.ok("build demo-183.toml --oat-version android-9 -o a.odex");
    assert_eq!(scratch.json(&["info", "a.odex"])[0]["version"], 138);
    scratch.ok("unpack demo-183.odex -o parts");
    scratch.ok("build parts --oat-version 183 --isa x86_64 -o same.odex");
    scratch.refuses("build parts --oat-version 170 -o b.odex", "was compiled for the version");
    scratch.refuses("build parts --isa arm -o b.odex", "was compiled for the instruction set");
}

#[test]
fn any_spec_takes_a_defect_or_says_what_it_lacks() {
    let (scratch, mut refused) = (Scratch::with_fixtures(), Vec::new());
    for defect in scratch.json(&["samples", "--list"]) {
        let name = defect["name"].as_str().unwrap();
        let run = scratch.run(&format!("build demo-183.toml --break {name} -o {name}.odex"));
        if run.code != 0 {
            assert!(
                run.stderr.contains("this file lacks")
                    && !scratch.path(&format!("{name}.odex")).exists()
            );
            refused.push(name.to_owned());
            continue;
        }
        let line = scratch.run(&format!("verify {name}.odex --json")).lines().remove(0);
        let failed = line["checks"].as_array().unwrap().iter().find(|it| it["result"] == "failed");
        assert_eq!(failed.map(|it| &it["name"]), Some(&defect["check"]), "{line}");
    }
    assert_eq!(refused, ["method-count", "dex-offset", "cut-bss-mapping"]);
    assert_eq!(scratch.run("build demo-183.toml --break nothing -o a.odex").code, 2);
}
