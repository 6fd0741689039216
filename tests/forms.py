"""Write a known series in the many forms that people save it in."""

import datetime as dt
import gzip
import io
import json
import re
import zipfile

import pandas as pd
import xlsxwriter
import xlwt

EXCEL_EPOCH = pd.Timestamp("1899-12-30")


def _formatted(pattern):
    return lambda start, end: {"Time": start.strftime(pattern)}


def _naive(times):
    return times.tz_localize(None)


STAMPS = {
    "iso": _formatted("%Y-%m-%d %H:%M:%S"),
    "iso with offset": _formatted("%Y-%m-%dT%H:%M:%S%z"),
    "iso in utc": lambda start, end: {"Time": start.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%S.000Z")},
    "zone names": _formatted("%Y-%m-%d %H:%M %Z"),
    "day first": _formatted("%d.%m.%Y %H:%M"),
    "month first, two-digit year": _formatted("%m/%d/%y %H:%M"),
    "spaces": _formatted("%d %m %Y %H:%M"),
    "month names": _formatted("%d %B %Y %H:%M"),
    "weekday": _formatted("%a, %d-%b-%y %H:%M"),
    "am and pm": _formatted("%b %d, %Y %I:%M %p"),
    "compact": _formatted("%Y%m%d%H%M"),
    "two styles": lambda start, end: {
        "Time": [time.strftime("%m/%d/%Y %H.%M" if time.day % 2 else "%m/%d/%y %H:%M") for time in start]
    },
    "excel days": lambda start, end: {
        "Time": [f"{days:.6f}" for days in (_naive(start) - EXCEL_EPOCH) / pd.Timedelta(days=1)]
    },
    "unix": lambda start, end: {"timestamp": [str(int(time.timestamp())) for time in start]},
    "interval": lambda start, end: {
        "MTU": start.strftime("%d.%m.%Y %H:%M") + end.strftime(" - %d.%m.%Y %H:%M")
    },
    "date and span": lambda start, end: {
        "Date": start.strftime("%d/%m/%Y"),
        "Hours": start.strftime("%H:%M") + end.strftime("-%H:%M"),
    },
    "date and time": lambda start, end: {"Date": start.strftime("%Y/%m/%d"), "Time": start.strftime("%H:%M")},
    "parts": lambda start, end: {
        name: [str(getattr(time, name.lower())) for time in start]
        for name in ("Year", "Month", "Day", "Hour", "Minute")
    },
    "periods": lambda start, end: {
        "Date": start.strftime("%Y-%m-%d"),
        "Period": ((start - start.normalize()) // (end - start) + 1).astype(str),
    },
    "end by the new clock": lambda start, end: {"Interval end": end.strftime("%Y-%m-%d %H:%M")},
    "end up to 24:00": lambda start, end: {
        "Date": start.strftime("%Y-%m-%d"),
        "Time": (_naive(start) + (end - start)).strftime("%H:%M").str.replace("00:00", "24:00"),
    },
}
NUMBERS = {
    "plain": "{:.2f}".format,
    "decimal comma": lambda value: f"{value:.2f}".replace(".", ","),
    "thousands comma": "{:,.2f}".format,
    "thousands point": lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
    "thousands space": lambda value: f"{value:,.2f}".replace(",", "\xa0").replace(".", ","),
    "exponent": "{:.8E}".format,
}
MISSING = ("", "-", "n/e", "N/A", "#VALUE!", "NaN", "#N/A")


def as_text(rows, delimiter=",", newline="\n", encoding="utf-8", trailing=False):
    def cell(text):
        return f'"{text}"' if delimiter in text else text

    return "".join(delimiter.join(map(cell, row)) + delimiter * trailing + newline for row in rows).encode(
        encoding
    )


def as_xlsx(*sheets):
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"default_date_format": "dd/mm/yy hh:mm"}) as workbook:
        for rows in sheets:
            sheet = workbook.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return buffer.getvalue()


def as_xls(rows):
    workbook = xlwt.Workbook()
    sheet, dated = workbook.add_sheet("data"), xlwt.easyxf(num_format_str="dd/mm/yy hh:mm")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(number, column, value, *[dated] * isinstance(value, dt.datetime))
    workbook.save(buffer := io.BytesIO())
    return buffer.getvalue()


def as_html(rows):
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<html><body><table>{body}</table></body></html>".encode()


def as_zip(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _records(rows):
    header, *body = rows
    return [dict(zip(header, row, strict=True)) for row in body]


def as_xml(rows):
    names = [re.sub(r"\W+", "_", name).strip("_") for name in rows[0]]
    records = (
        "".join(f"<{name}>{cell}</{name}>" for name, cell in record.items())
        for record in _records([names, *rows[1:]])
    )
    return (
        f"<?xml version='1.0'?><data>{''.join(f'<row>{record}</row>' for record in records)}</data>".encode()
    )


DOCUMENTS = {
    "json": lambda rows: json.dumps(_records(rows)).encode(),
    "json in an envelope": lambda rows: json.dumps(
        {"total": len(rows), "result": {"records": _records(rows)}}, indent=1
    ).encode(),
    "json lines": lambda rows: "".join(f"{json.dumps(row)}\n" for row in _records(rows)).encode(),
    "json columns": lambda rows: json.dumps(
        {name: cells for name, *cells in zip(*rows, strict=True)}
    ).encode(),
    "xml": as_xml,
}
"""These have names and rows, and no other layout."""
WORKBOOKS = {"xlsx": as_xlsx, "xls": as_xls, "html": as_html}
PACKINGS = {
    "none": bytes,
    "gzip": gzip.compress,
    "zip": lambda content: as_zip(data=content, README=b"About this"),
}
