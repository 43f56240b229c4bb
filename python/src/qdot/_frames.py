"""Which columns of a frame are its data, by the rules for files under "Tables" in docs/formats.md."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ._columns import (
    COUNTER_NAME,
    ID_NAME,
    NO_NAME,
    NOTES_NAME,
    NUMBER_KINDS,
    VECTOR_NAME,
    Column,
    columns_of,
)
from ._errors import Json, QdotError, warn

EITHER_INDEX = [{"index": True}, {"index": False}]


@dataclass(frozen=True)
class Choice:
    """`data` is a frame of numbers, or one column of lists. `labels` is there if it was asked for."""

    data: Any
    labels: list[str] | None = None


def choose(value: Any, name: str, index: bool | None, wants_labels: bool = False) -> Choice:
    """What is no frame is its own data."""
    columns = columns_of(value)
    if not columns or (len(columns[0].cells) == 0 and all(each.kind == "empty" for each in columns)):
        return Choice(value)
    frame = _Frame(columns, name, index)
    data = frame.data()
    kept = set(data)
    others = [column for column in columns if column not in kept]
    labels = _label_column(value, others) if wants_labels else None
    frame.warn_of([column for column in others if column is not labels], data)
    texts = labels.labels() if labels else None
    if data[0].kind == "list":
        return Choice(data[0].cells, texts)
    return Choice(_only(value, [column.at for column in data]) if others else value, texts)


@dataclass(frozen=True)
class _Frame:
    columns: list[Column]
    name: str
    index: bool | None

    def data(self) -> list[Column]:
        if any(column.kind == "list" for column in self.columns):
            return [self._list_column()]
        if len(self.columns) == 1:
            return self._numbers(self.columns)
        choices = [column for column in self.columns if not self._is_labels(column)]
        return self._numbers(self._without_index(choices))

    def warn_of(self, left_out: list[Column], data: list[Column]) -> None:
        """What the caller called an index needs no word, and nor does a column of notes that is empty."""
        unasked = [each for each in left_out if not (self.index and (each.at == 0 or each.may_be_index))]
        if numbers := [column for column in unasked if column.kind in NUMBER_KINDS]:
            advice = "pass index=False, or the frame's to_numpy(), to keep every number"
            if data[0].kind == "list":
                advice = f"pass frame[{data[0].name!r}] to say that this is meant"
            warn(f"the frame for {self.name}: left out {_listed(numbers)}, as ids or an index; {advice}")
        unnoted = [each for each in unasked if not (each.has_text_name or each.is_named(NO_NAME))]
        if empty := [column for column in unnoted if column.kind == "empty" and data[0].kind != "list"]:
            warn(f"the frame for {self.name}: left out {_listed(empty)}, with no value in any row")

    def _list_column(self) -> Column:
        """Integers beside a list are ids or counts. A column such as a score could be the data too."""
        lists = [column for column in self.columns if column.kind == "list"]
        own = [column for column in lists if column.name.lower() == self.name]
        floats = [each for each in self.columns if each.kind in ("whole", "fraction")]
        scores = [each for each in floats if not (each.is_named(ID_NAME) or self._is_id(each))]
        choices = own or lists + scores
        if len(choices) > 1:
            advice = f"pass one, such as frame[{lists[0].name!r}]"
            raise self._refusal(f"the data may be any of {_listed(choices)}; {advice}")
        return choices[0]

    def _is_id(self, column: Column) -> bool:
        return bool(self.index and column.at == 0) or (self.index is not False and column.holds_ids)

    def _is_labels(self, column: Column) -> bool:
        if column.kind == "empty":
            # In a lone row, an empty cell is more likely a missing value.
            return len(column.cells) > 1 or column.has_text_name or column.is_named(NO_NAME)
        return column.kind in ("word", "other", "opaque") or self._is_id(column)

    def _without_index(self, choices: list[Column]) -> list[Column]:
        """Leaves out the first of the columns if it is an index that nothing marks."""
        if len(choices) < 2 or self.index is False:
            return choices
        first, *rest = choices
        if self.index and first.may_be_index:
            return rest
        if self.index and self.columns[0].kind != "word":
            return choices
        follows_index = any(each.holds_ids and each.is_named(NO_NAME) for each in self.columns[: first.at])
        if first.is_named(NO_NAME) and not follows_index and not self.index:
            return rest
        start = None if follows_index else first.counting_start()
        if start is not None and (self.index or first.is_named(COUNTER_NAME)):
            return rest
        if first.may_be_index and (first.at == 0 or follows_index):
            raise self._refusal(f"the column {first.name!r} may be an index, or data", EITHER_INDEX)
        # A file is refused here. A frame has an index of its own, so this is more likely data.
        stands_out = any(each.kind != "integer" for each in rest)
        if start is not None and len(first.cells) > start + 1 and stands_out:
            warn(
                f"the frame for {self.name}: read the column {first.name!r} as data, though it counts the "
                "rows; pass index=True if it is an index, or index=False if it is not"
            )
        return choices

    def _numbers(self, choices: list[Column]) -> list[Column]:
        """Where a frame holds no data that can be read, its ids or counts must not pass for the data."""
        unread = [
            column
            for column in self.columns
            if column.kind == "opaque" or (column.kind not in NUMBER_KINDS and column.is_named(VECTOR_NAME))
            if not column.holds_ids
        ]
        are_integers = self.index is not False and all(column.kind == "integer" for column in choices)
        is_text = any(column.kind == "opaque" and isinstance(column.cells[0], str) for column in unread)
        if unread and (are_integers or is_text or choices == unread):
            advice = "turn them into lists first, as with frame[name].map(json.loads)"
            raise self._refusal(f"expected lists of numbers in {_listed(unread)}, received text; {advice}")
        is_lone_index = len(choices) == 1 < len(self.columns) and choices[0].is_named(NO_NAME)
        if not choices or (are_integers and is_lone_index and choices[0].at == 0):
            has_ids = self.index is not False and any(each.kind in NUMBER_KINDS for each in self.columns)
            expected = f"numbers or lists of them{' beside what looks like ids' * has_ids}"
            remedies = [{"index": False}] * has_ids
            raise self._refusal(f"expected {expected}, received {_listed(self.columns)}", remedies)
        if spoilt := [column for column in choices if column.kind == "spoilt"]:
            received = "text or other objects; convert to numbers, or drop what is no data"
            raise self._refusal(f"expected numbers alone in {_listed(spoilt)}, received {received}")
        return choices

    def _refusal(self, fault: str, remedies: Sequence[Json] = ()) -> QdotError:
        detail = f"the frame for {self.name}: {fault}"
        return QdotError("invalid_input", detail, {"vector": self.name}, [dict(each) for each in remedies])


def _listed(columns: list[Column]) -> str:
    names = reprlib.repr([column.name for column in columns])[1:-1]
    return f"the column{'s' * (len(columns) > 1)} {names}"


def _only(frame: Any, places: list[int]) -> Any:
    if hasattr(type(frame), "iloc"):
        return frame.iloc[:, places]
    return frame.select(places) if hasattr(type(frame), "itercolumns") else frame[:, places]


def _label_column(frame: Any, others: list[Column]) -> Column | None:
    """The unnamed integers that index a frame of pandas are mere row numbers, so they come last."""
    numbers = []
    if hasattr(type(frame), "iloc"):
        index = Column("", -1, frame.index.get_level_values(0))
        if frame.index.names != [None] or index.kind != "integer":
            return index
        numbers = [index] * (index.counting_start() != 0)
    filled = [each for each in others if each.kind != "empty"]
    words = [each for each in filled if each.kind in ("word", "spoilt")]
    ranked = [
        *(each for each in filled if each.is_named(ID_NAME) and each.kind not in ("list", "opaque")),
        *(each for each in filled if each.may_be_index),
        *(each for each in words if not each.is_named(NOTES_NAME)),
        *words,
        *(each for each in filled if each.kind == "integer"),
        *numbers,
    ]
    return ranked[0] if ranked else None
