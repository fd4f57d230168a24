"""A simulated person in a flat with a bedroom and a living room, as its cameras report them."""

from datetime import date

from upright.core.home_view import HomeView, PersonKey
from upright.core.local_time import LocalTime
from upright.core.people import PersonStatus

FIRST_DAY = date(2027, 1, 4).toordinal()
STEP_S = 30
# From each time on: the room, the state, the exit, and the seconds between movements.
ORDINARY_DAY = {
    "00:00": ("bedroom", "resting", None, 5400),
    "03:00": ("bedroom", "upright", None, 30),
    "03:01": ("bedroom", "gone", "bathroom", None),
    "03:09": ("bedroom", "upright", None, 30),
    "03:10": ("bedroom", "resting", None, 5400),
    "07:30": ("bedroom", "upright", None, 30),
    "07:35": ("bedroom", "gone", "bathroom", None),
    "08:00": ("bedroom", "upright", None, 30),
    "08:05": ("living", "seated", None, 300),
    "09:40": ("living", "resting", None, None),  # a nap
    "10:30": ("living", "upright", None, 30),
    "11:00": ("living", "gone", None, None),  # the shops
    "13:30": ("living", "upright", None, 30),
    "14:00": ("living", "seated", None, 1200),
    "22:00": ("bedroom", "upright", None, 30),
    "22:10": ("bedroom", "resting", None, 5400),
}


def looks(*plans, dark=("", ""), clock=lambda second: second):
    """Yield a view every 30 s, for one day for each plan. `dark` is a span of the last day."""
    people = {}
    for number, plan in enumerate(plans):
        for second in range(0, 86400, STEP_S):
            time = f"{second // 3600:02}:{second // 60 % 60:02}"
            room, state, zone, every_s = plan[max(start for start in plan if start <= time)]
            key = PersonKey(room, "camera", 1)
            people = {other: PersonStatus(1, "gone", None, None) for other in people}
            people[key] = PersonStatus(1, state, zone, None)
            moved = frozenset([key] if every_s and second % every_s == 0 else [])
            day, shown = divmod(clock(number * 86400 + second), 86400)
            view = HomeView(LocalTime(FIRST_DAY + day, shown // 60), STEP_S, people, moved)
            if number == len(plans) - 1 and dark[0] <= time < dark[1]:
                view = view._replace(people={}, moved=frozenset(), blind=("bedroom", "living"))
            yield view


def stuck(time, *doing):
    """Return an ordinary day on which nothing changes from a time on."""
    return {start: x for start, x in ORDINARY_DAY.items() if start < time} | {time: doing}
