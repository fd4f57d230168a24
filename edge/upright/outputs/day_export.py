"""Formats the daily records as CSV, JSON lines or text."""

import csv
import io
import json
from collections.abc import Sequence

from upright.core.day import Day
from upright.monitors.usual_pattern import summary


def as_csv(days: Sequence[Day]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(Day("").to_dict()))
    writer.writeheader()
    writer.writerows(day.to_dict() for day in days)
    return text.getvalue()


def as_json(days: Sequence[Day]) -> str:
    return "".join(f"{json.dumps(day.to_dict())}\n" for day in days)


def as_text(days: Sequence[Day]) -> str:
    return "".join(f"{summary(day, days[:number])}\n" for number, day in enumerate(days))
