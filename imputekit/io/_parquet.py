"""Parquet, in and out."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from imputekit._core import Flags, Note, TableError
from imputekit.io._cells import Cells, Pool, Sheet
from imputekit.io._limits import check_cells, check_expansion
from imputekit.io._names import storable, unique_names
from imputekit.study import Study, history_of

PARQUET_SIGNATURE = b"PAR1"
# In the schema's metadata: the names as they were, and the feature metadata as a Parquet file of its own.
LAYOUT_KEY, FEATURES_KEY, VERSION = b"imputekit", b"imputekit.features", 1
# Optional: a checksum of the samples' names, and a bit for each cell that was filled.
FILLED_KEY = b"imputekit.filled"


def write_parquet(study: Study, filled: Flags, path: Path | BinaryIO) -> None:
    """One row per sample: its name, its metadata, then the abundances."""
    import pyarrow.parquet as pq

    samples, data = storable(study.samples), study.data
    layout: dict[str, Any] = {"version": VERSION, "index": str(data.index.name or "sample"), "samples": list(samples)}
    layout["features"] = [str(name) for name in data]
    names = unique_names([*layout["features"], *layout["samples"], layout["index"]])[0]
    columns = [pa.array([str(name) for name in data.index]), *(pa.array(samples[name]) for name in samples)]
    columns += [pa.array(values, from_pandas=True) for values in data.to_numpy().T]
    metadata: dict[bytes, str | bytes] = {LAYOUT_KEY: json.dumps(layout), FILLED_KEY: _packed(filled, data.index)}
    if study.features.shape[1]:
        metadata[FEATURES_KEY] = storable(study.features).to_parquet(index=False)
    width = data.shape[1]
    pq.write_table(pa.table(columns, [names[-1], *names[width:-1], *names[:width]], metadata=metadata), path)


def saved_study(content: bytes) -> tuple[Study, Flags | None] | None:
    """The study and its filled cells, if `write_parquet` made this file and its columns are still those."""
    import pyarrow.parquet as pq

    with _opened(content) as file:
        metadata = file.schema_arrow.metadata or {}
        if LAYOUT_KEY not in metadata:
            return None
        layout = json.loads(metadata[LAYOUT_KEY])
        if layout["version"] > VERSION:
            raise TableError("A newer imputekit saved this file. Upgrade to read it.")
        start = 1 + len(layout["samples"])
        if len(file.schema_arrow) != start + len(layout["features"]):
            return None
        frame = file.read().to_pandas()
        frame = frame.set_axis(pd.Index(frame.iloc[:, 0], name=layout["index"]))
        data, features = frame.iloc[:, start:].set_axis(layout["features"], axis=1), None
        if FEATURES_KEY in metadata:
            features = pq.read_table(pa.BufferReader(metadata[FEATURES_KEY])).to_pandas().set_axis(data.columns)
        samples = frame.iloc[:, 1:start].set_axis(layout["samples"], axis=1)
        study = Study(data, samples, features, [Note("read-parquet", "Read a Parquet file that imputekit saved.")])
        history_of(study).zeros = "keep"
        checksum, _, bits = metadata.get(FILLED_KEY, b"").partition(b" ")
        if checksum != _checksum(data.index):  # the rows were sorted or dropped since
            return study, None
        filled = np.unpackbits(np.frombuffer(base64.b64decode(bits), np.uint8), count=data.size)
        return study, filled.reshape(data.shape).astype(bool)


def _checksum(names: pd.Index) -> bytes:
    return b"%d" % zlib.crc32(json.dumps([str(name) for name in names]).encode())


def _packed(filled: Flags, names: pd.Index) -> bytes:
    return _checksum(names) + b" " + base64.b64encode(np.packbits(filled).tobytes())


def parquet_sheet(content: bytes) -> Sheet:
    """Any other Parquet file, as the cells that a text export of it would have."""
    with _opened(content) as file:
        table = file.read()
        index = [
            name for name in (table.schema.pandas_metadata or {}).get("index_columns", []) if isinstance(name, str)
        ]
        order = sorted(range(table.num_columns), key=lambda column: table.column_names[column] not in index)
        table = table.select(order)
        header = ["" if name.startswith("__index_level_") else name for name in table.column_names]
        texts = [pa.array(["", *header], pa.large_string())]
        typed = [np.zeros(len(header) + 1, dtype=bool)]
        for column in table.columns:
            is_number = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
            if pa.types.is_floating(column.type):
                column = pc.if_else(pc.is_nan(column), None, column.cast(pa.float64()))
            texts += pc.fill_null(column.cast(pa.large_string()), "").chunks
            typed.append(column.is_valid().to_numpy() & is_number)
    pool = Pool(pc.utf8_trim_whitespace(pa.concat_arrays(texts)), np.concatenate(typed))
    rows, width = table.shape
    body = 1 + width + np.arange(rows * width, dtype=np.int32).reshape(width, rows).T
    cells = Cells(pool, np.vstack([np.arange(1, width + 1, dtype=np.int32), body]))
    return Sheet(cells, np.arange(1, rows + 2), np.full(rows + 1, width))


@contextmanager
def _opened(content: bytes) -> Iterator[Any]:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        parquet_metadata = file.metadata
        check_cells(parquet_metadata.num_rows * parquet_metadata.num_columns)
        check_expansion(
            len(content),
            sum(parquet_metadata.row_group(part).total_byte_size for part in range(parquet_metadata.num_row_groups)),
        )
        yield file
    except TableError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        reason = str(error).partition("\n")[0]
        raise TableError(f"This is not a readable Parquet table ({reason}). Save it again.") from None
