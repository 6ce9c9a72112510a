"""Read one series of history onto a regular grid."""

import glob
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from selfsched.core.errors import InputError
from selfsched.history.source import Kind, Source


@dataclass(frozen=True)
class Reading:
    """A series as it was understood."""

    series: pd.Series
    summary: str
    notices: tuple[str, ...]
    paths: tuple[Path, ...]


def read_history(
    source: Source, kind: Kind, timezone: str | None = None, period_minutes: int = 60
) -> Reading:
    """Read hourly tidy tables and day-by-24-hours tables."""
    paths = tuple(Path(p) for pattern in source.files for p in sorted(glob.glob(str(pattern))))
    if source.data is None and not paths:
        raise InputError(f"No file matches {source.files[0]}.")
    zone = timezone or "UTC"
    parts = []
    for frame in [pd.read_csv(p, index_col=0) for p in paths] or [pd.DataFrame(source.data)]:
        if frame.shape[1] == 24:
            days = pd.to_datetime(frame.index)
            wall = days.repeat(24) + pd.to_timedelta(list(range(24)) * len(days), unit="h")
            part = pd.Series(frame.to_numpy().ravel(), wall.tz_localize(zone, "NaT", "NaT"))
        else:
            column = frame[source.location] if source.location else frame.iloc[:, 0]
            part = pd.Series(column.to_numpy(), pd.to_datetime(frame.index, utc=True).tz_convert(zone))
        parts.append(part[part.index.notna()])
    series = pd.concat(parts).sort_index().astype(float) * source.scale
    series = series[~series.index.duplicated()].asfreq("h")
    step = pd.Timedelta(minutes=period_minutes)
    grid = pd.date_range(series.index[0], series.index[-1] + pd.Timedelta(hours=1) - step, freq=step)
    series = series.reindex(grid, method="ffill").rename_axis("interval_start")
    return Reading(series, f"Read {len(series)} periods of {kind}.", (), paths)
