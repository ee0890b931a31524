"""The columns that two tables are matched on, as codes. Keys are equal where they would be the same level."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pricing_core.arrays import Codes, ranks
from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.levels import MISSING, column_key, level_key
from pricing_core.data.respelling import refuse_ambiguous
from pricing_core.errors import DataError

#: A column of the first table, and the column of the second that it is matched to.
KeyPair = tuple[str, str]

#: Text that is its own key once it is in lower case: no spaces or accents, and nothing that could be a decimal.
_PLAIN = r"^[!-'*-~]*[!-'*-,/:-~][!-'*-~]*$|^[!-'*-\-/-~]+$"


def shared_columns(first: Iterable[str], second: Iterable[str]) -> list[str]:
    """The names in ``second`` that ``first`` has too, in any spelling."""
    keys = {column_key(name) for name in first}
    return [name for name in second if column_key(name) in keys]


def key_pair(name: str, own_columns: Iterable[str]) -> KeyPair:
    """A key has one name in both tables, or is written ``in the first=in the second``."""
    if "=" not in name or shared_columns(own_columns, [name]):
        return name, name
    first, _, second = name.partition("=")
    return first.strip(), second.strip()


def match_keys(first: Rows, second: Rows, pairs: Sequence[KeyPair]) -> tuple[Codes, Codes]:
    """Codes that are equal where rows of the two tables have the same keys, and -1 where a key is empty."""
    for own, theirs in pairs:
        _refuse_rounded(first.series(own))
        _refuse_rounded(second.series(theirs))
    columns = [_codes(first.series(own), second.series(theirs)) for own, theirs in pairs]
    if len(columns) == 1:
        return columns[0]
    combined = combined_codes([np.concatenate(column) for column in columns])
    return combined[: len(first)], combined[len(first) :]


def _refuse_rounded(keys: pd.Series) -> None:
    if keys.dtype.kind == "f" and (keys.abs() >= 2**53).any():
        raise DataError(
            f"Column '{keys.name}' holds keys such as {keys.abs().max():.0f} as floating-point numbers, which have "
            "lost their last digits, so rows would be matched wrongly. Load or export that column as text.",
            code="rounded_keys",
            column=str(keys.name),
        )


def key_codes(series: pd.Series) -> Codes:
    """One column's cells as codes, with -1 for an empty one."""
    return _codes(series, series.iloc[:0])[0]


def combined_codes(columns: Sequence[Codes]) -> Codes:
    """One code for each combination of codes, and -1 where any of them is -1."""
    combined, *others = columns
    for codes in others:
        empty = (combined < 0) | (codes < 0)
        combined = combined.astype(np.int64) * (int(codes.max(initial=0)) + 1) + codes
        if combined.max(initial=0) > 4 * len(combined):
            combined = pd.factorize(combined)[0]
        combined[empty] = -1
    return combined


def _codes(first: pd.Series, second: pd.Series) -> tuple[Codes, Codes]:
    if holds_numbers(first) and holds_numbers(second):
        return _number_codes(first, second)
    sides = [_as_text(side) for side in (first, second)]
    coded = pc.dictionary_encode(pa.concat_arrays(sides))
    keys = _text_keys(coded.dictionary)
    codes = coded.indices.fill_null(len(keys)).to_numpy()
    if holds_numbers(first) or holds_numbers(second):
        numbers, on_text_side = (first, codes[len(first) :]) if holds_numbers(first) else (second, codes[: len(first)])
        keys = _as_numbers_are(keys, np.unique(on_text_side[on_text_side < len(keys)]), numbers)
    is_own_key = keys.equals(coded.dictionary)
    of_key = np.arange(len(keys)) if is_own_key else pc.dictionary_encode(keys).indices.fill_null(-1).to_numpy()
    codes = np.append(of_key, -1).astype(np.intp)[codes]
    return codes[: len(first)], codes[len(first) :]


def _number_codes(first: pd.Series, second: pd.Series) -> tuple[Codes, Codes]:
    if first.dtype == second.dtype and isinstance(first.dtype, np.dtype) and len(first) and not first.hasnans:
        own, distinct = ranks(first.to_numpy())
        values = second.to_numpy()
        theirs = np.searchsorted(distinct, values).clip(max=len(distinct) - 1)
        unmatched = distinct[theirs] != values
        others = pd.factorize(values[unmatched])[0]
        theirs[unmatched] = np.where(others < 0, -1, len(distinct) + others)
        return own, theirs
    if first.dtype != second.dtype and all(side.dtype.kind in "iu" or _is_whole(side) for side in (first, second)):
        first, second = first.astype("Int64"), second.astype("Int64")  # a float would round long numbers together
    codes = pd.factorize(pd.concat([first, second], ignore_index=True))[0]
    return codes[: len(first)], codes[len(first) :]


def _is_whole(numbers: pd.Series) -> bool:
    known = numbers.dropna()
    return bool(((known % 1 == 0) & (known.abs() < 2**63)).all())


def _as_text(series: pd.Series) -> pa.Array:
    if series.dtype == "str":
        return pa.chunked_array(series).combine_chunks().cast(pa.large_string())
    codes, distinct = pd.factorize(series, use_na_sentinel=False)
    values = distinct.to_numpy() if series.dtype == np.float32 else distinct.tolist()
    return pa.array([level_key(value) for value in values], pa.large_string()).take(codes)


def _text_keys(texts: pa.Array) -> pa.Array:
    """`level_key` of each text, and null for an empty one. Most keys are plain enough to skip its Python."""
    odd = pc.invert(pc.match_substring_regex(texts, _PLAIN))
    keys = pc.ascii_lower(texts)
    if not pc.any(odd).as_py():
        return keys
    found = (level_key(text) for text in texts.filter(odd).to_pylist())
    return pc.replace_with_mask(keys, odd, pa.array([None if key == MISSING else key for key in found], keys.type))


def _as_numbers_are(keys: pa.Array, of_text: Codes, numbers: pd.Series) -> pa.Array:
    """A column of numbers has lost any zeros at either end, so the text loses its own, unless they tell keys apart."""
    bare = pc.replace_substring_regex(keys, r"^0+(\d+)$", r"\1")
    bare = pc.replace_substring_regex(bare, r"^(-?(?:0|[1-9]\d*)\.\d*[1-9])0+$", r"\1")
    if pc.count_distinct(bare.take(of_text)) == pc.count_distinct(keys.take(of_text)):
        return bare
    refuse_ambiguous(str(numbers.name), numbers, keys.take(of_text).drop_null().to_pylist())
    return keys
