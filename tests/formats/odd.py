"""Writes small synthetic files with the rarer features of each format into odd/. Run it from here: python3 odd.py

Needs pandas, pyarrow 21, pyreadstat, and Rscript of R 4.5 with haven. Most have a column `y` of 1.5, a blank and -2.25.
"""

import decimal
import struct
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pyreadstat

OUT = Path("odd")
Y = [1.5, None, -2.25]
R_CODE = """
library(haven)
arm <- structure(c(2, 1, 2), value.labels = c(Placebo = "2", Drug = "1"))
frame <- data.frame(y = c(1.5, NA, -2.25), seen = .POSIXct(c(0, 86400, 0), tz = ""))
frame$arm <- arm
attr(frame, "variable.labels") <- c(arm = "Trial arm")
saveRDS(frame, "odd/foreign.rds", compress = "zstd")
from_stata <- structure(data.frame(y = 1:3, arm = c(0L, 1L, 0L)), val.labels = c("", "arms"),
                        label.table = list(arms = c(Drug = 0L, Placebo = 1L)))
saveRDS(from_stata, "odd/from-stata.rds")
coded <- labelled_spss(double(), c("Sin f\\u00e1rmaco" = 2, Drug = 1), na_values = 9, label = "Trial arm")
writeBin(serialize(coded, NULL, ascii = TRUE), "odd/prototype")
write_sas(data.frame(y = c(1.5, NA, -2.25), ABCD = 1), "odd/names.sas7bdat")
"""


class Geometry(pa.ExtensionType):
    def __init__(self) -> None:
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self) -> bytes:
        return b"{}"

    @classmethod
    def __arrow_ext_deserialize__(cls, storage_type: pa.DataType, serialized: bytes) -> "Geometry":
        return cls()


def arrow_files() -> None:
    words = pa.array(["a", "b", "a"])
    views = pa.array([[1], None, [2, 3]], pa.list_view(pa.int32()))
    arm = pa.field("arm", pa.float64(), metadata={"ARROW:extension:name": "arrow.r.vctrs", "ARROW:extension:metadata": (OUT / "prototype").read_bytes()})
    columns = {
        "views": views,
        "text": pa.array(["a text of more than twelve bytes", None, "b"], pa.string_view()),
        "nested": pa.StructArray.from_arrays([views, words.dictionary_encode()], ["views", "word"]),
        "y": pa.array(Y),
        "level": words.dictionary_encode(),
    }
    table = pa.table(columns).append_column(arm, pa.array([2.0, 1.0, 9.0]))
    with_runs = table.add_column(1, "runs", pa.RunEndEncodedArray.from_arrays([2, 3], ["p", "q"]))
    either = pa.UnionArray.from_sparse(pa.array([0, 1, 0], pa.int8()), [pa.array([1, 2, 3]), words])
    hundreds = pa.array([decimal.Decimal(count * 100) for count in range(3)], pa.decimal128(5, -2))
    with_runs = with_runs.add_column(0, "either", either).add_column(0, "hundreds", hundreds)
    pa.feather.write_feather(with_runs, OUT / "views.arrow")
    with pa.ipc.new_stream(OUT / "views.arrows", with_runs.schema) as stream:
        stream.write_table(with_runs)

    point = struct.pack("<BIdd", 1, 1, 0, 0)
    pa.parquet.write_table(table.add_column(0, "place", pa.ExtensionArray.from_storage(Geometry(), pa.array([point] * 3))), OUT / "views.parquet")
    exact = [value and decimal.Decimal(value) for value in Y]
    split = pa.table({"y": pa.array(exact, pa.decimal128(20, 2)), "half": pa.array(np.array([1.5, 0, -2.25], np.float16), mask=np.array([False, True, False]))})
    pa.parquet.write_table(split, OUT / "split.parquet", use_dictionary=False, column_encoding="BYTE_STREAM_SPLIT")


def sas_files() -> None:
    path = OUT / "names.sas7bdat"
    data = bytearray(path.read_bytes().replace(b"ABCD", "年齢".encode("cp932")))
    data[70] = 138
    path.write_bytes(data)

    path = OUT / "empty-first.xpt"
    pyreadstat.write_xport(pd.DataFrame({"y": Y}), path, file_format_version=5, variable_format={"y": "TIMES8."})
    records = path.read_bytes()
    member, names, rows = (records.index(b"HEADER RECORD*******" + kind) for kind in [b"MEMBER", b"NAMESTR", b"OBS"])
    empty = records[member:names] + records[names : names + 80].replace(b"1", b"0") + records[rows : rows + 80]
    path.write_bytes(records[:member] + empty + records[member:])


def archives() -> None:
    """Each entry's timestamp promises three times and holds one."""
    for name in ["table.xlsx", "table.ods"]:
        with zipfile.ZipFile(name) as old, zipfile.ZipFile(OUT / name, "w") as new:
            for entry in old.infolist():
                content = old.read(entry)
                entry.extra = struct.pack("<HHBI", 0x5455, 5, 7, 0)
                if entry.filename not in ["mimetype", "META-INF/manifest.xml"]:
                    new.writestr(entry, content, zipfile.ZIP_DEFLATED)


OUT.mkdir(exist_ok=True)
subprocess.run(["Rscript", "-"], input=R_CODE, text=True, check=True)
arrow_files()
sas_files()
archives()
(OUT / "prototype").unlink()
