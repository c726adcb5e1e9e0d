"""LIEF, which owes nothing to oattool, against the manifest of the samples."""

import json

import lief
import pytest

import oattool

# The versions that LIEF 1.0 reads. Of 138 it reads the first record alone: it takes no VDEX 019, and steps to the
# next record as if that were still as short as in 131.
WITH_CLASSES = (64, 79, 88, 124, 131)


def valid_samples(version):
    manifest = oattool.write_samples("samples", oat_version=version).manifest
    for sample in json.loads(manifest.read_text("utf-8"))["samples"]:
        if not sample["defect"]:
            yield sample, lief.OAT.parse(*(f"samples/{sample[kind]}" for kind in ("oat", "vdex") if sample[kind]))


@pytest.mark.parametrize("version", [*WITH_CLASSES, 138])
def test_lief_finds_the_records(version):
    pairs = list(valid_samples(version))
    assert pairs
    for sample, oat in pairs:
        count = len(sample["dex_files"]) if version in WITH_CLASSES else 1
        theirs = [(record.location, record.checksum) for record in list(oat.oat_dex_files)[:count]]
        assert theirs == [(dex["location"], dex["checksum"]) for dex in sample["dex_files"][:count]]
        assert (oat.header.version, len(oat.oat_dex_files)) == (version, len(sample["dex_files"]))


@pytest.mark.filterwarnings("ignore:.* is not a valid OAT_CLASS_STATUS")
@pytest.mark.parametrize("version", WITH_CLASSES)
def test_lief_finds_the_classes_and_their_code(version):
    compared = 0
    for sample, oat in valid_samples(version):
        classes = [each for dex in sample["dex_files"] for each in dex["classes"]]
        for ours, theirs in zip(classes, oat.classes, strict=True):
            # LIEF names the statuses as Android 7 does, so only their numbers can agree.
            status = getattr(theirs.status, "value", theirs.status)
            kind = theirs.type.name.lower().replace("_", "-")
            assert (theirs.fullname, status, kind) == (ours["name"], ours["status_value"], ours["type"])
            compiled = [method for method in ours["methods"] if method["code"]]
            for method, found in zip(compiled, theirs.methods, strict=True):
                assert method["name"] == f"{ours['name']}->{found.name}()I"
                compared += compare_code(bytes.fromhex(method["code"]), bytes(found.quick_code), sample)
    assert compared > 0


def compare_code(ours, theirs, sample):
    # LIEF takes the Thumb bit for a part of the offset, and so starts one byte late. Where that leads past the
    # end of .text, it gives nothing.
    if sample["isa"] == "arm":
        assert theirs[:-1] == ours[1:] or not theirs, sample["oat"]
    else:
        assert theirs == ours, sample["oat"]
    return bool(theirs)
