"""Writes one small synthetic table in every binary format. Run it from here: python3 make.py

Needs pandas, pyarrow, openpyxl, odfpy, xlsxwriter, xlwt and pyreadstat.
"""

import datetime
import decimal

import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pyreadstat
import xlsxwriter
import xlwt

ROWS = range(24)
frame = pd.DataFrame(
    {
        "arm": [["open", "reserve"][row % 2] for row in ROWS],
        "site": [f"{row // 2:02d}" for row in ROWS],
        "depth": [None if row == 5 else (row * 7 % 11) + 0.25 for row in ROWS],
        "count": [row * 5 % 13 for row in ROWS],
        "visit": [datetime.date(2020, 1, 1) + datetime.timedelta(days=row * 37 % 400) for row in ROWS],
        "y": [row * 3 % 17 - 2.5 for row in ROWS],
    }
)
frame.to_csv("clean.csv", index=False)

table = pa.Table.from_pandas(frame.astype({"arm": "category", "count": "int8", "depth": "float32"}), preserve_index=False)
extras = {
    "flag": pa.array([row % 2 == 1 for row in ROWS]),
    "price": pa.array([decimal.Decimal(row) / 4 for row in ROWS], pa.decimal128(9, 2)),
    "serial": pa.array([2**60 + row // 2 for row in ROWS], pa.uint64()),
    "stamp": pa.array([datetime.datetime(1970, 1, 2, 12)] * len(ROWS), pa.timestamp("ms", "UTC")),
    "wait": pa.array([datetime.timedelta(seconds=90)] * len(ROWS)),
    "clock": pa.array([datetime.time(6, 30)] * len(ROWS)),
    "tags": pa.array([[row] for row in ROWS]),
    "month": pa.array(pd.period_range("2020-01", periods=len(ROWS), freq="M")),
}
for name, values in extras.items():
    table = table.append_column(name, values)
table = table.replace_schema_metadata(None)
pyarrow.parquet.write_table(table, "table.parquet")
table = table.append_column("band", pa.array(pd.cut(frame["y"], 3)))
pyarrow.feather.write_feather(table, "table.arrow")
with pa.ipc.new_stream("table.arrows", table.schema) as stream:
    stream.write_table(table)

for name in ["table.xlsx", "table.ods"]:
    with pd.ExcelWriter(name) as book:
        frame.to_excel(book, sheet_name="Survey", index=False, startrow=2)
        pd.DataFrame({"note": ["synthetic"], "version": [1]}).to_excel(book, sheet_name="About", index=False)
old_book = xlwt.Workbook()
sheet = old_book.add_sheet("Survey")
for column, name in enumerate(frame):
    sheet.write(0, column, name)
    for row, value in enumerate(frame[name].tolist(), 1):
        if not pd.isna(value):
            sheet.write(row, column, value, xlwt.easyxf(num_format_str="YYYY-MM-DD" if name == "visit" else "General"))
old_book.save("table.xls")

labels = {"variable_value_labels": {"arm": {1: "open", 2: "reserve"}}, "column_labels": {"depth": "Depth in metres"}}
coded = frame.assign(arm=[row % 2 + 1 for row in ROWS])
pyreadstat.write_sav(coded.fillna({"depth": -99}), "table.sav", missing_ranges={"depth": [-99]}, **labels)
pyreadstat.write_dta(coded.astype({"depth": object}).fillna({"depth": "a"}), "table.dta", missing_user_values={"depth": ["a"]}, **labels)

# A workbook as people keep one: a fuller hidden sheet, a chart, merged cells, numbers as text, and a row of totals.
CELLS = [
    ["site", "share", "income", "wait"],
    ["north", "0,5", "3.238", 1.5],
    [None, "1,25", "950", 0.25],
    ["south", "2,5", "12.000", 0.5],
    [None, "0,75", "1.100", 2.0],
    ["Total", 5, 17288, None],
]
with xlsxwriter.Workbook("book.xlsx") as book:
    hidden, sheet = book.add_worksheet("Old"), book.add_worksheet("Now")
    hidden.write_column(0, 0, range(30))
    hidden.hide()
    sheet.activate()
    chart = book.add_chart({"type": "line"})
    chart.add_series({"values": "=Old!$A$1:$A$5"})
    book.add_chartsheet("Chart").set_chart(chart)
    for top in [1, 3]:
        sheet.merge_range(top, 0, top + 1, 0, "")
    for row, cells in enumerate(CELLS):
        sheet.write_row(row, 0, cells[:3])
        sheet.write(row, 3, cells[3], book.add_format({"num_format": "[h]:mm"}))

old_book = xlwt.Workbook()
hidden, sheet = old_book.add_sheet("Old"), old_book.add_sheet("Now", cell_overwrite_ok=True)
hidden.visibility = 1
for row in range(30):
    hidden.write(row, 0, row)
for row, cells in enumerate(CELLS):
    for column, value in enumerate(cells):
        sheet.write(row, column, value, xlwt.easyxf(num_format_str="[h]:mm" if column == 3 else "General"))
for top in [1, 3]:
    sheet.merge(top, top + 1, 0, 0)
old_book.save("book.xls")
