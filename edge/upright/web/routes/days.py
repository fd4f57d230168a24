"""The API routes of the Days screen: the daily records, and their export."""

from typing import Any

from upright.daemon.api import DaemonApi
from upright.monitors.usual_pattern import changes
from upright.outputs import day_export
from upright.storage.days import DayStore
from upright.web.app import Routes
from upright.web.downloads import csv_download


def routes(daemon: DaemonApi) -> Routes:
    """Return the screen's handlers, by method and path."""

    def days() -> dict[str, Any]:
        recent = daemon.recent_days()
        unusual = changes(recent[-2], recent[:-2]) if len(recent) > 1 else []
        return {"days": [day.to_dict() for day in recent], "changes": unusual}

    def as_csv() -> bytes:
        known = {day.date: day for day in DayStore(daemon.state_dir).load()}
        known |= {day.date: day for day in daemon.recent_days()}
        text = day_export.as_csv([known[date] for date in sorted(known)])
        return csv_download("upright-days.csv", text)

    return {"GET days": days, "GET days.csv": as_csv}
