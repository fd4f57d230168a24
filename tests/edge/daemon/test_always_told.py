"""Tests one rule in simulated time: if a fall would not be seen or heard of, someone is told."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule

from tests.platforms.fault_injection import inject
from tests.support.simulated_home import DAMAGE, FAULTS, SimulatedHome
from upright.monitors import fault_monitor

SEAM_FAULTS = [(seam, fault) for seam, faults in FAULTS.items() for fault in faults]


class AlwaysTold(RuleBasedStateMachine):
    """The home checks the rule after each of its steps, so every `live` asserts it."""

    def __init__(self):
        super().__init__()
        self.home = SimulatedHome(Path((folder := tempfile.TemporaryDirectory()).name))
        self.folder = folder
        self.home.live(12)

    @rule(seconds=st.sampled_from([0, 4.4, 5.2, 10]))
    def fall(self, seconds):
        self.home.fall()
        self.home.live(seconds)

    @rule(fault=st.sampled_from(SEAM_FAULTS))
    def fail(self, fault):
        self.home.fail(*fault)

    @rule(seam=st.sampled_from(list(FAULTS)))
    def mend(self, seam):
        self.home.fail(seam, None)

    @rule(kind=st.sampled_from(DAMAGE), position=st.floats(0, 1))
    def damage_the_journal(self, kind, position):
        self.home.damage(kind, position)

    @rule(word=st.sampled_from(["acknowledge", "reset", "test"]))
    def command(self, word):
        self.home.command(word)

    @rule()
    def restart(self):
        self.home.restart()

    @rule(seconds=st.sampled_from([1, 12, 70, 400]))
    def wait(self, seconds):
        self.home.live(seconds)

    def teardown(self):
        with self.folder, self.home:
            self.home.mend_everything()


TestAlwaysTold = AlwaysTold.TestCase
TestAlwaysTold.settings = settings(
    derandomize=True, deadline=None, database=None, max_examples=30, stateful_step_count=25
)


def test_200_random_faults_lose_no_alarm(tmp_path):
    counts = inject(tmp_path, 200)
    assert counts["alarms heard"] >= 20
    assert counts["kills"] >= 10


def test_the_rule_fails_if_faults_are_not_told(tmp_path, monkeypatch):
    monkeypatch.setattr(fault_monitor, "LASTING_S", 600)
    with SimulatedHome(tmp_path) as home, pytest.raises(AssertionError, match="imu is not told"):
        home.fail("sensor", "unplugged")
        home.live(90)


@pytest.mark.parametrize("interruption", ["kill", "crash"])
def test_a_likely_fall_is_raised_after_an_interruption(tmp_path, interruption):
    with SimulatedHome(tmp_path) as home:
        home.live(12)
        home.fall()
        home.live(5)
        assert not home.counts["alarms raised"]
        home.restart() if interruption == "kill" else home.fail("sensor", "crashing")
        home.live(1)
        assert home.counts["alarms heard"] == 1


@pytest.mark.parametrize("kind", DAMAGE)
def test_an_alarm_that_nobody_has_heard_outlives_damage_and_a_kill(tmp_path, kind):
    with SimulatedHome(tmp_path) as home:
        home.fail("broker", "down")
        home.fail("notify", "down")
        home.fall()
        home.live(30)
        home.damage(kind)
        home.restart()
        home.mend_everything()
        assert home.counts["alarms heard"] == 1
