"""motecache's CSV files as pandas tables."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ._settings import parsed

_TEXT_COLUMNS = ("id", "digest", "protocol", "baseline")


def read(path: Path, swept: Sequence[str] = ()) -> pd.DataFrame:
    """Names stay text, even "007" and "NA", and the columns of `swept` keys get the values that were given."""
    types = dict.fromkeys([*_TEXT_COLUMNS, *swept], str)
    table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""])
    for column in table.columns.intersection(list(types)):
        table[column] = table[column].map(_unguarded, na_action="ignore")
    for column in table.columns.intersection(list(swept)):
        table[column] = table[column].map(_value, na_action="ignore")
    return table


def _unguarded(text: str) -> str:
    """Removes the apostrophe that keeps a spreadsheet from running `text` as a formula."""
    bare = text.lstrip("'")
    if text == bare or not bare.startswith(("=", "+", "-", "@", "\t", "\r")):
        return text
    try:
        float(bare)
    except ValueError:
        return text[1:]
    return text


def _value(text: str) -> object:
    # A list or a table stays text, so that rows can be grouped by it.
    value = parsed(text)
    return value if isinstance(value, str | int | float) else text
