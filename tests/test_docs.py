import re
import tomllib

import pytest
from support import ROOT

import fir2hdl

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"```{language}\n(.*?)```", re.DOTALL)
    return [
        pytest.param(block, id=page.name) for page in PAGES for block in pattern.findall(page.read_text())
    ]


@pytest.mark.parametrize("text", blocks("toml"))
def test_specs_design(text, monkeypatch):
    monkeypatch.chdir(ROOT / "examples")
    assert fir2hdl.quantize(fir2hdl.design_filter(fir2hdl.load_spec(tomllib.loads(text)))).error_ratio <= 1


@pytest.mark.parametrize("text", blocks("python"))
def test_python_runs(text, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert "assert" in text
    exec(text, {})


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
