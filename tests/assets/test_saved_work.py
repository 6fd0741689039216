"""Work that is saved, or done elsewhere, gives what the plain way gives."""

import datetime as dt
import os
from unittest import mock

import pandas as pd
import pytest
from matplotlib.figure import Figure

import windh2
from desk import Desk
from sites import write_site
from windh2_assets.engine import aside
from windh2_assets.report import drawn_charts
from windh2_assets.report.charts import CHARTS
from windh2_assets.report.version import Version
from windh2_data import limits
from windh2_data.store.store import Store
from windh2_solvers.forecast import spot
from windh2_solvers.optimisation.program import Program
from windh2_solvers.tasks import in_turn

DAY = dt.timedelta(days=1)


def test_a_chart_is_drawn_again_only_for_a_table_or_a_setting_that_it_read(copied, monkeypatch):
    charts = [chart for chart in CHARTS if chart.title in ("The cash flows", "Forecast errors")]
    monkeypatch.setattr(drawn_charts, "CHARTS", charts)
    store = Store(copied[1])
    manifest, cache = store.latest("farm"), store.work_folder("farm") / "charts"

    def drawn(own):
        with mock.patch.object(drawn_charts, "render", side_effect=drawn_charts.render) as render:
            images = [drawing.svg for drawing in drawn_charts.drawn_charts(store, own, in_turn)]
        return [call.args[0].title for call in render.call_args_list], images

    def with_price(**changed):
        prices = manifest.settings["prices"] | changed
        return manifest.model_copy(update={"settings": manifest.settings | {"prices": prices}})

    cache.write_text("damaged")
    titles, images = drawn(manifest)
    assert len(titles) == len(images) == 2
    assert drawn(with_price(heat_per_mwh=1)) == ([], images)
    titles, in_kroner = drawn(with_price(currency="DKK"))
    assert titles == ["The cash flows"] and "DKK" in in_kroner[0] and in_kroner[1] == images[1]
    drawn(manifest)
    files = [stored for stored in manifest.files if stored.table != "sizing_cash_flows"]
    assert drawn(manifest.model_copy(update={"files": files})) == (["The cash flows"], images[1:])


def test_no_chart_reads_settings_in_a_way_that_its_key_would_miss(published):
    store = Store(published[1])
    manifest = store.latest("farm")
    blind = Version(store, manifest.model_copy(update={"settings": None, "findings": None}))
    blind.setting = Version(store, manifest).setting
    for chart in CHARTS:
        if all(table in blind for table in chart.tables):
            chart.draw(blind, Figure())
    assert len(blind.tables_asked) > 20


@pytest.fixture
def second_process(monkeypatch):
    monkeypatch.setattr(aside, "_allowed", True)
    monkeypatch.setattr(aside, "_process", None)
    aside.start()
    yield aside._process
    aside._stop(aside._process)


def test_the_second_process_takes_work_and_the_first_takes_over_when_it_fails(second_process):
    assert aside.call(os.getpid) == second_process.pid
    assert aside.shared(abs, range(0, -5000, -1)) == list(range(5000))
    with pytest.raises(ValueError, match="invalid literal"):
        aside.call(int, "one")
    assert aside.call(os.getpid) == os.getpid() and second_process.returncode is not None


FAILS_ALONGSIDE = """
import threading
import pandas as pd
import windh2

@windh2.step(makes=[windh2.Table("own", "A test's.", (), (windh2.Column("value", "Any."),))], alongside=True)
def own_step(wind_history: pd.DataFrame):
    raise windh2.InputError(f"in the main thread: {threading.current_thread() is threading.main_thread()}")
"""


@pytest.mark.parametrize("workers", [None, 1])
def test_a_fault_in_a_step_that_runs_alongside_stops_the_run(tmp_path, workers):
    (extension := tmp_path / "own.py").write_text(FAILS_ALONGSIDE)
    with pytest.raises(windh2.InputError, match=f"in the main thread: {workers == 1}"):
        windh2.run(write_site(tmp_path), only="own", extend=extension, workers=workers)
    assert not Store().manifest_paths()


def test_a_morning_adds_only_its_own_days_and_ends_where_a_fresh_start_does(
    tmp_path, few_charts, monkeypatch
):
    first = dt.date(2024, 2, 5)
    desk = Desk(tmp_path, first, history_days=40)
    site = desk.site(
        dispatch={"policy": "best"}, backtest={"training_days": 20, "scenarios": 3, "policies": []}
    )
    desk.morning(first)
    windh2.issue(site, day=first + DAY)
    windh2.prune(keep=1)
    desk.morning(first + DAY)
    with (
        mock.patch.object(Program, "minimise", autospec=True, side_effect=Program.minimise) as solves,
        mock.patch.object(spot, "_forecast_day", side_effect=spot._forecast_day) as lessons,
    ):
        windh2.issue(site, day=first + 2 * DAY)
    assert 1 <= solves.call_count <= 3 and 1 <= lessons.call_count <= 12

    windh2.run(site, only="backtest", out=tmp_path / "fresh")
    columns = "policy, day, profit, shortfall_mwh, missed, offtake_missed"
    resumed = windh2.sql(f"SELECT {columns} FROM track_record ORDER BY ALL")
    fresh = windh2.sql(
        f"SELECT {columns} FROM backtest_days WHERE policy != 'perfect' ORDER BY ALL", out=tmp_path / "fresh"
    )
    assert len(resumed) > 100
    pd.testing.assert_frame_equal(resumed, fresh, atol=1e-6)

    monkeypatch.setattr(limits, "ISSUED_DAYS", 2)
    with pytest.raises(windh2.InputError, match="has issued the limit of 2 days"):
        windh2.issue(site, day=first + 3 * DAY)
