import signal
import subprocess
import sys

import pytest
from support import NRZ, given, run_cli, visible_files, write_spec

from fir2hdl.report.folder import OutputFolder
from fir2hdl.report.outcome import COMPANION_ENDINGS

EXPORT = {"report.json", "report.html", *(f"eq{ending}" for ending in (".v", *COMPANION_ENDINGS))}
RETIRED = {f"{name}.previous" for name in EXPORT}


@pytest.fixture
def out(tmp_path):
    """A folder with the results of an export, and a file of the user's."""
    assert run_cli("export", write_spec(tmp_path, NRZ), tmp_path / "out").exit_code == 0
    (tmp_path / "out" / "notes.txt").write_text("mine")
    return tmp_path / "out"


def test_a_failed_run_leaves_no_result_and_loses_nothing(tmp_path, out):
    earlier = (out / "eq.v").read_text()
    for _ in range(2):
        assert run_cli("export", write_spec(tmp_path, NRZ, coefficient_bits=4), out).exit_code == 3
    assert visible_files(out) == {"notes.txt", *RETIRED}
    assert (out / "eq.v.previous").read_text() == earlier


def test_a_bad_spec_touches_nothing(tmp_path, out):
    assert run_cli("export", write_spec(tmp_path, NRZ, input_bits=0), out).exit_code == 2
    assert visible_files(out) == {"notes.txt", *EXPORT}


def test_a_shallower_run_leaves_no_stale_core_beside_its_report(tmp_path, out):
    assert (
        "makes no eq.v and 13 more" in run_cli("design", write_spec(tmp_path, NRZ, input_bits=8), out).stdout
    )
    assert visible_files(out) == {"notes.txt", "report.json", "report.html", *RETIRED}


def test_a_file_that_the_spec_reads_is_never_moved(tmp_path, out):
    spec, before = write_spec(tmp_path, given("out/eq.coe")), (out / "eq.coe").read_bytes()
    assert "would replace it" in run_cli("export", spec, out).stderr
    assert "set fixed.fraction_bits = 11" in run_cli("design", spec, out).stdout
    assert (out / "eq.coe").read_bytes() == before


def test_an_edited_result_is_kept(tmp_path, out):
    for edit, kept in (("first", "eq.v.kept"), ("second", "eq.v.kept1")):
        (out / "eq.v").write_text(edit)
        assert f"kept as {kept}" in run_cli("export", tmp_path / "eq.toml", out).stdout
        assert (out / kept).read_text() == edit
    assert "module eq" in (out / "eq.v").read_text()


def test_other_cores_in_the_folder_stay(tmp_path, out):
    other = (tmp_path / "eq.toml").rename(tmp_path / "other.toml")
    assert run_cli("export", other, out).exit_code == 0
    assert {"eq.v", "other.v"} <= visible_files(out)


def test_a_file_named_like_a_retired_result_is_kept(tmp_path, out):
    (out / "eq.v.previous").write_text("mine")
    for _ in range(2):
        assert run_cli("export", tmp_path / "eq.toml", out).exit_code == 0
    assert [path.read_text() for path in out.glob("*.kept*")] == ["mine"]


def test_publishing_is_all_or_nothing(tmp_path):
    with pytest.raises(FileNotFoundError):
        OutputFolder(tmp_path).publish({"a.v": b"a", "no/such/folder": b"b"})
    assert not visible_files(tmp_path)


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run(tmp_path, out, interruption):
    command = [
        sys.executable,
        "-m",
        "fir2hdl",
        "build",
        "--spec",
        "eq.toml",
        "--board",
        "ecp5",
        "--out",
        "out",
    ]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # background jobs inherit it ignored
    ) as run:
        next(line for line in run.stderr if line.startswith("Simulating"))
        run.send_signal(interruption)
        assert run.stderr.read().splitlines()[-1] == "error: interrupted; no result was written"
    assert run.returncode == 130
    assert visible_files(out) == {"notes.txt", *RETIRED}
