"""Tables with lines above them and others below, read through the site file that ``init`` proposes."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import yaml

import forms
from support import reader_of
from windh2_data.config_inference.site_file import propose_site
from windh2_data.errors import InputError
from windh2_data.history import wind_files
from windh2_data.settings.loading import load_site

FARM = {"timezone": "Europe/Berlin", "capacity_mw": 20}
START = pd.Timestamp("2024-07-15", tz="UTC")


def speeds(hours):
    return np.round(8 + 5 * np.sin(np.arange(hours) / 7), 1)


def powers(hours):
    return np.round(9 + 9 * np.sin(np.arange(hours) / 7), 2)


def lines(form, hours=48, offset_h=0, start=START, every=1):
    """A line for each hour, with its time ``t`` on the file's clock, its speed ``s`` and its power ``p``."""
    times = pd.date_range(start, periods=hours, freq="h") + pd.Timedelta(hours=offset_h)
    rows = list(zip(times, speeds(hours), powers(hours), strict=True))[::every]
    return "".join(
        form.format(
            t=t, s=s, p=p, kmh=round(3.6 * s, 2), kw=round(1000 * p), h=t.hour + 1, unix=t.value // 10**9
        )
        + "\n"
        for t, s, p in rows
    )


def as_workbook(text):
    def typed(cell):
        try:
            return float(cell)
        except ValueError:
            return cell

    return forms.as_xlsx([[typed(cell) for cell in line.split(",")] for line in text.splitlines()])


@pytest.fixture
def proposed(tmp_path):
    """Reads a file of output, or one of weather, and leaves ``wind`` and ``warnings`` on itself."""

    def read(content, is_weather=False, **given):
        path = tmp_path / "export"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "farm").write_text("time,MW\n" + lines("{t:%FT%RZ},{p}"))
        text = propose_site(
            [str(tmp_path / "farm" if is_weather else path)],
            forecast=[],
            weather=[str(path)] if is_weather else [],
            prices=[],
            given=FARM | given,
        )
        (tmp_path / "site.yaml").write_text(text, encoding="utf-8")
        site = load_site(tmp_path / "site.yaml")
        history, notes, _ = wind_files(reader_of(site), site.wind)
        read.wind, read.warnings = yaml.safe_load(text)["wind"], [note.text for note in notes if note.warning]
        return history.set_index("start_utc")[
            "forecast_speed_m_per_s" if is_weather else "actual_mw"
        ].dropna()

    return read


def assert_hourly(found, expected, start=START):
    assert list(found.index) == list(pd.date_range(start, periods=len(expected), freq="h"))
    np.testing.assert_allclose(found, expected, atol=1e-6)


def open_meteo(offset_h, hours=48, between="", start=START):
    return (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        f"54.5,9.25,31.0,{offset_h * 3600:.0f},Europe/Berlin,GMT+1\n\n{between}"
        "time,wind_speed_100m (km/h)\n" + lines("{t:%FT%R},{kmh}", hours, offset_h, start)
    )


def nasa_power(clock, offset_h):
    return (
        f"-BEGIN HEADER-\nNASA/POWER hourly point\nDates: 07/15/2024 through 07/16/2024 in {clock}\n"
        "Location: Latitude  41.2   Longitude -97.4\nParameter(s):\nT2M     Temperature (C)\n"
        "WD50M     Direction at 50 Meters (Degrees)\nWS50M     Speed at 50 Meters (m/s)\n-END HEADER-\n"
        "YEAR,MO,DY,HR,T2M,WD50M,WS50M\n" + lines("{t:%Y,%m,%d,%H},{p},2{h},{s}", 48, offset_h)
    )


DAILY = "\ntime,wind_speed_100m_max (km/h),rain (mm),sun (s)\n2024-07-15,46.8,0,4\n2024-07-16,46.8,2,7\n"
WEATHER = {
    "names over values, wider than the table": open_meteo(0),
    "an offset in seconds": open_meteo(2),
    "an offset that is not the named zone's": open_meteo(1),
    "an offset of half hours, west": open_meteo(-3.5),
    "a daily table below": open_meteo(2) + DAILY,
    "days under the same header": open_meteo(2)
    + "\ntime,wind_speed_100m (km/h)\n2024-07-15,30\n2024-07-16,9\n",
    "the current weather above": open_meteo(
        2, between="time,wind_speed_100m (km/h)\n2024-07-15T09:15,70\n\n"
    ),
    "two downloads with other offsets": open_meteo(2, 24)
    + "".join(np.delete(open_meteo(1).splitlines(keepends=True), range(4, 28))),
    "the data's zone beside the place's": "Source,Latitude,Longitude,Local Time Zone,Time Zone,Elevation,"
    "Wind Speed Units,Relative Humidity Units\nNSRDB,39.7,-105.2,-7,0,1829,km/h,%\n"
    "Year,Month,Day,Hour,Minute,Wind Speed\n" + lines("{t:%Y,%m,%d,%H,%M},{kmh}"),
    "names and values in turn": "SiteID,71,Site Timezone,-6,Data Timezone,-5,Longitude,-97.1,Latitude,35.2\n"
    "Year,Month,Day,Hour,Minute,wind speed at 100m (m/s)\n" + lines("{t:%Y,%m,%d,%H,%M},{s}", 48, -5),
    "a header block in UTC": nasa_power("UTC", 0),
    "a header block in solar time": nasa_power("LST", -6),
    "a table of months above, and a legend below": "Latitude (decimal degrees):\t54.5\nElevation (m):\t31\n"
    + "Irradiance Time Offset (h): 0.5\nDatabase: PVGIS-ERA5\nmonth,year\n"
    + "".join(f"{month},2024\n" for month in range(1, 13))
    + "time,T2m,WS10m,WD10m\n"
    + lines("{t:%Y%m%d:%H%M},{p},{s},2{h}")
    + "\nT2m: air temperature (degree Celsius)\nWS10m: total wind speed (m/s)\n",
    "several places above": "id,lat,lon,utc_offset_minutes\n1,54.5,9.2,120\n2,54.6,9.3,120\n\n"
    "time,speed (m/s)\n" + lines("{t:%F %R},{s}", 48, 2),
    "pairs on one line": "# lat=54.5, lon=9.2, utc_offset_minutes=60\ntime,speed (m/s)\n"
    + lines("{t:%F %R},{s}", 48, 1),
    "a lower height in a table above": open_meteo(
        2, between="time,wind_speed_10m (km/h)\n" + lines("{t:%FT%R},{p}", 60, 2) + "\n"
    ),
    "Unix time, with days below": "lat,lon,utc_offset_seconds\n54.5,9.2,7200\n\ntime,speed (m/s)\n"
    + lines("{unix},{s}")
    + "\ntime,speed_max (m/s)\n1720994400,13\n1721080800,13\n",
    "no header below the names and values": "lat,lon,utc_offset_hours\n54.5,9.2,1\n\n"
    + lines("{t:%F %R},{s}", 48, 1),
    "coordinates in each row": "latitude,longitude,elevation,time,ff\n"
    + lines("54.5,9.25,31,{t:%FT%RZ},{s}"),
}


@pytest.mark.parametrize("save", [str, as_workbook], ids=["text", "workbook"])
@pytest.mark.parametrize("form", WEATHER)
def test_a_weather_service_gives_its_speeds_on_its_clock(proposed, form, save):
    assert_hourly(proposed(save(WEATHER[form]), is_weather=True), speeds(48))
    assert not proposed.warnings


@pytest.mark.parametrize("save", [str, as_workbook], ids=["text", "workbook"])
def test_a_table_far_below_is_left_out_and_an_offset_holds_through_a_clock_change(proposed, save):
    start = pd.Timestamp("2024-03-20", tz="UTC")
    found = proposed(save(open_meteo(1, 700, start=start) + DAILY), is_weather=True)
    assert_hourly(found, speeds(700), start)


def test_an_offset_in_json_holds_for_its_times(proposed):
    hourly = {"time": lines("{t:%FT%R}", 48, 1).split(), "wind_speed_100m": list(speeds(48))}
    document = {"utc_offset_seconds": 3600, "timezone": "Europe/Berlin", "hourly": hourly}
    assert_hourly(proposed(json.dumps(document), is_weather=True), speeds(48))


@pytest.mark.parametrize(
    ("above", "offset_h"),
    [
        ("# utc_offset_seconds: -18000", -5),
        ("UTC offset (minutes),330", 5.5),
        ("utc_offset=60", 1),
        ('utc_offset_seconds,"10,800"', 3),
        ("UTC Offset: -3 h", -3),
        ("Offset from GMT;+0530", 5.5),
        ("tz_offset: 5.75", 5.75),
        ("Time offset (hrs)\t-7", -7),
        ("Time zone: UTC+03:00", 3),
        ("Time zone: Etc/GMT-3", 3),
        ('# {"site": {"lat": 54.5, "utc_offset_hours": 3}}', 3),
        ("farm,timezone,utc_offset_hours\nNorth,Europe/Athens,3", 3),
        ("timezone,utc_offset_minutes\nAsia/Tokyo,540", 9),
        ("Site time zone: Asia/Tokyo\nData time zone: UTC", 0),
        ("Times are in local standard time", 1),
        ("Time zone: EET (no DST)", 2),
        ("Sensor offset: 3\nLatitude,54.5\nLongitude,9.25", 2),
    ],
)
def test_a_stated_offset_is_used_in_whatever_unit(proposed, above, offset_h):
    assert_hourly(proposed(f"{above}\ntime,MW\n" + lines("{t:%F %R},{p}", 48, offset_h)), powers(48))
    assert not proposed.warnings


def test_the_clock_changes_decide_between_a_zone_and_an_offset_and_without_them_a_run_warns(proposed):
    above, start = (
        "Time zone: Europe/Berlin\nUTC offset: +01:00\ntime,MW\n",
        pd.Timestamp("2024-03-30", tz="UTC"),
    )
    local = lines("{t:%F %R},{p}", start=start.tz_convert("Europe/Berlin"))
    for rows in (local, lines("{t:%F %R},{p}", 48, 1, start)):
        assert_hourly(proposed(above + rows), powers(48), start)
        assert not proposed.warnings
    assert_hourly(proposed(above + lines("{t:%F %R},{p}", 48, 1)), powers(48))
    assert "'UTC offset: +01:00' beside Europe/Berlin" in proposed.warnings[0]


LOCAL = lines("{t:%F %R},{p}", 48, 2)
OUTPUT = {
    "comments with JSON": "# A model\n"
    "# Units: time in UTC, local_time in Asia/Tokyo, output in kW, loss in MW\n"
    '# {"units": {"time": "UTC", "output": "kW"}, "params": {"lat": "54.5", "capacity": "20000"}}\n'
    "time,local_time,output\n" + lines("{t:%F %R},{t:%F} 09:00,{kw}"),
    "a comment with commas": "# made by us, for you, with care, today\ntime,output (MW)\n" + LOCAL,
    "comments below the header": "time,output (MW)\n# checked by the operator\n" + LOCAL,
    "a commented header": "# North farm, all turbines, net\n# time,output (MW)\n" + LOCAL,
    "a rating above": "Rated power (kW),20000\nStart,2024-07-15\nEnd,2024-07-16\n\ntime,output\n" + LOCAL,
    "names over texts": "farm,owner,country,region\nNorth,Us,DE,SH\ntime,output (MW)\n" + LOCAL,
    "names over values with dates": "farm,from,to,turbines\nNorth,2024-07-15,2024-07-16,5\ntime,output (MW)\n"
    + LOCAL,
    "a logger's four rows": '"TOA5","North","CR1000","4711","Std.32","CPU:a.CR1","815","Hourly"\n'
    '"TIMESTAMP","RECORD","output"\n"TS","RN","kW"\n"","","Avg"\n' + lines('"{t:%F %T}",{h},{kw}', 48, 2),
    "hundreds of lines above": "".join(f"Channel:\t{n}\nType:\tVane\nOffset:\t0.35\n\n" for n in range(120))
    + "Time Zone:\tUTC-05:00\n\nTimestamp,output (kW)\n"
    + lines("{t:%F %R},{kw}", 48, -5),
    "totals below": "time,output (MW)\n" + LOCAL + "\nMonth,Energy (MWh),Hours,Peak\n2024-07,432,48,18\n",
    "daily totals with no header": f"time,output (MW)\n{LOCAL}\nTotals\n2024-07-15,200\n2024-07-16,232\n",
    "a line of JSON above": '{"timezone": "UTC", "unit": "kW"}\ntime,output\n' + lines("{t:%F %R},{kw}"),
    "a row of types": "time,area,output (MW),loss\nDate,String,Number,Number\n" + lines("{t:%FT%RZ},A,{p},0"),
    "Unix time in milliseconds": "time,output (MW)\n" + lines("{unix}000,{p}"),
    "a name that starts with a number": "lat,lon\n54.5,9.2\n\ntime,output (MW),2 °C\n"
    + lines("{t:%FT%RZ},{p},{s}")
    + "\nday,energy (MWh)\n2024-07-15,200\n2024-07-16,232\n",
    "events below": "time,output (MW)\n" + LOCAL + "\nEvents\nStart,Code,Text\n"
    "2024-07-15 03:10,17,Yaw\n2024-07-15 04:20,18,Grid\n",
    "a summary above": "Day,output (MW)\n2024-07-15,9.5\n2024-07-16,8.5\n\ntime,output (MW)\n" + LOCAL,
    "a forecast above, under the same header": "Forecast\ntime,output (MW)\n"
    + lines("{t:%F %R},{s}", 48, 2)
    + "\nActual\ntime,output (MW)\n"
    + LOCAL,
    "a table for each turbine": "".join(
        f"WTG {number}\ntime,output (MW)\n"
        + "".join(f"{line[:16]},{float(line[17:]) * number / 3}\n" for line in LOCAL.splitlines())
        for number in (1, 2)
    ),
    "columns that swap": "time,output (MW),speed\n"
    + "".join(lines("{t:%F %R},{p},{s}", 48, 2).splitlines(keepends=True)[:30])
    + "time,speed,output (MW)\n"
    + "".join(lines("{t:%F %R},{s},{p}", 48, 2).splitlines(keepends=True)[30:]),
    "a table for each day": "Time zone: UTC\n"
    + "".join(
        f"Report for 2024-07-{15 + day}\nHour,output (MW)\n"
        + "".join(lines("{h},{p}").splitlines(keepends=True)[24 * day :][:24])
        for day in (0, 1)
    ),
    "runs of tabs": "Time\t\t\tSUN\t\tHYDRO PLANTS\toutput (MW)\n"
    + lines("{t:%F %R}\t0\t\t{h}\t\t{p}", 48, 2),
    "runs of spaces": "North farm, July\n\nLocal time          Wind speed   output (MW)\n"
    "-----------------   ----------   -----------\n" + lines("{t:%F %R}    {s:10}   {p:11}", 48, 2),
    "runs of spaces, with blanks": "Date        Time    Wind speed   output (kW)\n"
    + "".join(
        line if number % 5 else line[:18] + " " * 12 + line[30:]
        for number, line in enumerate(lines("{t:%F  %R}   {s:10}   {kw:11,}.0", 48, 2).splitlines(True))
    ),
}


@pytest.mark.parametrize("form", OUTPUT)
def test_the_output_is_found_under_its_name(proposed, form):
    assert_hourly(proposed(OUTPUT[form]), powers(48))
    assert proposed.wind["actual"]["column"].startswith("output")
    assert not proposed.warnings


@pytest.mark.parametrize("form", [form for form, text in OUTPUT.items() if not re.search('[\t"]|  ', text)])
def test_the_output_is_found_in_a_workbook(proposed, form):
    assert_hourly(proposed(as_workbook(OUTPUT[form])), powers(48))


@pytest.mark.parametrize("save", [str, lambda text: as_workbook(text.replace("\t", ","))])
@pytest.mark.parametrize("wind_is_first", [True, False])
def test_of_two_tables_lined_up_by_tabs_the_one_with_wind_is_read(proposed, wind_is_first, save):
    tables = [
        "By source (MW)\n\tHour\t\tBIOGAS\t\tSMALL HYDRO\tWIND TOTAL\tSOLAR\n"
        + lines("\t{h}\t\t3\t\t{s}\t\t{p}\t\t0\t\t", 24),
        "By kind (MW)\n\tHour\t\tTHERMAL\t\tIMPORTS\n" + lines("\t{h}\t\t3{h}\t\t{s}\t\t", 24),
    ]
    text = "2024-07-15\t\t" + "\t\t\n".join(tables if wind_is_first else tables[::-1])
    assert_hourly(proposed(save(text), timezone="UTC"), powers(24))
    assert proposed.wind["actual"]["column"] == "WIND TOTAL"


def test_unnamed_columns_may_be_a_year_a_month_a_day_and_an_hour(proposed):
    assert_hourly(proposed("REPORT;\n" + lines("{t:%Y;%m;%d};{h};{p};") + "*\n", timezone="UTC"), powers(48))


def test_hours_across_the_columns_may_stand_beside_a_column_called_value(proposed):
    hours, values = (",".join(map(str, cells)) for cells in (range(1, 25), powers(24)))
    text = f"Day,Value,{hours}\n2024-07-15,MW,{values}\n"
    assert_hourly(proposed(text, timezone="UTC"), powers(24))


def test_a_column_is_found_though_its_last_day_of_two_is_error_text(proposed):
    failed = lines("{t:%FT%RZ},ERR,ERR", 24, 24)
    assert_hourly(proposed("time,speed,output (MW)\n" + lines("{t:%FT%RZ},{s},{p}", 24) + failed), powers(24))


def test_a_column_that_is_blank_throughout_shifts_no_other(proposed):
    assert_hourly(proposed("\tspare\toutput (MW)\tspeed\n" + lines("{t:%FT%RZ}\t\t{p}\t{s}")), powers(48))
    assert proposed.wind["actual"]["column"] == "output (MW)"


def test_a_remark_among_the_rows_is_no_header_and_a_renamed_column_is_warned_of(proposed):
    first, rest = "".join(LOCAL.splitlines(True)[:30]), "".join(LOCAL.splitlines(True)[30:])
    assert_hourly(proposed(f"time,output (MW)\n{first}Logger restarted,see the log\n{rest}"), powers(48))
    assert_hourly(proposed(f"time,output (MW)\n{first}time,P\n{rest}"), powers(30))
    assert "line 33; if its rows belong to the series" in proposed.warnings[0]


def test_a_fault_in_a_lower_table_is_placed_by_its_line_in_the_file(proposed):
    above = "Day,Rain\n" + "".join(f"{day:%F},1\n" for day in pd.date_range("2023-01-01", periods=400))
    with pytest.raises(InputError, match="line 452"):
        proposed(f"{above}\ntime,output (MW)\n{LOCAL}2024-07-32 00:00,1\n")
