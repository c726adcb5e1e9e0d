"""Each job gives what the command prints and writes."""

import re
import shutil
import zipfile
from pathlib import Path

import pytest

import oattool
from oattool import Edit

ROOT = Path(__file__).parents[2]


def lines_of(report):
    return [entry.to_dict() for entry in report]


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_verify(command):
    Path("stale-jar/cut.odex").write_bytes(Path("demo-183.odex").read_bytes()[:5000])
    report = oattool.Firmware("stale-jar").verify(stock=True)
    assert report.to_dict()["entries"] == command("verify stale-jar --stock")
    assert [it.verdict for it in report] == ["unknown", oattool.Verdict.VDEX_ONLY, oattool.Verdict.IGNORED]
    failed = [check.name for check in report[1].checks if check.status is oattool.CheckStatus.FAILED]
    assert "classpath" in failed and not report.ok
    assert [oattool.App("demo-183.odex").verify().to_dict()] == command("verify demo-183.odex")


def test_deodex(command, stripped):
    report = oattool.Firmware(stripped).deodex("out")
    Path("out").rename("ours")
    assert lines_of(report) == command("deodex stripped -o out")
    assert contents("ours") == contents("out")
    assert (report[0].fate, report[0].signature) == (oattool.Fate.DEODEXED, oattool.Signature.WHOLE)
    assert report.is_safe_to_flash
    assert zipfile.ZipFile(report[0].output).read("classes.dex") == Path("classes.dex").read_bytes()


def test_a_firmware_sees_what_it_has_changed_in_place(stripped):
    firmware = oattool.Firmware(stripped)
    firmware.deodex(in_place=True, remove_compiled=True)
    assert list(firmware.apps()) == []


def test_no_job_changes_its_input_unasked(stripped):
    before = contents(stripped)
    with pytest.raises(TypeError):
        oattool.Firmware(stripped).deodex()
    with pytest.raises(TypeError):
        oattool.Firmware(stripped).patch(Edit.clear("Demo.seven"))
    assert oattool.Firmware(stripped).deodex(dry_run=True)[0].fate is oattool.Fate.DEODEXED
    assert contents(stripped) == before


def test_extract_dex(command):
    report = oattool.Firmware("forms/factory.zip").extract_dex("out", all=True)
    Path("out").rename("ours")
    assert lines_of(report) == command("extract-dex forms/factory.zip --all -o out")
    assert contents("ours") == contents("out") and report[0].quality is oattool.Quality.EXACT


def test_find_keeps_the_files_that_it_could_not_search(command):
    Path("lines/cut.apk").write_bytes(Path("lines/demo.apk").read_bytes()[:100])
    report = oattool.Firmware("lines").find(callers="Demo.answer")
    assert lines_of(report) == command("find lines --callers Demo.answer")
    assert [hit.name for hit in report.results] == ["LDemo;->viaCall()I"]
    assert [failure.error.path.name for failure in report.failures] == ["cut.apk"]
    with pytest.raises(TypeError):
        oattool.Firmware("lines").find(method="a", string="b")


def test_symbolize(command):
    frames = oattool.Firmware(".").symbolize("tombstone.txt")
    assert lines_of(frames) == command("symbolize --root . tombstone.txt")
    assert list(oattool.Firmware(".").symbolize(text=Path("tombstone.txt").read_text())) == list(frames)
    (symbol,) = oattool.App("lines/demo.odex").symbolize([0x200D])
    assert [symbol.to_dict()] == command("symbolize lines/demo.odex 0x200d")
    assert (symbol.methods[0].file, symbol.methods[0].line) == ("Demo.java", 20)


def test_diff(command):
    report = oattool.App("search/old.dex").diff(oattool.App("search/new.dex"))
    assert lines_of(report) == command("diff search/old.dex search/new.dex")
    assert (report[0].methods.added, report[0].methods.changed) == (1, 1)
    assert not oattool.Firmware("forms/odin.zip").diff(oattool.Firmware("forms/factory.zip"))


def test_patch(command):
    Path("out").mkdir()
    patched = oattool.App("demo-183.odex").patch(Edit.returns("Demo.answer", 7), output="out/a.odex")
    ours = contents("out")
    assert [patched.to_dict()] == command("patch demo-183.odex --return Demo.answer=7 -o out/a.odex --overwrite")
    assert ours == contents("out")
    assert oattool.App("out/a.odex").find_method("Demo.answer").bytecode()[0][1].startswith("const/4 v0, #int 7")


def test_an_edit_file_over_a_rom():
    Path("mods.toml").write_text("format = 1\n[[edit]]\nmethod = 'Demo.seven'\nreturn = 1\nin = 'Demo.apk'\n")
    (patched,) = oattool.Firmware("forms/super.img").patch(edit_file="mods.toml", output="changed")
    assert patched.written[0].parts[:2] == ("changed", "vendor") and patched.written[0].exists()


def test_a_hazard_is_a_warning_at_the_line_of_the_call():
    with pytest.warns(oattool.EditWarning) as issued:
        oattool.App("demo-183.odex").patch(Edit.redirect("Demo.answer", to="Demo.seven"), dry_run=True)
    callers = next(it for it in issued if it.message.kind is oattool.WarningKind.CALLERS)
    assert callers.filename == __file__ and "viaCall" in str(callers.message)
    assert str(callers.message).endswith("follow_callers=True clears them")


def test_a_refused_edit_writes_nothing():
    app, before = oattool.App("demo-183.odex"), contents(".")
    with pytest.raises(oattool.RefusedError):
        app.patch(Edit.clear("Demo.seven"), Edit.returns("Demo.answer", None), in_place=True)
    with pytest.raises(oattool.FileError, match="overwrite=True"):
        app.patch(Edit.clear("Demo.seven"), output="demo-045.odex")
    assert contents(".") == before


def test_build(command):
    with pytest.warns(oattool.EditWarning, match="boot= or like="):
        built = oattool.build("demo-183.toml", output="a.odex", oat_version="android-9")
    ours = Path("a.odex").read_bytes()
    assert [built.to_dict()] == command("build demo-183.toml --oat-version android-9 -o a.odex --overwrite")
    assert ours == Path("a.odex").read_bytes()
    with pytest.warns(oattool.EditWarning):
        oattool.build(dex="classes.dex", oat_version=88, isa="arm64", output="b.odex")
    assert oattool.App("b.odex").oat_version == 88


def test_samples(command):
    samples = oattool.write_samples("out", oat_version=88)
    shutil.move("out", "ours")
    assert [samples.to_dict()] == command("samples --oat-version 88 -o out")
    assert contents("ours") == contents("out")
    assert [defect._asdict() for defect in oattool.defects()] == command("samples --list")


@pytest.mark.parametrize(
    ("ours", "source"),
    [
        (oattool.ErrorKind, "dex/src/base/error.rs"),
        (oattool.WarningKind, "writer/src/warning.rs"),
        (oattool.Advice, "firmware/src/report/advice.rs"),
    ],
)
def test_an_enum_has_every_variant_of_the_library(ours, source):
    body = re.search(rf"pub enum {ours.__name__} {{(.*?)\n}}", (ROOT / source).read_text("utf-8"), re.S)[1]
    variants = re.findall(r"^    (\w+),", body, re.M)
    assert [member.value.replace("-", "").lower() for member in ours] == [name.lower() for name in variants]
