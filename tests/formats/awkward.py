"""Writes a seeded, synthetic table of awkward values with each format's usual writer, and every cell to expected.json.

usage: awkward.py SEED ROWS FOLDER

Needs pandas, pyarrow, openpyxl, odfpy and pyreadstat; and R with haven, foreign, data.table and bit64.
"""

import csv
import datetime
import json
import random
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pyreadstat

Cells = list[object]
EPOCH = datetime.datetime(1970, 1, 1)
DAY = datetime.timedelta(days=1)
PIECES = ['"', "\\", '\\"', ",", ";", "'", "é", "東京", "a b", '{"k":"v\\"","n":[1,2]}', "|", "&<", "C:\\dir\\"]
ARMS = {0: "Active", 1: "Control", 2: "Très bien"}
SHORT = {"D": "Drug", "P": "Placebo"}


def draw(seed: int, rows: int) -> dict[str, Cells]:
    rng = random.Random(seed)

    def column(make: Callable[[], object]) -> Cells:
        return [None if row > 0 and rng.random() < 0.15 else make() for row in range(rows)]

    def words(most: int) -> str:
        return "w" + "".join(rng.choices(PIECES, k=rng.randint(1, most))) + rng.choice(["\\", '"', "z"])

    return {
        "row": list(range(rows)),
        "real": column(lambda: round(rng.gauss(0, 1), 6) * 10.0 ** rng.randint(-3, 6)),
        "whole": column(lambda: rng.randint(-200, 200)),
        "words": column(lambda: words(4)),
        "essay": column(lambda: words(4) + "x" * rng.choice([0, 250, 600]) + words(4)),
        "code": column(lambda: rng.choice(["038.9", "250.0", "250.00", "401.9", "1e5"])),
        "grade": column(lambda: rng.choice(["1", "2", "10"])),
        "wave": column(lambda: rng.choice(["2020-01-15", "2021-01-15"])),
        "day": column(lambda: datetime.date(1901, 1, 1) + rng.randint(0, 70_000) * DAY),
        "far": column(lambda: datetime.datetime(rng.choice([1600, 2020, 9999]), 12, 31)),
        "moment": column(lambda: EPOCH + datetime.timedelta(seconds=rng.randint(-(10**9), 10**9))),
        "clock": column(lambda: datetime.time(rng.randint(1, 23), rng.randint(0, 59), rng.randint(0, 59))),
        "wait": column(lambda: datetime.timedelta(seconds=rng.randint(1, 10**6))),
        "flag": column(lambda: rng.random() < 0.5),
        "serial": column(lambda: 2**60 + rng.randint(0, 9)),
        "arm": column(lambda: rng.choice(list(ARMS))),
        "short": column(lambda: rng.choice(list(SHORT))),
    }


def meaning(name: str, cell: object) -> object:
    """A number for a quantity, with dates and times in days; text for a label."""
    match cell:
        case None:
            return None
        case _ if name in ("arm", "short"):
            return (ARMS | SHORT)[cell]
        case _ if name == "serial":
            return str(cell)
        case datetime.datetime():
            return (cell - EPOCH) / DAY
        case datetime.date():
            return (cell - EPOCH.date()) / DAY
        case datetime.time():
            return (cell.hour * 3600 + cell.minute * 60 + cell.second) / 86400
        case datetime.timedelta():
            return cell / DAY
    return cell


def frame(table: dict[str, Cells], names: str) -> pd.DataFrame:
    numbers = {name: float for name in ["row", "real", "whole", "arm"] if name in names.split()}
    return pd.DataFrame({name: pd.Series(table[name], dtype=object) for name in names.split()}).astype(numbers)


def write_text(table: dict[str, Cells], folder: Path) -> dict[str, str]:
    names = "row real whole words essay day moment flag serial"
    frame(table, names).to_csv(folder / "pandas.csv", index=False)
    frame(table, names).to_csv(folder / "pandas.tsv.xz", index=False, sep="\t", quoting=csv.QUOTE_ALL)
    frame(table, names).to_csv(folder / "european.csv.bz2", index=False, sep=";", decimal=",", encoding="utf-8-sig")
    frame(table, names).to_csv(folder / "escaped.csv", index=False, doublequote=False, escapechar="\\", quoting=csv.QUOTE_ALL)
    return dict.fromkeys(["pandas.csv", "pandas.tsv.xz", "european.csv.bz2", "escaped.csv"], names)


def write_arrow(table: dict[str, Cells], folder: Path) -> dict[str, str]:
    names = "row real whole words essay code grade wave day far moment clock wait flag serial"
    types = {"clock": pa.time32("s"), "wait": pa.duration("s"), "whole": pa.int16(), "essay": pa.large_string()}
    columns = {name: pa.array(table[name], types.get(name)) for name in names.split()}
    columns["wave"] = columns["wave"].dictionary_encode()
    odd = {"pair": pa.array([[1.0, 2.0]] * len(table["row"]), pa.list_(pa.float32(), 2)), "raw": columns["words"].cast(pa.binary())}
    whole = pa.table(odd | columns)
    pyarrow.parquet.write_table(whole, folder / "arrow.parquet", row_group_size=7)
    pyarrow.parquet.write_table(whole, folder / "int96.parquet", use_deprecated_int96_timestamps=True, compression="zstd")

    views = pa.table(odd | columns | {name: columns[name].cast(pa.string_view()) for name in ["words", "code"]})
    pyarrow.feather.write_feather(views, folder / "arrow.feather", chunksize=7)
    with pa.ipc.new_stream(str(folder / "arrow.arrows"), views.schema) as stream:
        stream.write_table(views, max_chunksize=7)
    pd.DataFrame({"grade": pd.Categorical(pd.array([cell and int(cell) for cell in table["grade"]], "Int64"))}).to_parquet(folder / "factor.parquet")
    return dict.fromkeys(["arrow.parquet", "int96.parquet", "arrow.feather", "arrow.arrows"], names) | {"factor.parquet": "grade"}


def write_sheets(table: dict[str, Cells], folder: Path) -> dict[str, str]:
    names = "row real whole words code day moment flag"
    for name in ["pandas.xlsx", "pandas.ods"]:
        # pandas merges the cells of an outer index.
        frame(table | {"block": blocks(table)}, f"block {names}").set_index(["block", "row"]).to_excel(folder / name, startrow=1)
    return dict.fromkeys(["pandas.xlsx", "pandas.ods"], f"block {names}")


def blocks(table: dict[str, Cells]) -> Cells:
    return [f"b{row // 4}" for row in range(len(table["row"]))]


def write_labelled(table: dict[str, Cells], folder: Path) -> dict[str, str]:
    names = "row real whole words essay code grade wave day moment arm"
    texts = dict.fromkeys(["words", "essay", "code", "grade", "wave", "short"], "")
    plain = frame(table, names).fillna(texts).assign(day=pd.to_datetime(table["day"]), moment=pd.to_datetime(table["moment"]))
    for version in [118, 119]:
        dates = {"day": "td", "moment": "tc"}
        options = {"write_index": False, "convert_strl": ["essay"], "time_stamp": EPOCH, "value_labels": {"arm": ARMS}}
        plain.to_stata(folder / f"pandas{version}.dta", version=version, convert_dates=dates, **options)

    spss = frame(table, f"{names} clock short").fillna(texts | {"whole": -999, "short": "?"})
    options = {"variable_value_labels": {"arm": ARMS, "short": SHORT}, "missing_ranges": {"whole": [{"lo": -1000, "hi": -900}], "short": ["?"]}}
    pyreadstat.write_sav(spss, folder / "plain.sav", **options)
    pyreadstat.write_sav(spss, folder / "packed.sav", row_compress=True, **options)
    pyreadstat.write_sav(spss, folder / "packed.zsav", compress=True, **options)
    stata = dict.fromkeys(["pandas118.dta", "pandas119.dta"], names)
    return stata | dict.fromkeys(["plain.sav", "packed.sav", "packed.zsav"], f"{names} clock short")


def write_from_r(table: dict[str, Cells], folder: Path) -> dict[str, str]:
    source = folder / "for-r.csv"
    frame(table, " ".join(table)).to_csv(source, index=False)
    subprocess.run(["Rscript", Path(__file__).with_name("awkward.R"), source, folder], check=True)
    source.unlink()
    every = "row real whole words essay code grade wave day moment wait flag serial arm short"
    sas = "row real whole words code grade wave day moment clock"
    frames = dict.fromkeys(["gzip.rds", "xz.rds", "plain.rds", "version2.rds", "native.rds", "workspace.RData"], every)
    others = {"foreign.dbf": "row real whole words code grade day flag", "table.txt": "row real whole day flag"}
    return frames | dict.fromkeys(["haven.sas7bdat", "haven5.xpt", "haven8.xpt"], sas) | others


def main() -> None:
    table = draw(int(sys.argv[1]), int(sys.argv[2]))
    folder = Path(sys.argv[3])
    folder.mkdir(parents=True, exist_ok=True)
    files = {}
    for write in [write_text, write_arrow, write_sheets, write_labelled, write_from_r]:
        files |= write(table, folder)
    columns = {name: [meaning(name, cell) for cell in cells] for name, cells in table.items()} | {"block": blocks(table)}
    (folder / "expected.json").write_text(json.dumps({"files": files, "columns": columns}) + "\n")


if __name__ == "__main__":
    main()
