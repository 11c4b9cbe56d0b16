"""The review page, in a real browser."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest

from slr_video import separate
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


def press(browser, key):
    webdriver.ActionChains(browser).send_keys(key).perform()


def test_from_a_folder_to_a_clip_that_plays(browser, cli):
    os.mkdir("in")
    two_events(f"in/{NAME}", codec="mjpeg", pix_fmt="yuvj420p")
    Path("in/bad.mp4").write_text("no video")
    assert cli("separate", "in", "--write", "review").status == 1
    browser.get(Path("separated/index.html").absolute().as_uri())
    assert "not a video" in browser.find_element("tag name", "table").text
    browser.find_element("partial link text", NAME).click()
    assert (browser.title, text(browser, "caption")[:7]) == (NAME, "Event 1")
    press(browser, webdriver.Keys.ARROW_RIGHT)
    assert text(browser, "caption") == "Event 2 · 00:00:05, 1.5 s"
    clips.wait_for(lambda: browser.execute_script("return player.currentTime > 0.3"), 30)
    assert browser.execute_script("return player.videoWidth") == 96
    widths = "return [...document.images].map(picture => picture.naturalWidth)"
    clips.wait_for(lambda: browser.execute_script(widths) == [320, 320], 30)


def test_regions_that_are_drawn_work_as_flags_and_as_toml(browser, cli):
    separate(path := two_events(), write="review")
    browser.get(Path("separated/two/review.html").absolute().as_uri())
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
    flags, toml = (browser.find_element("id", n).get_property("value") for n in ("flags", "toml"))
    assert flags == "--roi 10,20,50,30 --ignore 70,10,90,10,80,30"
    Path("drawn.toml").write_text(toml)
    assert cli("separate", path, "-o", "part", *flags.split()).status == 0
    assert separate(path, output="part", config="drawn.toml")["skipped"]


def test_five_thousand_events_make_only_a_screenful_of_rows(browser):
    separate(two_events(), write="review")
    page = Path("separated/two/review.html")
    old = re.search(r'application/json">(.*?)</script>', page.read_text())[1]
    data = json.loads(old) | {"span": [0, 50_000]}
    data["events"] = [data["events"][0] | {"start": 10 * i, "end": 10 * i + 2} for i in range(5000)]
    page.write_text(page.read_text().replace(old, json.dumps(data)))
    browser.get(page.absolute().as_uri())
    press(browser, webdriver.Keys.END)
    rows = browser.execute_script("return [...rows.children].map(row => row.innerText)")
    assert len(rows) < 20
    assert rows[-1].startswith("Event 5000")


def test_an_index_of_the_users_own_is_kept(cli):
    os.makedirs("separated")
    Path("separated/index.html").write_text("mine")
    assert (
        cli("separate", two_events("a.mp4"), two_events("b.mp4"), "--write", "review").status == 0
    )
    assert Path("separated/index.html").read_text() == "mine"
    assert "2 recordings, 4 events" in Path("separated/slr-video-index.html").read_text()
