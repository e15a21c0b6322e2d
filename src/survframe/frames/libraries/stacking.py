"""Frames and labels of several batches as one, in the types that they would have had."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

from survframe.frames.libraries.interface import Key, Labels, title_of
from survframe.frames.libraries.pandas_frame import PandasFrame, PandasLabels
from survframe.frames.libraries.polars_frame import PolarsFrame, PolarsLabels
from survframe.whole import in_all_batches, in_batch


def stack_frames(frames: Sequence[Any]) -> Any:
    """Native frames with the same columns, one above another."""
    frames = [frame for frame in frames if len(frame)] or frames[:1]
    if len(frames) == 1:
        return frames[0]
    if isinstance(frames[0], pl.DataFrame):
        columns = zip(*(frame.get_columns() for frame in frames), strict=True)
        return pl.DataFrame([_stack_polars(parts) for parts in columns])
    names = frames[0].columns
    stacked = {n: _stack_pandas([frame.iloc[:, n] for frame in frames]) for n in range(len(names))}
    return pd.DataFrame(stacked, copy=False).set_axis(names, axis=1)


def stack_labels(parts: Sequence[Labels]) -> Labels:
    if isinstance(parts[0], PolarsLabels):
        return PolarsLabels(_stack_polars([part.native for part in parts]))
    series = [PandasLabels(part.native).series() for part in parts]
    return PandasLabels(_stack_pandas(series).array)


def key_of(labels: Labels, name: Hashable = None) -> Key:
    """The labels as a key of as many rows."""
    if isinstance(labels, PandasLabels):
        return PandasFrame.read_key(labels.series(), name).select(None)
    return PolarsFrame.read_key(labels.native, name).select(None)


def distinct_labels(parts: Sequence[Labels]) -> Labels:
    """In the order of a key's levels."""
    return key_of(stack_labels(parts)).levels


def with_all_levels(key: Key, use: Hashable) -> Key:
    """In a batch, the key with the levels that other batches have for the same `use`."""
    if not in_batch():
        return key
    use = "levels", use, key.name
    every = in_all_batches(title_of(key.name), use, key.levels, distinct_labels)
    both = key_of(stack_labels([key.levels, every]), key.name)
    return replace(both, codes=np.append(both.codes[: len(key.levels)], -1)[key.codes])


def _stack_polars(parts: Sequence[pl.Series]) -> pl.Series:
    name, dtype = parts[0].name, parts[0].dtype
    # Older releases warn when they join two series' categories, so these are joined as text.
    is_coded = dtype == pl.Categorical
    frames = [part.alias("values").to_frame() for part in parts]
    frames = [frame.cast(pl.String) for frame in frames] if is_coded else frames
    stacked = pl.concat(frames, how="vertical_relaxed", rechunk=True).to_series()
    return (stacked.cast(dtype) if is_coded else stacked).alias(name)


def _stack_pandas(parts: Sequence["pd.Series[Any]"]) -> "pd.Series[Any]":
    parts = [part for part in parts if len(part)] or parts[:1]
    if len({part.dtype for part in parts}) > 1:
        # Text with nothing but missing values has no type of its own.
        is_blank = [part.dtype == object and part.isna().all() for part in parts]
        dtype = next(part.dtype for part, blank in zip(parts, is_blank, strict=True) if not blank)
        if dtype.kind == "O":
            parts = [p.astype(dtype) if b else p for p, b in zip(parts, is_blank, strict=True)]
    return pd.concat(parts, ignore_index=True)
