"""The manual is current, and its commands, site files and queries work."""

import contextlib
import io
import re
import runpy
import shlex

import pytest
import yaml

import windh2
from sites import QUICK, made_up_market, made_up_wind, write_site
from support import ROOT
from windh2.cli import app
from windh2_data import limits
from windh2_data.settings.loading import load_site

pytestmark = pytest.mark.usefixtures("few_charts")

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    return re.findall(
        rf"```({'|'.join(languages)})\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL
    )


def test_the_generated_pages_are_current():
    for path, text in runpy.run_path(ROOT / "docs" / "generate.py")["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run make docs"
        assert "| None" not in text


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
        assert page == PAGES[0] or f"docs/{page.name}" in PAGES[0].read_text(encoding="utf-8")


def test_the_stated_limits_are_those_in_force():
    stated = (ROOT / "docs" / "performance.md").read_text(encoding="utf-8")
    counts = {name: value for name, value in vars(limits).items() if name.isupper() and "BYTES" not in name}
    written = {name: f"{value}" if name.endswith("_YEAR") else f"{value:,}" for name, value in counts.items()}
    assert [name for name, text in written.items() if text not in stated] == []


def test_the_ten_queries_run(published):
    answers = [windh2.sql(query, out=published[1]) for _, query in blocks("docs/queries.md", "sql")]
    assert len(answers) == 10 and all(map(len, answers))


@pytest.mark.parametrize("number", [0, 1])
def test_the_example_site_files_are_valid(tmp_path, number):
    (tmp_path / "site.yaml").write_text(blocks("docs/input.md", "yaml")[number][1])
    assert load_site(tmp_path / "site.yaml").wind.actual.column


def test_the_example_of_a_project_is_valid(tmp_path):
    site = write_site(tmp_path, **yaml.safe_load(blocks("docs/project.md", "yaml")[0][1]))
    assert load_site(site).project.changes


def test_the_manuals_commands_run_in_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wind, site = made_up_market(made_up_wind()), tmp_path / "site.yaml"
    wind[["time", "actual_mw"]].to_csv("scada.csv", index=False)
    wind[["time", "forecast_mw"]].to_csv("forecast.csv", index=False)

    wind[["time", "spot", "up"]].set_axis(["time", "spot_per_mwh", "imbalance_per_mwh"], axis=1).to_csv(
        "prices.csv", index=False
    )

    def add_settings(more):
        settings = yaml.safe_load(site.read_text())
        site.write_text(
            yaml.safe_dump(settings | {key: settings.get(key, {}) | section for key, section in more.items()})
        )

    for page in (
        "docs/tutorial.md",
        "README.md",
        "docs/trading.md",
        "docs/operation.md",
        "docs/exploring.md",
        "docs/api.md",
    ):
        for language, text in blocks(page, "sh", "yaml", "python", "csv"):
            if language == "yaml":
                add_settings(yaml.safe_load(text))
            elif language == "csv":
                (tmp_path / "outlook.csv").write_text(text)
            elif language == "python":
                exec(text, {})
            for line in re.findall(r"^windh2 (?!demo)(.*)", text, re.MULTILINE):
                arguments, _, target = line.partition(" > ")
                with contextlib.redirect_stdout(io.StringIO()) as printed:
                    assert not app(shlex.split(arguments, comments=True), standalone_mode=False), line
                assert printed.getvalue().count("\n") > 1, line
                if target:
                    site.write_text(printed.getvalue())
                    add_settings(QUICK)
