"""How each record of a fit was read."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ..control.files.headings import listed
from ..control.files.record import Heading, Record
from .mismatch import Mismatch, Place


def _counted(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {reason}" for reason, count in counts.items() if count)


def reading_of(
    mismatch: Mismatch, given: Sequence[Record], notes: Mapping[Place, str]
) -> pd.DataFrame:
    """A row for each column that was read. `given` are the records before they were mended."""
    info, rows = mismatch.simulator.info, []
    channels = {(channel.record, channel.name): channel for channel in mismatch.channels}
    for i, record in enumerate(given):
        start, end = (record.origin + time for time in record.span)
        total = len(record.times) + sum(record.skipped.values())

        def add(name: str, role: str, heading: Heading, used: int, *remarks: str) -> None:
            own = name, role, heading.label, heading.unit, heading.scale
            note = "; ".join(filter(None, remarks))
            rows.append((record.source, *own, start, end, used, total - used, note))  # noqa: B023

        add(info.time, "time", record.clock, len(record.times), _counted(record.skipped))
        for name, heading in record.headings.items():
            filled = (
                int(pd.notna(record.columns.get(name, [])).sum()) if name in record.columns else 0
            )
            counts, used = {"empty": len(record.times) - filled}, filled * (name in info.bounds)
            if channel := channels.get((i, name)):
                counts["at a jump"] = filled - len(channel.rows)
                counts["far from the fit"] = len(mismatch.outliers.get((i, name), ()))
                used = len(channel.rows) - counts["far from the fit"]
            noise = mismatch.assumed_noise.get(name)
            assumed = f"too few to show its noise, taken as {noise:.2g} or more" if noise else ""
            role = "input" if name in info.bounds else "measured"
            add(name, role, heading, used, _counted(counts), notes.get((i, name), ""), assumed)
    names = "record", "name", "role", "column", "unit", "scale", "start", "end", "used", "skipped"
    return pd.DataFrame(rows, columns=[*names, "note"])


def in_words(reading: pd.DataFrame, given: Sequence[Record], most: int | None = None) -> list[str]:
    """Of the first `most` records."""
    lines = []
    groups = reading.groupby((reading.role == "time").cumsum())
    for record, (_, own) in list(zip(given, groups, strict=True))[:most]:
        clock = own.iloc[0]
        skipped = f", {clock.skipped} skipped" * bool(clock.skipped)
        span = f"from {clock.start:.12g} to {clock.end:.12g}"
        lines.append(f"{record.source}: {clock.used} rows{skipped}, {span}")
        for row in own.itertuples():
            unit = f" in {row.unit}" * bool(row.unit and row.unit not in row.column[1:])
            scale = f" × {row.scale:g}" * bool(row.scale != 1)
            used = f", {row.used} used" * bool(row.used != clock.used)
            note = f" ({row.note})" * bool(row.note)
            lines.append(f"  {row.role:8} {row.name} = {row.column!r}{unit}{scale}{used}{note}")
        if record.ignored:
            lines.append(f"  ignored  {listed(record.ignored, 12)}")
    if most is not None and len(given) > most:
        lines.append(f"and {len(given) - most} more records, which `reading` lists")
    return lines
