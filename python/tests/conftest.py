"""Each test runs in a copy of the fixtures, against the installed package and its command."""

import json
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture(autouse=True)
def in_fixtures(tmp_path, monkeypatch):
    # So deep that no search for a companion leaves it.
    monkeypatch.chdir(shutil.copytree(FIXTURES, tmp_path / "a/b/c/fixtures"))


@pytest.fixture
def program():
    return shutil.which("oattool", path=sysconfig.get_path("scripts"))


@pytest.fixture
def command(program):
    """Gives the lines that the command prints for some words and --json."""

    def run(words):
        done = subprocess.run([program, *words.split(), "--json"], capture_output=True, check=False)
        assert done.stdout, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    return run


@pytest.fixture
def stripped():
    """A firmware with one app whose APK has no DEX."""
    app = Path("stripped/system/app/Demo")
    (app / "arm").mkdir(parents=True)
    shutil.copy("rom/signed.apk", app / "Demo.apk")
    shutil.copy("demo-045.odex", app / "arm/Demo.odex")
    return Path("stripped")
