import pytest
from support import given, write_spec

from fir2hdl import SpecError, load_spec


def read(folder, text):
    (folder / "taps.txt").write_text(text, encoding="utf-8")
    return load_spec(write_spec(folder, given("taps.txt"))).filter.taps


@pytest.mark.parametrize(
    "text",
    [
        "2\n-4\n10\n",
        "2,-4,10",
        "2; -4; 10;",
        "[2 -4 10]",
        "[\n2,\n-4,\n10\n]\n",
        "2, -4,\n10\n",
        '\ufefftap\r\n"2"\r\n"-4"\r\n\r\n"10"\r\n',
        "# from numpy\n2.000e+00\n-4.000e+00\n1.000e+01\n",
    ],
)
def test_integer_files(tmp_path, text):
    taps = read(tmp_path, text)
    assert taps == (2, -4, 10)
    assert all(type(tap) is int for tap in taps)


def test_reals(tmp_path):
    assert read(tmp_path, "0.25\n1\n-2.5e-1\n") == (0.25, 1.0, -0.25)


def test_wide_integers_stay_exact(tmp_path):
    assert read(tmp_path, f"{2**62 + 1}\n1\n") == (2**62 + 1, 1)


@pytest.mark.parametrize(
    "text",
    [
        "0,25\n0,5\n0,25\n",
        "0,25; 0,5",
        "0,25 0,5",
        '"0,25"\n"0,5"',
        "0 2\n1 -4\n",
        "1\nnan\n",
        "nan\n1\n",
        "1O\n2\n",
        "1\n#DIV/0!\n2\n",
        '1\n""\n2\n',
        ",1,2",
        "FFFF\n2\n",
        "0002\n0010\n",
    ],
)
def test_what_could_be_misread_is_refused_with_its_line(tmp_path, text):
    with pytest.raises(SpecError, match=r"taps\.txt line \d"):
        read(tmp_path, text)


def test_missing_file(tmp_path):
    with pytest.raises(SpecError, match=r"cannot read .*gone\.txt"):
        load_spec(write_spec(tmp_path, given("gone.txt")))
