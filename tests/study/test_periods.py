import pytest

from feedergis.errors import FeederError
from feedergis.study.periods import Period, read_period
from feedergis.study.settings import Study


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("monday to friday 6-9 12 buses", ["Mon-Fri 06:00-09:00 12 buses"]),
        (
            "Sat,Sun 8.30–20 every 7.5, Fri: 22:00-02:00 1 bus;",
            ["Sat-Sun 08:30-20:00 every 7.5 min", "Fri 22:00-26:00 1 bus"],
        ),
        (["Sat-Wed 06:00-01:00", "Thu + Fri 24:00-25:00"], ["Sat-Wed 06:00-25:00", "Thu-Fri 24:00-25:00"]),
        ("Mon and Wed-Thu 7-9, daily 9-24", ["Mon+Wed-Thu 07:00-09:00", "daily 09:00-24:00"]),
        ("Mon-Sun 0-24", ["daily 00:00-24:00"]),
        ("", []),
    ],
)
def test_a_week_is_read_as_a_planner_writes_it(typed, read):
    assert list(Study(week=typed).week) == read == list(Study(week=read).week)


def test_days_may_run_past_sunday():
    assert read_period("Sat-Wed 23:30-01:00 3 buses") == Period((0, 1, 2, 5, 6), 1410, 1500, buses=3)


@pytest.mark.parametrize(
    ("week", "message"),
    [
        ("Mon-Fri 6-10, Fri 9-12", "'Mon-Fri 06:00-10:00' and 'Fri 09:00-12:00' overlap on Friday"),
        ("Sun 22-6, Mon 5-9", "overlap on Monday"),
        ("Mon 6-9, Mon 6-9", "overlap on Monday"),
        ("Mon 9-7", "should end after it starts"),
        ("Mon 9-9", "should end after it starts"),
        ("Mon 6-9 0 buses", "has no bus"),
        ("Mon 6-7 every 90", "headway of 1 to 60"),
        ("Mon 6-9 every 0", "headway of 1 to 180"),
        ("weekdays 6-9", "'weekdays' is no day"),
        ("Mon 6-9 12", "is no period"),
        ("Mon 6-9, 3 buses", "'3 buses' is no period"),
        ("Mon 6-9 3 buses every 10", "is no period"),
        ("06:00-09:00 3 buses", "is no period"),
        ([{"days": "Mon"}], "should be text"),
        ("Mon 6-9 13 buses", "Set max_buses to 13"),
        ("Mon 6-9 every 7", "breaks clock_face"),
    ],
)
def test_a_bad_week_is_refused_before_any_work(week, message):
    with pytest.raises(FeederError, match=message):
        Study(week=week, max_buses=12, clock_face=True)


def test_a_study_file_has_a_week_and_a_catalogue_beside_it(tmp_path):
    text = 'week = [\n  "Mon-Fri 6-9 4 buses",\n  "Sun 8-20",\n]\ncurrency = " EUR"\nlanguage = "po\\nl.po"\n'
    (tmp_path / "study.toml").write_text(text)
    study = Study.from_file(tmp_path / "study.toml")
    assert study.week == ("Mon-Fri 06:00-09:00 4 buses", "Sun 08:00-20:00")
    assert (study.currency, study.language) == ("EUR", tmp_path / "po" / "nl.po")
