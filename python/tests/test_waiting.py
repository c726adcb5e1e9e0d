"""Progress, Ctrl-C, threads and processes."""

import gzip
import multiprocessing
import os
import shutil
import signal
import subprocess
import threading
import time
from pathlib import Path

import pytest

import oattool

COUNT = 40


@pytest.fixture(autouse=True)
def ctrl_c_interrupts():
    """A shell starts a background job with SIGINT ignored, and Python then leaves it so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def many():
    Path("many").mkdir()
    for number in range(COUNT):
        shutil.copy("demo-045.odex", f"many/{number}.odex")
    return oattool.Firmware("many")


def test_progress_comes_in_order_on_the_calling_thread(many):
    steps = []
    many.verify(progress=lambda step: steps.append((step, threading.current_thread())))
    assert steps == [((done + 1, COUNT, "files"), threading.current_thread()) for done in range(COUNT)]


def test_an_exception_in_the_callback_cancels_and_leaves_no_half_written_file(many):
    with pytest.raises(ZeroDivisionError):
        many.extract_dex("out", progress=lambda step: 1 / 0)
    written = [path for path in Path("out").rglob("*") if path.is_file()]
    assert 0 < len(written) < COUNT and all(path.suffix == ".dex" for path in written)
    assert many.verify().ok


def test_ctrl_c_stops_the_unpacking_of_a_rom_and_the_firmware_stays_usable():
    size = 16 << 20
    Path("rom.img.gz").write_bytes(gzip.compress(Path("forms/erofs-lz4hc.img").read_bytes().ljust(size, b"\0")))
    firmware, steps = oattool.Firmware("rom.img.gz"), []

    def press_ctrl_c(step):
        steps.append(step)
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        firmware.verify(progress=press_ctrl_c)
    assert steps == [(1 << 20, None, "bytes")]
    assert firmware.verify(progress=steps.append).ok and (size, size, "bytes") in steps


def test_an_unwatched_job_lets_other_threads_run_and_stops_on_ctrl_c(tmp_path):
    def press_ctrl_c():
        # Its first folder appears long before its manifest does.
        while not (tmp_path / "out").exists():
            time.sleep(0.001)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=press_ctrl_c, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        oattool.write_samples(tmp_path / "out")
    assert not (tmp_path / "out").exists()


def count_verified(folder):
    return len(oattool.Firmware(folder).verify())


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the system has no fork")
def test_a_forked_process_can_run_jobs_after_its_parent_has(many):
    assert len(many.verify()) == COUNT
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count_verified, ["many"]).get(timeout=60) == COUNT


def test_the_command_has_its_exit_statuses(program):
    def status(*words):
        return subprocess.run([program, *words], capture_output=True, check=False).returncode

    assert [status("verify", "demo-183.odex"), status("verify", "stale-jar"), status("verify")] == [0, 1, 2]
