"""A price outlook, in the layouts in which it is published, and with the faults that it may have."""

import csv
import io
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from support import seeded
from windh2.frames import FrameFiles
from windh2_data.errors import InputError
from windh2_data.outlook import read_outlook_files
from windh2_data.settings.farm import MarketClock
from windh2_data.settings.outlook import OutlookSettings

MEAN, SPREAD, CAPTURE = "spot_mean_per_mwh", "spot_spread_per_mwh", "wind_capture_rate"
ONE_CASE = [("central", 2030, 1, 70.5), ("central", 2035, 1, 60)]
TWO_CASES = [("Low", 2030, 0.5, 50), ("Low", 2035, 0.5, 40), ("High", 2030, 0.5, 90), ("High", 2035, 0.5, 80)]
WEIGHTED = [(case, year, 0.25 if case == "Low" else 0.75, mean) for case, year, _, mean in TWO_CASES]


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text=None, *, zone="UTC", currency="", **outlook):
    """Read a file whose lines are parted by ``|``, or the files that ``outlook`` names."""
    if text is not None:
        Path("outlook.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
    section = OutlookSettings.model_validate({"files": "outlook.csv"} | outlook)
    return read_outlook_files(section, MarketClock(timezone=zone), currency)


def workbook(sheets):
    with xlsxwriter.Workbook("outlook.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return "outlook.xlsx"


def means(outlook):
    return list(outlook.years[["case", "calendar_year", "weight", MEAN]].itertuples(index=False, name=None))


def warnings(outlook):
    return " ".join(note.text for note in outlook.notes if note.warning)


def test_the_rows_are_those_of_the_file_and_a_figure_that_it_lacks_is_null():
    outlook = read(f"year,{MEAN},{CAPTURE},hydrogen_per_kg,reserve_factor|2040,60,,4,0.5|2030,70.5,0.8,n/a,1")
    expected = {
        "case": "central",
        "calendar_year": [2030, 2040],
        "weight": 1.0,
        MEAN: [70.5, 60],
        SPREAD: np.nan,
        CAPTURE: [0.8, np.nan],
        "hydrogen_per_kg": [np.nan, 4],
        "reserve_factor": [1, 0.5],
    }
    pd.testing.assert_frame_equal(outlook.years.drop(columns="place"), pd.DataFrame(expected))
    assert outlook.duration_curves.empty and not warnings(outlook)


@pytest.mark.parametrize(
    "text",
    [
        "Year,Baseload price (EUR/MWh)|2030,70.5|2035,60",
        "Prognose, Stand 2025||Jahr;Strompreis [€/MWh]|2030;70,5|2035;60||Quelle: Acme, 2025",
        "Year,Price|,ct/kWh|2030,7.05|2035,6",
        "Prices in EUR/kWh|Year,Price|2030E,0.0705|2035F,0.06|Average,0.065",
        "Year,Value,Unit|2030,70.5,EUR/MWh|2035,6,ct/kWh",
        "Year,Day-ahead|Cal-30,€70.50|Cal-35,€60.00|* real terms, 2025",
        ",year,price|0,2030,70.5|1,2035,60",
        ",price|2030,70.5|2035,60",
        "date,price|2030-01-01,70.5|2035-01-01,60",
        "2030,70.5|2035,60",
        "Year    Baseload price (EUR/MWh)|2030    70.5|2035    60",
        "Period,2030,2035|Year,Price|2030,70.5|2035,60",
        "Year,2030,2035|Baseload,70.5,60",
        "Acme outlook|Base year,2025||ct/kWh,2030,2035|Power price,7.05,6|Source: Acme, 2025",
        ",Unit,2035,2030|Baseload,EUR/kWh,0.06,0.0705",
        "2030,2035|70.5,60",
        '[{"year": 2030, "price": 70.5}, {"year": 2035, "price": 60}]',
    ],
)
def test_one_case_in_each_form(text):
    outlook = read(text)
    assert means(outlook) == [pytest.approx(row) for row in ONE_CASE] and not warnings(outlook)


@pytest.mark.parametrize(
    "text",
    [
        "Scenario,Year,Price|Low,2030,50|,2035,40|High,2030,90|,2035,80",
        "Year,Scenario,Price|2030,Low,50|,High,90|2035,low case,40|,HIGH,80",
        "Year,Low,High|2030,50,90|2035,40,80",
        "Year,Low (EUR/MWh),High (EUR/MWh)|2030,50,90|2035,40,80",
        "Year,Germany baseload - Low,Germany baseload - High|2030,50,90|2035,40,80",
        "Year,Price (Low),Price (High)|2030,50,90|2035,40,80",
        "Year,Price|Low,|2030,50|2035,40|High,|2030,90|2035,80",
        "Acme 2025: Low|Year,Price|2030,50|2035,40||Acme 2025: High|Year,Price|2030,90|2035,80",
        "Scenario,Variable,Year,Value|Low,Baseload,2030,50|Low,Baseload,2035,40|High,Baseload,2030,90|,,2035,80",
        "Baseload (EUR/MWh),2030,2035|Low,50,40|High,90,80",
        "Scenario,2030,2035|Low,50,40|High,90,80",
        ",2030,2035|Low|Baseload,50,40|High|Baseload,90,80",
        ",Low,,High,|,2030,2035,2030,2035|Baseload,50,40,90,80",
        "Low,2030,2035|Baseload,50,40||High,2030,2035|Baseload,90,80",
    ],
)
def test_two_cases_in_each_form(text):
    outlook = read(text)
    assert means(outlook) == TWO_CASES and not warnings(outlook)


@pytest.mark.parametrize(
    "text",
    [
        "Scenario,Probability,Year,Price|Low,25%,2030,50|,,2035,40|High,75%,2030,90|,,2035,80",
        "case,weight,year,price|Low,1,2030,50|Low,1,2035,40|High,3,2030,90|High,3,2035,80",
        "Year,Low,High|Probability,25%,75%|2030,50,90|2035,40,80",
        "Weight (%),25,75|Year,Low,High|2030,50,90|2035,40,80",
        "Year,Low,High|2030,50,90|2035,40,80|Weight,0.25,0.75",
        "Year,Low,High|2030,50,90|2035,40,80||Scenario,Probability|Low,25%|High,75%",
        "case,Low,Low,High,High|weight,1,1,3,3|year,2030,2035,2030,2035|price,50,40,90,80",
        "year,2030,2035,2030,2035|case,Low,Low,High,High|weight,1,1,3,3|price,50,40,90,80",
        "Year,Low (25%),High (75%)|2030,50,90|2035,40,80",
        "Scenario,2030,2035|Low (25%),50,40|High (75%),90,80",
        "Scenario,Weight,2030,2035|Low,0.25,50,40|High,0.75,90,80",
    ],
)
def test_weights_in_each_form(text):
    outlook = read(text)
    assert means(outlook) == WEIGHTED and not warnings(outlook)


LABELS = {MEAN: "Baseload price (EUR/MWh)", SPREAD: "Daily spread (EUR/MWh)", CAPTURE: "Wind capture rate"}


def layouts(table):
    """The sheets of each layout of a table whose index is the case and the year."""
    cases, years = table.index.unique(0), table.index.unique(1).tolist()
    pairs = [(case, name) for case in cases for name in LABELS]

    def down(columns):
        return [[year, *(table.at[(case, year), name] for case, name in columns)] for year in years]

    def across(case, name):
        return table.loc[case, name].tolist()

    def merged(case, name):
        return case if name == MEAN else ""

    of_case = {case: [["Year", *LABELS.values()], *down([(case, name) for name in LABELS])] for case in cases}
    single = {
        "long": [["Scenario", "Year", *LABELS.values()], *table.reset_index().to_numpy().tolist()],
        "tidy": [["Case", "Variable", "Year", "Value"]]
        + [[case, LABELS[name], *row] for case, name in pairs for row in down([(case, name)])],
        "joined labels": [["year", *(f"{name}_{case}" for case, name in pairs)], *down(pairs)],
        "two headers": [
            ["", *(merged(*pair) for pair in pairs)],
            ["Year", *(LABELS[name] for _, name in pairs)],
            *down(pairs),
        ],
        "across": [["Scenario", "", *years]]
        + [[merged(case, name), LABELS[name], *across(case, name)] for case, name in pairs],
        "sections of figures": [["", *years]]
        + [
            row
            for name in LABELS
            for row in [[LABELS[name]], *([case, *across(case, name)] for case in cases)]
        ],
        "stacked": [row for case in cases for row in [[case], *of_case[case], []]],
    }
    by_figure = {
        label.split(" (")[0]: [["Year", *cases], *down([(case, name) for case in cases])]
        for name, label in LABELS.items()
    }
    return {name: {"Data": rows} for name, rows in single.items()} | {"cases": of_case, "figures": by_figure}


@settings(seeded, max_examples=15)
@given(
    cases=st.lists(st.sampled_from(["Low", "Central", "High", "Net Zero"]), min_size=2, unique=True),
    years=st.lists(st.integers(2025, 2070), min_size=2, max_size=6, unique=True).map(sorted),
    seed=st.integers(0, 1000),
    delimiter=st.sampled_from([",", ";", "\t", None]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    titles=st.sampled_from([[], [["Acme power outlook"], ["Real 2025 €, Germany"], []]]),
)
def test_every_layout_gives_the_same_table(cases, years, seed, delimiter, encoding, titles):
    index = pd.MultiIndex.from_product([cases, years], names=["case", "calendar_year"])
    values = np.random.default_rng(seed).uniform([40, 20, 0.6], [120, 150, 1], (len(index), 3)).round(2)
    table = pd.DataFrame(values, index, list(LABELS))
    for name, sheets in layouts(table).items():
        sheets = {sheet: [*titles, *rows, [], ["Source: Acme"]] for sheet, rows in sheets.items()}
        if delimiter is None or len(sheets) > 1:
            file = workbook(sheets)
        else:
            text, file = io.StringIO(), "outlook.csv"
            csv.writer(text, delimiter=delimiter).writerows(sheets["Data"])
            Path(file).write_bytes(
                text.getvalue().replace(".", "," if delimiter == ";" else ".").encode(encoding)
            )
        outlook = read(files=file)
        found = outlook.years.set_index(["case", "calendar_year"])[list(LABELS)]
        pd.testing.assert_frame_equal(found, table, obj=name)
        assert not warnings(outlook), name


def test_a_file_for_each_case():
    Path("prices_Low.csv").write_text("Year,Price\n2030,50\n2035,40\n")
    Path("prices_High.csv").write_text("Year,Price\n2030,90\n2035,80\n")
    assert sorted(means(read(files="prices_*.csv"))) == sorted(TWO_CASES)


def test_sheets_that_are_no_cases_are_refused_until_one_is_chosen():
    sheets = {"Cover": [["Acme outlook"]], "DE": [["Year", "Price"], [2030, 70.5], [2035, 60]]}
    file = workbook(sheets | {"FR": [["Year", "Price"], [2030, 65]]})
    with pytest.raises(
        InputError, match=r"sheet 'FR', line 2: .* twice, first at .*'DE', line 2.*outlook.sheet"
    ):
        read(files=file)
    assert means(read(files=file, sheet="DE")) == ONE_CASE


@pytest.mark.parametrize(
    ("text", "outlook", "expected"),
    [
        ("Zone,Year,Price|DE,2030,70.5|,2035,60|FR,2030,1|,2035,2", {"where": {"Zone": "de"}}, ONE_CASE),
        ("Zone,Item,2030,2035|DE,Price,70.5,60|FR,Price,1,2", {"where": {"Zone": "DE"}}, ONE_CASE),
        ("Year,DE,FR|2030,70.5,1|2035,60,2", {"column": "DE"}, ONE_CASE),
        ("Year,DE,FR|2030,70.5,1|2035,60,2", {"column": 2}, ONE_CASE),
        ("Built,Delivery,Price|2025,2030,70.5|2025,2035,60", {"time": "Delivery"}, ONE_CASE),
        ("Year,Price|2030,0.0705|2035,0.06|2040,tbd", {"unit": "EUR/kWh", "missing": "tbd"}, ONE_CASE),
        ("Year,Low,High|Weight,-1,|2030,50,90|2035,40,80", {"weights": {"low": 1, "high": 3}}, WEIGHTED),
        ("Year,A,B|2030,50,90", {"column": ["A", "B"]}, [("A", 2030, 0.5, 50), ("B", 2030, 0.5, 90)]),
        ("Year,A,B|2030,50,90", {"weights": {"A": 0, "B": 2}}, [("A", 2030, 0, 50), ("B", 2030, 1, 90)]),
        ("Year,Low gas,High gas|2030,50,90", {"weights": {"Low gas": 1, "High gas": 1}},
         [("Low gas", 2030, 0.5, 50), ("High gas", 2030, 0.5, 90)]),
    ],
)  # fmt: skip
def test_settings_say_what_the_file_does_not(text, outlook, expected):
    assert means(read(text, **outlook)) == [pytest.approx(row) for row in expected]


@pytest.mark.parametrize(
    "text",
    [
        "Year,Price,Capture rate|2030,80,85%",
        "Year,Price,Capture rate (%)|2030,80,85",
        "Year,Price,Capture rate (%)|2030,80,0.85",
        "Year,Price,Wind capture price (EUR/MWh),Solar capture price (EUR/MWh)|2030,80,68,40",
        "Item,Unit,2030|Baseload,EUR/MWh,80|Wind capture rate,%,85",
    ],
)
def test_a_capture_rate_in_each_form(text):
    assert read(text).years[CAPTURE].tolist() == [0.85]


def test_a_figure_that_names_no_case_holds_for_all():
    years = read("Year,Low,High,Hydrogen (EUR/kg)|2030,50,90,5").years
    assert years["hydrogen_per_kg"].tolist() == [5, 5]


def test_a_case_that_begins_as_a_footnote_does_is_kept():
    assert means(read("Case,Year,Price|Source A,2030,60|Source: Acme, 2025")) == [("Source A", 2030, 1, 60)]


def test_prices_that_look_like_years_are_prices():
    assert read("Year,Price|2030,2050|2035,2040").years[MEAN].tolist() == [2050, 2040]
    assert read(",2030,2035|Low,1950,1955|High,2100,2105").years[MEAN].tolist() == [1950, 1955, 2100, 2105]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Year,Price,Foo|2030,70.5,1|2035,60,2", "left out 'Foo'"),
        ("Year,Price,Comment|2030,70.5,high gas price|2035,60,", "'Comment'"),
        ("Year,Gas price,Baseload,Peak price|2030,30,70.5,90|2035,30,60,80", "'Gas price', 'Peak price'"),
        ("Year,Price (nominal),Price (real 2025)|2030,80,70.5|2035,75,60", "left out 'Price (nominal)'"),
        ("Year,Price (nominal)|2030,70.5|2035,60", "said to be nominal"),
        ("Year,DE-LU|2030,70.5|2035,60", "'DE-LU' was taken for spot_mean_per_mwh"),
        (",2030,2035,CAGR|Baseload,70.5,60,-3%", "'CAGR' is not a year"),
        (",2030,2035|Baseload,70.5,60|Carbon (EUR/t),90,120", "left out 'Carbon (EUR/t)'"),
        ("Year,Price,Spread|2030,70.5,1|2032,#REF!,2|2035,60,3", "line 3: left out 2032, for want of a mean"),
        ("Case,2030,2035|central,70.5,60|Total,70.5,60", "'Total' is not a case"),
        ("Country,Case,2030,2035|DE,central,70.5,60", "left out the column 'Country'"),
        ("Year,Price (GBP/MWh)|2030,70.5|2035,60", "outlook is in GBP"),
    ],
)
def test_what_is_left_out_or_doubtful_is_named(text, warning):
    outlook = read(text)
    assert means(outlook) == ONE_CASE and warning in warnings(outlook)


def test_shares_that_do_not_add_up_are_scaled_with_a_warning():
    outlook = read("Year,Low,High|Weight,20%,60%|2030,50,90|2035,40,80")
    assert means(outlook) == [pytest.approx(row) for row in WEIGHTED] and "add up to 80%" in warnings(outlook)


HEADER = "case,weight,year,price|"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "a,-1,2030,50|b,2,2030,60", "line 2: the case 'a' has the negative weight -1"),
        (HEADER + "a,0,2030,50|b,0,2030,60", "the weights of all cases are 0"),
        (HEADER + "a,1,2030,50|a,2,2035,60", r"line 3: .* weight 2, but also 1 \(outlook.csv, line 2"),
        (HEADER + "a,1,2030,50|b,,2030,60", "some cases have a weight, but not 'b'"),
        (HEADER + "a,25%,2030,50|b,75,2030,60", "line 3: the weight 75 stands among weights in per cent"),
        (HEADER + "a,1,2030,50|b,1,,", "line 3: the case 'b' has no year"),
        (HEADER + "a,1,2030,50|b,,,|c,1,2030,50", "line 3: the case 'b' has no year"),
        (HEADER + "a,1,2030,50|b,1,,60", "line 3: the year is missing"),
        ("Year,Low,High|2030,50,|2035,40,", "the case 'High' has no year"),
        (",2030,2035|Low,50,40|Central,,|High,90,80", "line 3: the case 'Central' has no year"),
        ("Year,Low|2030,50||Case,Weight|Low,1|High,1", "line 6: the case 'High' has a weight, but no year"),
        (HEADER + "a,1,2030,50|A,1,2030,50", "line 3: .* 'A' in 2030 is given twice, first at .* line 2"),
        ("Year,Price,Capture rate|2030,80,85", "line 2: 'Capture rate' is 85 in 2030, .* in per cent"),
        ("Year,Price,Capture rate|2030,80,0", "a capture rate is above 0"),
        ("Year,Price|2030,80|2031,0", "line 3: .* mean price of 0 or less"),
        ("Year,Price,Spread|2030,80,-1", "spot_spread_per_mwh cannot be negative"),
        ("Year,Price,Hydrogen|2030,80,-1", "hydrogen_per_kg cannot be negative"),
        ("Year,Price,Hydrogen (EUR/MWh)|2030,80,120", "is not a unit of hydrogen_per_kg"),
        ("Year,Price|2030,80|2031,0.075|2032,70", "line 3: the mean price of 2031 is 0.075"),
        ("Year,Price|2030,80|2031,7500|2032,70|2033,70", "line 3: the mean price of 2031 is 7500"),
        ("Year,Price|2030,8O|2031,70", "line 2: '8O' in 'Price' is not a number"),
        ("Year,Price|2030,80|2031-2035,70", "line 3: '2031-2035' is not a year"),
        (",2030,2O31,2032|Price,80,75,70", "'2O31' is not a year"),
        ("Year,Price|2030,80,5|2031,70", "line 2: column 3 has no name, but holds '5'"),
        ("Year;Price|2030;1.234|2031;987", "ambiguous.*set decimal"),
        ("Year,Baseload,Spot price|2030,80,70", "both 'Baseload' and 'Spot price' may be"),
        ("Year,DE,FR|2030,80,70", "'DE', 'FR' may be a case's mean price.*outlook.column"),
        ("Year,Low,High,Delayed|2030,50,90,70", "'Delayed' may be a case's mean price"),
        ("Year,Price (EUR/MWh),Hydrogen (USD/kg)|2030,80,5", "changes its currency"),
        ("Year,Month,Price|2030,1,70|2030,2,75", "the column 'Month' divides the years"),
        ("Year,Price|2030,70|#REF!,75|2032,70", "line 3: '#REF!' is not a year"),
        ("Year,Low,Year,High|2030,50,2031,90", "different years stand side by side"),
        ("Year,Price|2030,1e308", "which no market reaches"),
        ("Year,Gas price|2030,30", "no year with a mean price.*left out 'Gas price'"),
        ("Year,Price", "no year with a mean price"),
        ("", "no year with a mean price"),
        ("Year,Price|1989,80", "line 2: the year 1989 is outside the limits of 1990 to 2200"),
        (",2030,2201|Price,80,70", "the year 2201 is outside"),
        ("Year,Price|" + "|".join(f"{2030 + n},70" for n in range(101)), "101 years, above the limit of 100"),
        (HEADER + "|".join(f"c{n},1,2030,70" for n in range(21)), "limit of 20 cases"),
    ],
    ids=lambda text: text[:40],
)
def test_a_fault_is_refused_by_its_cause_and_its_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("weights", "message"),
    [({"Low": 1, "High": 1, "Mid": 1}, "'Mid' has a weight, but no year"), ({"Low": 1}, "but not 'High'")],
)
def test_the_settings_weights_are_those_of_the_cases(weights, message):
    with pytest.raises(InputError, match=f"outlook.weights: .*{message}"):
        read("Year,Low,High|2030,50,90", weights=weights)


@pytest.mark.parametrize("rows", [20_000, 1_000_000])
def test_a_huge_table_is_refused_quickly(rows):
    text = HEADER + "|".join(f"c{number},1,2030,70" for number in range(rows))
    start = time.process_time()
    with pytest.raises(InputError, match="limit"):
        read(text)
    assert time.process_time() - start < 5


PRICES = pd.DataFrame({"Low": [50, 40], "High": [90.0, 80.0]}, index=[2030, 2035])


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (PRICES, TWO_CASES),
        (PRICES.T, TWO_CASES),
        (PRICES.rename_axis("year").reset_index(), TWO_CASES),
        (PRICES.unstack().rename_axis(["case", "year"]), TWO_CASES),
        (pd.Series([70.5, 60], [2030, 2035]), ONE_CASE),
        (pd.Series([70.5, 60], pd.PeriodIndex(["2030", "2035"], freq="Y")), ONE_CASE),
    ],
)
def test_a_frame_is_read_as_a_file(frame, expected):
    with FrameFiles() as files:
        assert means(read(**files.plain(frame, "outlook"))) == expected


def hours(first="2030", end="2031", step="1h", zone="UTC"):
    """Prices that rise from 40 to 63 in each day."""
    times = pd.date_range(first, end, freq=step, tz=zone, inclusive="left", name="time")
    return pd.DataFrame({"price": 40.0 + times.hour}, times)


def read_frame(frame, **outlook):
    frame.to_csv("outlook.csv")
    return read(**outlook)


def test_hourly_prices_give_each_years_mean_spread_and_duration_curve():
    prices = hours("2031", "2033")
    prices["price"] += np.random.default_rng(0).normal(0, 40, len(prices)).round(2)
    outlook = read_frame(prices)
    assert outlook.years["calendar_year"].tolist() == [2031, 2032] and not warnings(outlook)
    for row in outlook.years.itertuples():
        year = prices.loc[str(row.calendar_year), "price"].to_numpy()
        assert row.spot_mean_per_mwh == pytest.approx(year.mean())
        assert row.spot_spread_per_mwh == pytest.approx(np.ptp(year.reshape(-1, 24), axis=1).mean())
        curve = outlook.duration_curves.query("calendar_year == @row.calendar_year")
        assert curve["rank"].tolist() == list(range(1, 1001))
        by_hand = np.repeat(np.sort(year), 1000).reshape(1000, -1).mean(axis=1)
        assert curve["spot_per_mwh"].to_numpy() == pytest.approx(by_hand)


def test_the_spread_of_quarter_hours_is_that_of_their_hours():
    prices = hours(step="15min")
    prices["price"] += np.tile([-30, 30, -10, 10], len(prices) // 4)
    assert read_frame(prices).years[[MEAN, SPREAD]].to_numpy().tolist() == [[51.5, 23]]


def test_the_hours_of_a_day_may_stand_in_columns():
    prices = hours()
    days = prices.assign(day=prices.index.date, hour=prices.index.hour + 1).pivot(index="day", columns="hour")
    assert means(read_frame(days["price"])) == [("central", 2030, 1, 51.5)]


def test_an_hour_across_new_year_is_no_year():
    outlook = read_frame(hours(), zone="Europe/Berlin")
    assert outlook.years["calendar_year"].tolist() == [2030] and not warnings(outlook)


def test_a_models_year_needs_no_clock_changes_and_no_leap_day():
    prices = hours("2032", "2033", zone=None)
    outlook = read_frame(prices[prices.index.day_of_year != 60], zone="Europe/Berlin")
    assert means(outlook) == [("central", 2032, 1, 51.5)] and not warnings(outlook)


def test_part_of_a_year_is_warned_of_or_refused():
    assert "8,424 of the 8,760 hours of 2030" in warnings(read_frame(hours("2030-01-15")))
    with pytest.raises(InputError, match="'central' has 744 of the 8,760 hours of 2031"):
        read_frame(hours(end="2031-02"))


@pytest.mark.parametrize("step", ["1D", "MS"])
def test_daily_or_monthly_prices_are_refused(step):
    with pytest.raises(InputError, match="needs hourly or finer prices, or else one row for each year"):
        read_frame(hours(step=step))


def test_hourly_cases_come_from_columns_from_rows_or_from_files():
    low, high = hours(), hours() * 2
    expected = [("low", 2030, 0.25, 51.5), ("high", 2030, 0.75, 103)]
    weights = {"low": 1, "high": 3}
    wide = pd.DataFrame({"low": low["price"], "high": high["price"], "wind_mw": 5, "month": low.index.month})
    outlook = read_frame(wide, weights=weights)
    assert means(outlook) == expected and "left out 'wind_mw'" in warnings(outlook)
    assert outlook.duration_curves.groupby("case", sort=False).size().to_dict() == {"low": 1000, "high": 1000}
    long = pd.concat([low.assign(case="low", weight="25%"), high.assign(case="high", weight="75%")])
    assert means(read_frame(long)) == means(read_frame(long.sort_index(kind="stable"))) == expected
    assert means(read_frame(long, where={"case": "high"})) == [("high", 2030, 1, 103)]
    low.to_csv("a_low.csv")
    high.to_csv("a_high.csv")
    assert means(read(files="a_*.csv", weights=weights)) == expected[::-1]


def test_a_workbook_has_a_sheet_of_hours_for_each_case_and_one_of_weights():
    prices = hours(zone=None)
    with pd.ExcelWriter("outlook.xlsx", engine="xlsxwriter") as book:
        pd.DataFrame({"Scenario": ["Low", "High"], "Probability": [0.25, 0.75]}).to_excel(book, index=False)
        prices.to_excel(book, sheet_name="Low")
        (2 * prices).to_excel(book, sheet_name="High")
    outlook = read(files="outlook.xlsx")
    assert means(outlook) == [("Low", 2030, 0.25, 51.5), ("High", 2030, 0.75, 103)] and not warnings(outlook)


def test_a_table_by_year_adds_its_figures_to_hourly_prices():
    hours().to_csv("hours.csv")
    years = read("Year,Hydrogen (EUR/kg)|2030,5", files="*.csv").years
    assert years[[MEAN, "hydrogen_per_kg"]].to_numpy().tolist() == [[51.5, 5]]
