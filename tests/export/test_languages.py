"""The catalogues, and the pages in other languages."""

import dataclasses
import re

import pytest
from babel.messages import Catalog

import feedergis as fg
from feedergis.api.result import _keep_catalogue
from feedergis.cli.delivery import check_outputs
from feedergis.errors import FeederError
from feedergis.evaluate.queries import WORDS
from feedergis.export.languages.catalogue import PLACEHOLDER, supplied
from feedergis.export.languages.days import days_name, hours_name
from feedergis.export.languages.speech import speaking
from feedergis.export.style import wording
from feedergis.export.timetables import write_timetables
from feedergis.export.web.design import web_map
from feedergis.export.web.points import QUERIES
from feedergis.study.declared.publishing import CATALOGUES, LANGUAGES, TEMPLATE
from tests import messages
from tests.export.conftest import HOSTILE
from tests.export.web.test_trips import BY_THE_STATION, FAR_EAST, click

ALL_TEXT = """() => [...document.querySelectorAll("body *:not(script, .notes li, .pin *, .badge)")].flatMap((node) => [
  ...[...node.childNodes].filter((child) => child.nodeType === 3).map((child) => child.data),
  ...["title", "aria-label", "placeholder"].map((name) => node.getAttribute(name) ?? ""),
]).join(" ")"""


def in_language(design, language, **summary):
    settings = design.summary["settings"] | {"language": language}
    return dataclasses.replace(design, summary=design.summary | {"settings": settings} | summary)


def catalogue_file(folder, translations, locale="de"):
    catalogue = Catalog(locale=locale, fuzzy=False)
    for message, text in translations.items():
        catalogue.add(message, text)
    messages.write(catalogue, folder / "own.po")
    return folder / "own.po"


def test_the_template_has_every_message_of_the_pages():
    template = messages.read(TEMPLATE)
    found = [message.id for message in messages.extracted() if message.id]
    assert {"Timetables", "Zoom in", "Places to query"} <= set(found)
    assert [message for message in found if message not in template] == [], "run python -m tests.messages"


@pytest.mark.parametrize("code", sorted(set(LANGUAGES) - {"en"}))
def test_each_catalogue_translates_every_message_with_its_placeholders(code):
    assert supplied(CATALOGUES / f"{code}.po")[1] == []


def test_the_map_words_a_query_as_its_layer_does():
    def bare(text):
        return re.sub(r"\{.*?\}", "{}", text)

    assert {kind: bare("{} " + text) for kind, text in WORDS.items()} == {k: bare(v) for k, v in QUERIES.items()}


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (
            "en",
            ["12,345.7 km", "99.9%", "1 route · 4.8 km · 6 stops · 4 buses", "Saturday to Wednesday", "22:00–01:30"],
        ),
        (
            "es",
            [
                "12.345,7 km",
                "99,9\xa0%",
                "1 línea · 4,8 km · 6 paradas · 4 autobuses",
                "Sábado a miércoles",
                "22:00–01:30",
            ],
        ),
        (
            "es-mx",
            ["12,345.7 km", "99.9%", "1 línea · 4.8 km · 6 paradas · 4 autobuses", "Sábado a miércoles", "22:00–01:30"],
        ),
        (
            "pt",
            ["12.345,7 km", "99,9%", "1 linha · 4,8 km · 6 paradas · 4 ônibus", "Sábado a quarta-feira", "22:00–01:30"],
        ),
        (
            "Persian",
            [
                "۱۲٬۳۴۵٫۷ کیلومتر",
                "۹۹٫۹٪",
                "۱ خط | ۴٫۸ کیلومتر | ۶ ایستگاه | ۴ اتوبوس",
                "شنبه تا چهارشنبه",
                "۲۲:۰۰ تا ۰۱:۳۰",
            ],
        ),
    ],
)
def test_numbers_plurals_and_days_are_local(design, code, expected):
    summary = in_language(design, fg.Study(language=code).language, route_count=1).summary
    with speaking(summary):
        found = [wording.figure(12345.67, 1, "km"), wording.percent(0.9999), wording.network_line(summary)]
        assert [*found, days_name("Sat-Wed"), hours_name("22:00", "25:30")] == expected
    assert wording.figure(1234.5, 1) == "1,234.5"


def test_persian_pages_run_right_to_left_with_no_english_left(evaluated, visit, tmp_path):
    result = in_language(evaluated[0], "fa")
    web_map(result).save(tmp_path / "map.html")
    write_timetables(result, tmp_path / "timetables.html")
    names = "Avenue Street South West North East feedergis OpenStreetMap Leaflet Enter Pd"
    for name in ("timetables.html", "map.html"):
        page = visit(tmp_path / name)
        text = page.evaluate(ALL_TEXT).replace("A JavaScript library for interactive maps", "")
        assert page.evaluate("[document.documentElement.lang, document.dir]") == ["fa", "rtl"]
        assert set(re.findall("[A-Za-z]+", text)) <= set(names.split()) and not PLACEHOLDER.search(text)
        assert not re.search("[0-9]", re.sub(r"(Avenue|Street) \d", "", text)) and "مدل زبانی" in text
    assert page.locator("main").bounding_box()["x"] == 0
    page.get_by_role("combobox").fill("Avenue 2")
    assert re.match("خیابان، در [۰-۹]٫[۰-۹] کیلومتری", page.locator("[role=option] small").first.inner_text())


def test_timetables_keep_names_as_text_fit_a_phone_and_print_a_route_a_page(saved, visit):
    page = visit(saved / "timetables.html", 360, 740)
    assert page.locator("h1").inner_text() == page.locator("li bdi").first.inner_text() == HOSTILE
    assert page.locator("img").count() == 0 and page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("tbody").first.inner_text() == "23\t00 10 20 30 40 50\n00*\t00 10 20 30 40 50"
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 2
    assert "language model" not in page.locator("body").inner_text()


def test_a_users_catalogue_stays_text_and_lives_on_in_the_result(design, visit, tmp_path):
    markup = "</script><img src=x onerror=alert(1)>"
    texts = dict.fromkeys(("Print", "Zoom in", "Made with feedergis"), markup)
    path = catalogue_file(tmp_path, texts | {("{count} bus", "{count} buses"): ("ein Bus", "{count} Busse")})
    result = in_language(design, path.name, notes=[])
    _keep_catalogue(path, result.summary)
    path.unlink()
    web_map(result).save(tmp_path / "map.html")
    page = visit(tmp_path / "map.html")
    assert page.locator("header p").inner_text() == "2 routes · 4,8 km · 6 stops · 4 Busse"
    assert (
        page.locator(".print").inner_text() == page.locator(".leaflet-control-zoom-in").get_attribute("title") == markup
    )
    assert page.locator("img").count() == page.locator(".translated").count() == 0
    assert "stay in English" in result.summary["notes"][0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('msgstr "alle {minutes}"', 'msgstr "alle {Minuten}"'), r"line \d+: 'alle \{Minuten\}'.*Keep \{minutes\}"),
        (('msgstr "alle {minutes}"', 'msgstr "oft"'), "wrong placeholders"),
        (("Language: de", "Language: zz"), "no known language"),
        (("Language: de", "X-Other: de"), "no known language"),
        (("(n != 1)", "(n ** 1)"), "Plural-Forms"),
        (('msgid "every', 'nonsense "every'), "not a sound .po file"),
    ],
)
def test_a_bad_catalogue_is_refused_before_the_search_and_never_loses_a_design(design, tmp_path, change, message):
    path = catalogue_file(tmp_path, {"every {minutes}": "alle {minutes}"})
    path.write_text(path.read_text().replace(*change))
    with pytest.raises(FeederError, match=rf"^own\.po.*{message}"):
        check_outputs(fg.Study(language=path), tmp_path / "out")
    summary = in_language(design, path.name, notes=[]).summary
    _keep_catalogue(path, summary)
    with speaking(summary):
        assert wording.every(5) == "every 5 min" and summary["notes"][0].startswith("The pages are in English.")


def test_an_unknown_language_is_pointed_to_the_template():
    with pytest.raises(FeederError, match=r"translate a copy of .*template\.pot"):
        fg.Study(language="de")
    assert TEMPLATE.is_file()


def test_a_trip_is_told_in_the_pages_language(evaluated, visit, tmp_path):
    web_map(in_language(evaluated[0], "fa")).save(tmp_path / "map.html")
    page = visit(tmp_path / "map.html")
    for place, way in ((FAR_EAST, "با خط"), (BY_THE_STATION, "پیاده")):
        click(page, evaluated[0], place)
        text = page.locator(".trip").inner_text() + "".join(page.locator(".flag").all_inner_texts())
        assert way in page.locator(".total").first.inner_text()
        assert not re.search("[A-Za-z0-9{]", re.sub(r"(Avenue|Street) \d|South West|East", "", text))
