"""Files of predicted error rates: the JSON that `dprime floor --json` prints, or its main figures as CSV."""

import csv
import io
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dprime.golden._support.errors import DprimeError, whole_number
from dprime.golden._support.files import PathLike, decode_text, read_bytes, write_text
from dprime.golden.theory.floors.prediction import Prediction
from dprime.sim.results.counts import Result
from dprime.sim.results.dialect import HEAD_BYTES
from dprime.sim.results.storage import as_text, read_results

FORMAT = 1
_COLUMNS = "format,key,name,decoder,n,log2_volume,vnr_db,wer,wer_interval,wer_by_level".split(",")
_NUMBERS = _COLUMNS[4:]
_MARK = "wer_by_level"  # which a file of counts does not have


def prediction_records(predictions: Sequence[Prediction]) -> list[dict[str, Any]]:
    return [prediction.summary() | {"format": FORMAT} for prediction in predictions]


def save_predictions(predictions: Sequence[Prediction], path: PathLike) -> None:
    """Write `predictions` to `path`: as CSV if its name ends in .csv, and else as JSON."""
    records = prediction_records(predictions)
    if Path(path).suffix.lower() != ".csv":
        return write_text(path, json.dumps(records, indent=2) + "\n")
    text = io.StringIO()
    rows = [[_cell(record[name]) for name in _COLUMNS] for record in records]
    csv.writer(text, lineterminator="\n").writerows([_COLUMNS, *rows])
    write_text(path, text.getvalue())


def holds_predictions(path: PathLike) -> bool:
    data = read_bytes(path)
    head = decode_text(data[:HEAD_BYTES]).lstrip()
    return _MARK in (decode_text(data) if head.startswith(("[", "{")) else head).lower()


def check_replaceable(path: PathLike) -> None:
    """`wer -o` appends, so a user may well expect to add predictions to a file of counts."""
    if Path(path).is_file() and Path(path).stat().st_size and not holds_predictions(path):
        raise DprimeError(f"{path} holds something other than predictions; give them a file of their own")


def read_predictions(*paths: PathLike) -> list[Prediction]:
    """The predictions in the files at `paths`. Of two with one key and VNR, the later counts."""
    found = {}
    for path in paths:
        for number, record in enumerate(_records(path), 1):
            try:
                prediction = _prediction(record)
            except (ValueError, KeyError, TypeError) as error:
                reason = f"it lacks {error}" if isinstance(error, KeyError) else error
                raise DprimeError(f"{path}, prediction {number}: {reason}") from None
            found[prediction.key, prediction.vnr_db] = prediction
    return list(found.values())


def read_curves(*paths: PathLike) -> list[Result | Prediction]:
    """The counts and then the predictions in files of either kind."""
    predicted = [path for path in paths if holds_predictions(path)]
    return [*read_results(*(path for path in paths if path not in predicted)), *read_predictions(*predicted)]


def _cell(value: object) -> object:
    if isinstance(value, list):
        return " ".join(map(str, value))
    return as_text(value) if isinstance(value, str) else value


def _records(path: PathLike) -> list[Any]:
    text = decode_text(read_bytes(path)).strip()
    try:
        if text.startswith(("[", "{")):
            document = json.loads(text)
            return document if isinstance(document, list) else [document]
        lines = [line for line in text.splitlines(True) if line.strip(',;\t" ') and not line.startswith("#")]
        start = next(index for index, line in enumerate(lines) if _MARK in line.lower())
        delimiter = max(",;\t", key=lines[start].count)
        header, *rows = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    except (ValueError, StopIteration, RecursionError, csv.Error) as error:
        raise DprimeError(f"{path} is not a file of `dprime floor`: {error or 'it has no header'}") from None
    names = [name.strip().lower() for name in header]
    if len(set(names) & set(_COLUMNS)) < 2:
        raise DprimeError(f"{path} is not a file of `dprime floor`: it is neither plain JSON nor a table")
    # No number here has a separator of thousands, so a comma within a cell is a decimal one.
    return [
        {name: cell.strip().replace(",", ".") if name in _NUMBERS else cell.strip() for name, cell in cells}
        for cells in (zip(names, row, strict=False) for row in rows if row != header)
    ]


def _prediction(record: Any) -> Prediction:
    def reals(name: str, lowest: float, highest: float) -> list[float]:
        given = record[name].split() if isinstance(record[name], str) else record[name]
        try:
            values = [float(value) for value in (given if isinstance(given, list) else [given])]
        except (TypeError, ValueError):
            values = [math.nan]
        if not values or not all(lowest <= value <= highest for value in values):
            raise DprimeError(f"{name} must lie from {lowest:g} to {highest:g}, not {record[name]!r}")
        return values

    if (version := reals("format", 1, 999)[0]) > FORMAT:
        raise DprimeError(f"it has format {version:g}, and this dprime reads up to {FORMAT}; upgrade dprime")
    wer, interval = reals("wer", 0, 1)[0], reals("wer_interval", 0, 1)
    if len(interval) != 2 or not interval[0] <= wer <= interval[1]:
        raise DprimeError(f"wer_interval must be two numbers around wer, not {record['wer_interval']!r}")
    n = whole_number("n", int(reals("n", 1, 1e9)[0]), 1, 10**9)
    for each in ("key", "name", "decoder"):
        if not isinstance(record[each], str) or not record[each].strip():
            raise DprimeError(f"{each} must be a text, not {record[each]!r}")
    key, name, decoder = (record[each].removeprefix("'") for each in ("key", "name", "decoder"))
    return Prediction(
        key=key,
        name=name,
        decoder=decoder,
        n=n,
        log2_volume=reals("log2_volume", 0, 8 * n)[0],
        vnr_db=reals("vnr_db", -100, 100)[0],
        wer=wer,
        interval=(interval[0], interval[1]),
        wer_by_level=tuple(reals("wer_by_level", 0, 1)),
    )
