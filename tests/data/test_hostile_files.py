"""Damaged, oversized and malicious input ends in values or an `InputError`, and in nothing else."""

import os
import random
import zoneinfo
from contextlib import suppress

import pandas as pd
import pytest

import forms
from support import CASES
from windh2_data import limits
from windh2_data.config_inference.site_file import propose_site
from windh2_data.errors import InputError
from windh2_data.readers.matpower import read_case
from windh2_data.readers.series import read_series
from windh2_data.settings.loading import load_site
from windh2_data.settings.plant import GridSettings
from windh2_data.settings.series import Series

ROUNDS = int(os.environ.get("WINDH2_FUZZ_ROUNDS", 12))
SCRAPS = [
    *'\n\r\0\t",;:.-+/%{}[]<>eETZ09 ',
    *(
        "",
        "24:00",
        "99999999999999999999",
        "1e999",
        "nan",
        "-inf",
        "0000",
        "9999",
        "PM",
        "+25:00",
        "²",
        "٣",
        "風",
        "...",
    ),
]
CASE = "function mpc = a\nmpc.baseMVA = 100; % base\n%{\nold\n%}\n" + "".join(
    f"mpc.{name} = [\n{' 1.5' * columns};\n{' 2' * columns};\n];\n"
    for name, columns in {"bus": 13, "gen": 10, "branch": 11, "gencost": 6}.items()
)


def read(path, content, **series):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_series(Series(files=str(path), **series), "wind.actual", zoneinfo.ZoneInfo("Europe/Berlin"))


def damaged(text, draw):
    """One scrap in place of some letters: once, a few times, or wherever those letters stand."""
    for _ in range(draw.choice([1, 1, 2, 6])):
        start, scrap = draw.randrange(draw.choice([min(80, len(text)), len(text)])), draw.choice(SCRAPS)
        end = start + draw.choice([0, 1, 1, 2, 4, 10])
        text = (
            text.replace(text[start:end], scrap)
            if end > start and draw.random() < 0.3
            else text[:start] + scrap + text[end:]
        )
        text = text or "\n"
    return text


def survivors(text, attempt, rounds=ROUNDS):
    attempt(text)
    draw, count = random.Random(text), 0
    for _ in range(rounds):
        with suppress(InputError):
            attempt(damaged(text, draw))
            count += 1
    return count


@pytest.mark.parametrize("stamp", forms.STAMPS)
def test_fuzzed_stamps_and_numbers(tmp_path, stamp):
    edges = pd.date_range("2023-10-28", periods=51, freq="1h", tz="Europe/Berlin")
    number = random.Random(stamp).choice(list(forms.NUMBERS.values()))
    columns = forms.STAMPS[stamp](edges[:-1], edges[1:]) | {"kW": [number(97.31 * n) for n in range(50)]}
    text = forms.as_text([list(columns), *zip(*columns.values(), strict=True)], ";").decode()
    assert survivors(text, lambda content: read(tmp_path / "a.csv", content).on_grid(3600), 2 * ROUNDS)


@pytest.mark.parametrize(
    "name",
    [
        "entsoe-xml/gl.xml",
        "json-records/api.json",
        "hours-across-columns/month.csv",
        "date-in-title/watch.txt",
        "periods-24-then-96/periods.csv",
        "running-meter/meter.csv",
        "twelve-hour-clock/t.csv",
        "zone-in-preamble/Turbine_Data_1.csv",
        "header-line-break/wind.csv",
    ],
)
def test_fuzzed_layouts(tmp_path, name):
    def propose(text):
        (tmp_path / "a").write_bytes(text.encode())
        propose_site([str(tmp_path / "a")], forecast=[], weather=[], prices=[], given={})

    assert survivors((CASES / "files" / name).read_text(encoding="utf-8"), propose)


def test_fuzzed_grid_cases(tmp_path):
    def attempt(text):
        (tmp_path / "a.m").write_bytes(text.encode())
        read_case(GridSettings(case=str(tmp_path / "a.m")))

    assert survivors(CASE, attempt, 50 * ROUNDS)


@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"a":', "}"), ("<a>", "</a>")])
@pytest.mark.parametrize("depth", [limits.NESTING + 2, 100_000])
def test_a_deeply_nested_document_is_refused(tmp_path, opening, closing, depth):
    with pytest.raises(InputError, match=r"nest|deep"):
        read(tmp_path / "a", opening * depth + "1" + closing * depth)


@pytest.mark.parametrize("entity", ['"7"', 'SYSTEM "value.txt"'])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_xml_entity_is_expanded(tmp_path, monkeypatch, entity, encoding):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "value.txt").write_text("7")
    rows = "".join(f"<row><time>2023-05-20 0{hour}:00</time><MW>&x;</MW></row>" for hour in range(3))
    text = f"<?xml version='1.0'?><!DOCTYPE data [<!ENTITY x {entity}>]><data>{rows}</data>"
    with pytest.raises(InputError, match=r"entit|DOCTYPE"):
        read(tmp_path / "a.xml", text.encode(encoding))


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("DOCUMENT_BYTES", "json-records/api.json"),
        ("DOCUMENT_BYTES", "entsoe-xml/gl.xml"),
        ("DOCUMENT_POINTS", "entsoe-xml/gl.xml"),
        ("RECORD_FIELDS", "json-records/api.json"),
    ],
)
def test_a_document_past_a_limit_is_refused(tmp_path, monkeypatch, limit, name):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path / "a", (CASES / "files" / name).read_bytes())


ALIASED = "".join(f"  - &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 10))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("assumed: " + "[" * 100_000 + "]" * 100_000, "nest|deep"),
        (f"assumed:\n  - &a0 [x, y]\n{ALIASED}", "assumed: must be a text or a list of texts"),
    ],
    ids=["deep", "aliased"],
)
def test_a_site_file_that_would_swell_is_refused(tmp_path, text, message):
    (tmp_path / "site.yaml").write_text(f"name: a\n{text}")
    with pytest.raises(InputError, match=message):
        load_site(tmp_path / "site.yaml")
