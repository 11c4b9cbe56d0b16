"""The review page, in a real browser."""

import json
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

from slr_video import separate
from slr_video.outputs.pages.page import read_data
from tests import clips

webdriver = pytest.importorskip("selenium.webdriver")
NAME = "<img src=x onerror=document.title=1> #&%é.avi"


@pytest.fixture(scope="module")
def browser():
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("Chromium is not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-sync window-size=1200,800"
    flags += " disable-background-networking disable-component-update"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in flags.split():
        options.add_argument(f"--{flag}")
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as driver:
        yield driver


def two_events(name="two.mp4", **options):
    pictures = clips.frames(90, shown=lambda t: 10 <= t < 25 or 55 <= t < 70)
    return clips.write_video(name, pictures, **options)


def text(browser, name):
    return browser.find_element("id", name).text


def visit(browser, page):
    browser.get("about:blank")
    browser.get(Path(page).absolute().as_uri())
    assert not [entry for entry in browser.get_log("browser") if entry["source"] == "javascript"]


def cards(browser):
    return browser.execute_script("return [...rows.children].map(card => card.innerText)")


def choose(browser, name, value):
    script = "const menu = $(arguments[0]); menu.value = arguments[1]; menu.onchange()"
    browser.execute_script(script, name, value)


def press(browser, key):
    webdriver.ActionChains(browser).send_keys(key).perform()


def test_from_a_folder_to_a_clip_that_plays(browser, cli):
    os.mkdir("in")
    two_events(f"in/{NAME}", codec="mjpeg", pix_fmt="yuvj420p")
    Path("in/bad.mp4").write_text("no video")
    assert cli("separate", "in", "--write", "review").status == 1
    visit(browser, "separated/index.html")
    assert "not a video" in text(browser, "problems")
    browser.find_element("tag name", "summary").click()
    browser.find_element("partial link text", NAME).click()
    assert (browser.title, text(browser, "caption")[:7]) == (NAME, "Event 1")
    press(browser, webdriver.Keys.ARROW_RIGHT)
    assert text(browser, "caption") == "Event 2 · 00:00:05 · 1.5 s"
    clips.wait_for(lambda: browser.execute_script("return player.currentTime > 0.3"), 30)
    assert browser.execute_script("return player.videoWidth") == 96
    widths = "return [...document.images].map(picture => picture.naturalWidth)"
    clips.wait_for(lambda: browser.execute_script(widths) == [320, 320], 30)


def test_regions_that_are_drawn_work_as_flags_and_as_toml(browser, cli):
    separate(path := two_events(), write="review")
    visit(browser, "separated/two/review.html")
    press(browser, "r")
    plate = browser.find_element("css selector", "#plate image")
    scale = plate.rect["width"] / 96

    def at(x, y):
        offset = round((x - 48) * scale), round((y - 32) * scale)
        return webdriver.ActionChains(browser, 0).move_to_element_with_offset(plate, *offset)

    at(10, 20).click_and_hold().perform()
    at(60, 50).release().perform()
    browser.execute_script("kind.value = 'ignore'")
    for corner in ((70, 10), (90, 10), (80, 30)):
        at(*corner).click().perform()
    press(browser, webdriver.Keys.ENTER)
    choose(browser, "kind", "zone")
    browser.find_element("id", "zone-name").send_keys("Ann's gate")
    browser.find_element("id", "typed").send_keys("0,0,20,60", webdriver.Keys.ENTER)
    flags, toml = (browser.find_element("id", n).get_property("value") for n in ("flags", "toml"))
    assert flags == "--roi 10,20,50,30 --ignore 70,10,90,10,80,30 --zone 'Ann'\\''s gate=0,0,20,60'"
    Path("drawn.toml").write_text(toml)
    assert cli("separate", path, "-o", "part", *shlex.split(flags)).status == 0
    assert separate(path, output="part", config="drawn.toml")["skipped"]


def test_five_thousand_events_make_only_a_screenful_of_rows(browser):
    separate(two_events(), write="review")
    page = Path("separated/two/review.html")
    old = re.search(r'application/json">(.*?)</script>', page.read_text())[1]
    data = json.loads(old)
    (recording,) = data["recordings"]
    recording["spans"] = [[0, 50_000]]
    recording["events"] = [recording["events"][0] | {"time": 10 * i} for i in range(5000)]
    page.write_text(page.read_text().replace(old, json.dumps(data)))
    visit(browser, page)
    press(browser, webdriver.Keys.END)
    assert len(cards(browser)) < 30
    assert cards(browser)[-1].startswith("13:53:10")
    assert text(browser, "caption").startswith("Event 5000")


def visitor(name, first):
    """The block is in view for 1.2 s from frame `first`, and is further right the later that is."""
    return clips.write_video(name, clips.frames(40, shown=lambda t: first <= t < first + 12))


def test_one_page_holds_every_run_in_clock_order_and_loses_nothing(browser, cli):
    def run(name):
        status = cli("separate", name, "--write", "review", "--zone", "<b>right=70,0,26,64").status
        visit(browser, "separated/index.html")
        return status, [card[:8] for card in cards(browser)]

    assert run(visitor("yard_20260102_031500.mp4", 10)) == (0, ["03:15:01"])
    assert run(visitor("door_20260102_020000.mp4", 0)) == (0, ["02:00:00", "03:15:01"])
    Path("door_20260102_040000.mp4").write_text("no video")
    assert run("door_20260102_040000.mp4") == (1, ["02:00:00", "03:15:01"])
    assert run("yard_20260102_031500.mp4")[0] == 0
    assert "door_20260102_040000.mp4" in text(browser, "problems")
    assert run(visitor("door_20260102_040000.mp4", 0)) == (0, ["02:00:00", "03:15:01", "04:00:00"])
    assert not text(browser, "problems")
    for name, value in (
        ("zone", "<b>right"),
        ("camera", browser.execute_script("return cameras[1]")),
    ):
        choose(browser, name, value)
        (card,) = cards(browser)
        assert "03:15:01" in card
        assert "<b>right" in card
        choose(browser, name, "")


def test_the_player_draws_boxes_and_goes_on_by_itself_at_its_speed(browser):
    separate(two_events(), write="review")
    visit(browser, "separated/two/review.html")
    browser.execute_script("player.currentTime = current.lead + 0.5")
    painted = "return boxes.getContext('2d').getImageData(0, 0, boxes.width, boxes.height).data"
    clips.wait_for(lambda: browser.execute_script(painted + ".some(Boolean)"), 30)
    assert browser.execute_script("return boxAt(current.tracks[0], player.currentTime)") == (
        pytest.approx([49, 24, 14, 16], abs=3)
    )
    press(browser, "++ ")
    clips.wait_for(lambda: text(browser, "caption").startswith("Event 2"), 30)
    assert browser.execute_script("return player.playbackRate") == 4


def test_a_region_filters_the_events_at_once(browser):
    pictures = clips.frames(90, shown=lambda t: t < 10 or 60 <= t < 70)
    separate(clips.write_video("two.mp4", pictures), write="review")
    visit(browser, "separated/two/review.html")
    press(browser, "r")
    browser.find_element("id", "typed").send_keys("70,20,2,30", webdriver.Keys.ENTER)
    assert [card[:8] for card in cards(browser)] == ["00:00:06"]
    browser.find_element("id", "undo").click()
    assert len(cards(browser)) == 2


def test_the_page_fits_a_phone(browser):
    separate(two_events(), write="review")
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 2, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        visit(browser, "separated/index.html")
        assert browser.execute_script("return document.documentElement.scrollWidth") == 360
        assert all(browser.find_element("id", n).rect["height"] > 120 for n in ("list", "player"))
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


@pytest.mark.parametrize("name", ["review/0002.mp4", "clips/0002.mp4", "highlights.mp4"])
def test_what_is_cut_from_an_open_gop_plays_from_its_first_frame(browser, name):
    path = two_events(options={"x264-params": "open-gop=1:keyint=12:bframes=3:scenecut=0"})
    separate(path, write="clips,review,highlights")
    Path("page.html").write_text(f'<video id="v" src="separated/two/{name}" muted autoplay>')
    visit(browser, "page.html")
    clips.wait_for(lambda: browser.execute_script("return v.error || v.currentTime > 0.5"), 30)
    assert browser.execute_script("return v.error") is None


def test_the_page_shows_the_results_of_earlier_releases(browser):
    for release in (Path(__file__).parents[1] / "release").glob("format-*"):
        shutil.copytree(release / "result" / "clip", f"separated/{release.name}")
    separate(two_events(), write="review")
    visit(browser, "separated/index.html")
    assert len(cards(browser)) == 5


def test_an_index_of_the_users_own_is_kept(cli):
    os.makedirs("separated")
    Path("separated/index.html").write_text("mine")
    assert (
        cli("separate", two_events("a.mp4"), two_events("b.mp4"), "--write", "review").status == 0
    )
    assert Path("separated/index.html").read_text() == "mine"
    recordings = read_data(Path("separated/slr-video-index.html"))["recordings"]
    assert [len(recording["events"]) for recording in recordings] == [2, 2]
