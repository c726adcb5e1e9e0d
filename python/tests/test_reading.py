"""Apps, their DEX files, classes and methods."""

import gc
import os
import pickle
import random
import warnings
from pathlib import Path

import pytest

import oattool


def test_methods_are_those_that_the_command_lists(command):
    fields = ("id", "name", "code_offset", "code_size", "address")
    for path in ("demo-183.odex", "demo-045.odex", "lines/demo.apk", "demo-183.vdex", "deodex/app-dalvik.odex"):
        ours = [{name: getattr(method, name) for name in fields} for method in oattool.App(path).methods()]
        assert ours == command(f"list {path} --methods")


def test_an_app_has_its_header_its_dex_and_its_code():
    app = oattool.App(Path("demo-183.odex"))
    assert (app.oat_version, app.android, app.isa, app.is_boot) == (183, "11", "x86_64", False)
    assert app.keys["compiler-filter"] == "speed"
    second = app.dex_files[1]
    assert (second.location, second.quality) == ("/data/app/demo/base.apk!classes2.dex", oattool.Quality.EXACT)
    assert second.read() == Path("classes2.dex").read_bytes()
    method = app.find_method("Demo.seven")
    assert method.code == bytes.fromhex("b807000000c3")
    assert method.bytecode() == [(0, "const/4 v0, #int 7 // #7"), (1, "return v0")]
    assert app.find_class("Demo").status == "verified"
    assert repr(method) == "<Method LDemo;->seven()I at 0x2020>"
    assert repr(app) == "<App 'demo-183.odex' OAT 183 x86_64>"


def test_bytes_serve_like_a_path():
    oat, vdex = Path("demo-183.odex").read_bytes(), bytearray(Path("demo-183.vdex").read_bytes())
    assert oattool.App(oat, vdex=vdex).dex_files[0].read() == Path("classes.dex").read_bytes()
    assert oattool.Firmware(Path("forms/factory.zip").read_bytes()).verify().ok


def test_without_its_dex_an_app_has_ids_and_says_what_it_lacks():
    app = oattool.App(Path("demo-183.odex").read_bytes())
    assert next((it.id, it.name) for it in app.methods() if it.is_compiled) == ("0:0:1", None)
    assert app.warnings[0].advice is oattool.Advice.NAME_VDEX
    with pytest.raises(oattool.NotFoundError, match="VDEX"):
        app.dex_files[0].read()


def test_a_container_gives_files_that_stand_alone():
    for dex in oattool.App("inputs/container.apk").dex_files:
        assert dex.quality is oattool.Quality.EQUIVALENT and not dex.read().startswith(b"dex\n041")
        assert [it.name for it in oattool.App(dex.read()).classes()] == [it.name for it in dex.classes()]


def test_a_dex_that_stays_quickened_comes_with_a_warning():
    (dex,) = oattool.App(Path("deodex/app-dalvik.odex").read_bytes()).dex_files
    with pytest.warns(oattool.OattoolWarning, match="boot="):
        dex.read()
    assert dex.quality is oattool.Quality.QUICKENED


def test_a_rom_is_walked_like_a_folder():
    firmware = oattool.Firmware("forms/odin.zip")
    app = next(firmware.apps())
    assert "odin.zip!" in app.path.parts and app.find_method("Demo.answer").is_compiled
    assert firmware.roms()[0].partitions[0].name == "system"


def test_a_walk_goes_on_past_a_damaged_file():
    Path("lines/cut.odex").write_bytes(Path("demo-183.odex").read_bytes()[:5000])
    with pytest.warns(oattool.OattoolWarning, match="cut.odex"):
        assert [app.path.name for app in oattool.Firmware("lines").apps()] == ["demo.odex"]
    errors = []
    assert len(list(oattool.Firmware("lines").apps(on_error=errors.append))) == len(errors) == 1


def test_a_method_outlives_its_firmware_its_app_and_its_file():
    # Large enough to be mapped by a job.
    oattool.App("demo-183.odex").patch(oattool.Edit.set_key("room", "x" * 200_000), in_place=True)
    firmware = oattool.Firmware("demo-183.odex")
    methods = next(firmware.apps()).methods()
    del firmware
    gc.collect()
    os.truncate("demo-183.odex", 0)
    os.remove("demo-183.vdex")
    assert {it.name: it.code for it in methods}["LDemo;->seven()I"] == bytes.fromhex("b807000000c3")


def test_an_error_has_its_kind_path_and_offset():
    oattool.build("demo-183.toml", output="bad.odex", defect="unknown-isa")
    with pytest.raises(oattool.FormatError) as raised:
        oattool.App("bad.odex")
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.kind, error.path) == (oattool.ErrorKind.DAMAGED, Path("bad.odex"))
    assert Path("bad.odex").read_bytes()[error.offset] == 99
    with pytest.raises(oattool.NotFoundError, match=r"twice\(J\)J"):
        oattool.App("demo-183.odex").find_method("Demo.twice")
    with pytest.raises(oattool.NotFoundError, match="absent"):
        oattool.Firmware("absent")
    with pytest.raises(oattool.MismatchError):
        oattool.App("demo-183.odex", vdex="lines/demo.vdex")
    with pytest.raises(TypeError):
        oattool.App(7)


def test_damage_gives_only_our_errors():
    sound, chance, outcomes = Path("demo-045.odex").read_bytes(), random.Random(1), set()
    for _ in range(500):
        damaged = bytearray(sound)
        damaged[chance.randrange(0x1000, 0x1800)] = chance.randrange(256)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                app = oattool.App(damaged)
                assert all(it.code != b"" and it.bytecode() is not None for it in app.methods())
                outcomes.add(all(dex.read() for dex in app.dex_files) and app.verify().ok)
        except oattool.Error:
            outcomes.add("error")
    assert outcomes == {True, False, "error"}
