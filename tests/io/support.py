"""Small files to read, and what was read from them in plain terms."""

import io
import zipfile

import pandas as pd


def cells(frame, column=None):
    """A column as a list, with None for a gap."""
    values = frame.iloc[:, 0] if column is None else frame[column]
    return [None if pd.isna(value) else value for value in values]


def timestamps(frame):
    return [str(timestamp).removesuffix(" 00:00:00") for timestamp in frame.index]


def notes(frame):
    return "\n".join(frame.attrs["notes"])


def daily(values, name="x", separator=";"):
    """A table of consecutive days from 13 March 2021."""
    days = pd.date_range("2021-03-13", periods=len(values)).strftime("%Y-%m-%d")
    return f"date{separator}{name}\n" + "".join(
        f"{d}{separator}{v}\n" for d, v in zip(days, values, strict=True)
    )


def stamped(times, name="x", header="time"):
    """A table whose values count 1, 2, 3, ..."""
    return f"{header};{name}\n" + "".join(f"{time};{value}\n" for value, time in enumerate(times, 1))


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    import openpyxl

    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def apple_export(records, prolog=""):
    """export.xml from (source, start, end, value) or (source, start, end, value, type)."""
    lines = [
        f'<Record type="HKQuantityTypeIdentifier{kind[0] if kind else "StepCount"}" sourceName="{source}" '
        f'unit="count" startDate="{start}:00 +0100" endDate="{end}:00 +0100" value="{value}"/>'
        for source, start, end, value, *kind in records
    ]
    return (
        f'<?xml version="1.0"?>\n{prolog}<HealthData locale="en">\n' + "\n".join(lines) + "\n</HealthData>\n"
    )
