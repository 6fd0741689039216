import pandas as pd
import pytest
import python_calamine

import windh2
from sites import made_up_wind, write_site
from windh2_assets.report.charts import CHARTS
from windh2_assets.steps.wording import percent, rounded

HOSTILE = "=1+1 </title><script>alert(1)</script> ../O'Brien"


def open_report(page, path, width):
    errors = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", errors.append)
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(path.as_uri())
    assert not errors and not page.outside
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    return set(page.locator("figure h3").all_inner_texts())


@pytest.mark.xdist_group("papers")
@pytest.mark.parametrize("width", [375, 1280])
def test_every_chart_opens_offline_with_no_error_on_a_phone_and_a_laptop(
    page, published, traded, papers, width
):
    reports = [
        *papers.glob("reports/*.html"),
        *(run[1] / "reports" / "farm.html" for run in (traded, published)),
    ]
    titles = set().union(*(open_report(page, path, width) for path in reports))
    assert titles == {chart.title for chart in CHARTS}
    assert page.locator("h2").first.inner_text() == "What should we build?"


def test_a_users_text_stays_text_in_the_report_in_sql_in_file_names_and_in_exports(page, tmp_path):
    out = tmp_path / "o'ut [1] a=b"
    windh2.run(write_site(tmp_path, made_up_wind(2), name=HOSTILE), only="wind", out=out)
    (report,) = tmp_path.rglob("*.html")
    open_report(page, report, 375)
    assert (
        report.parent == out / "reports"
        and page.inner_text("h1") == HOSTILE
        and not page.locator("script").count()
    )
    assert list(windh2.sql("SELECT site FROM wind_fit", out=out)["site"]) == [HOSTILE]

    for target, file_format in (("all.xlsx", None), ("csv", None), ("parquet", "parquet")):
        assert "wind_history" in list(
            windh2.export(tmp_path / target, format=file_format, site=HOSTILE, out=out)["table_name"]
        )
    sheet = (
        python_calamine.CalamineWorkbook.from_path(tmp_path / "all.xlsx")
        .get_sheet_by_name("wind_history")
        .to_python()
    )
    assert len(sheet) == 49 and sheet[2][:3] == [
        HOSTILE,
        pd.Timestamp("2023-01-10 01:00"),
        made_up_wind(2)["actual_mw"][1],
    ]
    assert set(pd.read_csv(tmp_path / "csv" / "wind_history.csv")["site"]) == {f"'{HOSTILE}"}
    assert set(pd.read_parquet(tmp_path / "parquet" / "wind_history.parquet")["site"]) == {HOSTILE}


def test_numbers_are_rounded_as_a_person_would():
    assert [rounded(value) for value in (1234.5, 0.045678, -12_345_678, 999_999, 1e-9, 100)] == [
        "1,230",
        "0.0457",
        "-12.3 million",
        "1 million",
        "0",
        "100",
    ]
    assert [percent(share) for share in (0.05, 0.0364, 0.618, 0.9996)] == ["5%", "3.6%", "62%", ">99.9%"]
