"""A kept file that was cut short, through `backup` and `restore`."""

import zipfile

from tests.processes.running import Site


def test_damage_is_told_and_nothing_good_is_overwritten(tmp_path):
    site, good, bad = Site(tmp_path / "site"), tmp_path / "good.zip", tmp_path / "bad.zip"
    script = "from tests.factories import *; make_company(); make_ancillary(); run_month_end('2025-04')"
    site.run("migrate")
    site.run("shell", "-c", f"{script}; pdf_of(approve_all()[0])")
    (kept,) = site.home.glob("files/kept/*/*.zst")
    whole = kept.read_bytes()
    site.run("backup", good)
    with zipfile.ZipFile(good) as source, zipfile.ZipFile(bad, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, whole[:50] if name.endswith(".zst") else source.read(name))

    assert "own copy is good" in site.run("restore", bad, "--replace")
    assert kept.read_bytes() == whole and list(site.home.glob("replaced-*/secret-key"))

    kept.write_bytes(b"")
    assert "No. 00000001 (PDF) is missing or" in site.run("backup", partial := tmp_path / "partial.zip", status=1)
    assert not partial.exists()
    assert "No. 00000001 (PDF)" in site.run("backup", partial, "--despite-damage")
    assert "No. 00000001 (PDF) is missing or damaged" in site.run("restore", partial, "--replace", status=1)
    assert "Restored" in site.run("restore", partial, "--replace", "--despite-damage")

    site.run("restore", good, "--replace")
    assert "couldn't be flushed" in site.run("flush", "--no-input", status=1)
    assert kept.read_bytes() == whole and "Everything agrees" in site.run("verify")
