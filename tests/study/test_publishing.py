import pytest

from feedergis.errors import FeederError
from feedergis.study.settings import Study


@pytest.mark.parametrize(
    ("setting", "value", "cure"),
    [
        ("timezone", "Tehran", "such as Asia/Tehran"),
        ("timezone", "Sao Paulo", "such as America/Sao_Paulo"),
        ("timezone", "+03:30", "tz database"),
        ("agency_name", " ", "must name its operator"),
        ("agency_url", "", "web address"),
        ("agency_url", "city buses", "web address"),
        ("agency_url", "ftp://example.org", "web address"),
        ("agency_url", "example.org:99999", "web address"),
        ("agency_url", "300.1.1.1/buses", "web address"),
    ],
)
def test_what_would_make_an_invalid_feed_is_refused_when_the_study_is_made(setting, value, cure):
    with pytest.raises(FeederError, match=f"{setting} cannot be .*{cure}"):
        Study(**{setting: value})


def test_a_time_zone_is_spelt_as_gtfs_needs_it():
    assert Study(timezone="asia/tehran").timezone == "Asia/Tehran"
    assert Study(timezone="Asia/Calcutta", agency_url="bus.example.org/a?b=1").timezone == "Asia/Calcutta"
