"""The review page, in a real browser."""

import json
import os
import re
import shlex
import shutil
import signal
from pathlib import Path

import cv2
import numpy as np
import pytest

from slr_video import separate
from slr_video.outputs.pages.page import read_data
from tests import clips
from tests.watching import visit as watched_visit
from tests.watching import watched_once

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


def settled(browser):
    clips.wait_for(lambda: not browser.execute_script("return replays"), 30)


def draw(browser, kind, numbers, name=""):
    choose(browser, "kind", kind)
    if name:
        browser.find_element("id", "zone-name").send_keys(name)
    browser.find_element("id", "typed").send_keys(numbers, webdriver.Keys.ENTER)
    settled(browser)


def pasted(browser):
    return shlex.split(browser.find_element("id", "flags").get_property("value"))


def listed(browser):
    fields = "e.recording.name, e.start.toFixed(2), e.length.toFixed(2), e.zones"
    return browser.execute_script(f"return shown.map(e => [{fields}])")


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
    assert shlex.split(flags) == [
        *("--roi", "10,20,50,30", "--ignore", "70,10,90,10,80,30"),
        *("--zone", "Ann's gate=0,0,20,60", "--overwrite"),
    ]
    Path("drawn.toml").write_text(toml)
    by_flags = cli("separate", path, "--write", "review", "--json", *shlex.split(flags))
    options = clips.report(by_flags.lines[0]["output"])["options"]
    assert separate(path, write="review", config="drawn.toml")["options"] == options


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
    clips.wait_for(lambda: browser.execute_script("return player.readyState"), 30)
    browser.execute_script("player.currentTime = current.lead + 0.5")
    painted = "return boxes.getContext('2d').getImageData(0, 0, boxes.width, boxes.height).data"
    clips.wait_for(lambda: browser.execute_script(painted + ".some(Boolean)"), 30)
    assert browser.execute_script("return boxAt(tracks[0], player.currentTime)") == (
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
    draw(browser, "roi", "70,20,2,30")
    assert [card[:8] for card in cards(browser)] == ["00:00:06"]
    browser.find_element("id", "undo").click()
    settled(browser)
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


def wanderers(name, seed):
    """Three discs that go their own ways, and come and go."""
    phases = np.random.default_rng(seed).uniform(0, 6, (3, 3))
    pictures = list(clips.frames(200, 160, 120, shown=lambda t: False))
    for t, picture in enumerate(pictures):
        for i, (a, b, c) in enumerate(phases):
            place = 80 + 70 * np.sin(t / (14 + 5 * i) + a), 60 + 50 * np.sin(t / (23 - 4 * i) + b)
            if np.sin(t / 17 + c) > 0:
                cv2.circle(picture, np.int32(place), 7, (20, 90 * i, 190), -1)
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    return clips.write_video(name, pictures)


def test_pasting_the_flags_gives_the_events_that_the_page_showed(browser, cli):
    wanderers("in/porch/a.mp4", 0), wanderers("in/gate/b.mp4", 1)
    command = ["separate", "in", "-r", "--write", "review", "-j", "1"]
    rng, counts = np.random.default_rng(0), set()
    assert cli(*command).status == 0
    for attempt in range(10):
        visit(browser, "separated/index.html")
        choose(browser, "camera", ("porch", "gate")[attempt % 2])
        browser.find_element("id", "show-plate").click()
        for _ in range(3):
            browser.find_element("id", "undo").click()
        for kind in [("roi",), ("ignore", "zone"), ("roi", "ignore", "zone")][attempt % 3]:
            box = [*rng.integers(0, 80, 2), *rng.integers(10, 90, 2)]
            numbers = rng.integers(0, 120, 8) if rng.random() < 0.5 else box
            draw(browser, kind, ",".join(map(str, numbers)))
        choose(browser, "camera", "")
        expected = listed(browser)
        assert cli(*command, *pasted(browser)).status == 0
        visit(browser, "separated/index.html")
        assert listed(browser) == expected
        counts.add(len(expected))
    assert len(counts) > 3


def test_the_page_fills_a_polygon_as_the_command_does(browser):
    separate(two_events(), write="review")
    visit(browser, "separated/two/review.html")
    rule = "{factor: 1, shape: [40, 60]}"
    script = f"return rasterise([{{numbers: arguments[0]}}], [60, 40], {rule}).join('')"
    rng = np.random.default_rng(0)
    for _ in range(100):
        corners = rng.integers(0, (60, 40), (rng.integers(3, 7), 2), np.int32)
        drawn = list(map(int, browser.execute_script(script, corners.ravel().tolist())))
        assert drawn == cv2.fillPoly(np.zeros((40, 60), np.uint8), [corners], 1).ravel().tolist()


def test_zones_filter_nothing_and_each_keeps_its_name(browser):
    separate(two_events(), write="review")
    visit(browser, "separated/two/review.html")
    press(browser, "r")
    for name in ("", "gate", "lawn"):
        draw(browser, "zone", "0,0,5,5", name)
    assert len(cards(browser)) == 2
    assert pasted(browser)[1:6:2] == [f"{name}=0,0,5,5" for name in ("zone", "gate", "lawn")]


def test_the_player_lets_go_of_an_event_that_is_filtered_out(browser):
    separate(two_events(), write="review")
    visit(browser, "separated/two/review.html")
    clips.wait_for(lambda: browser.execute_script("return player.readyState"), 30)
    choose(browser, "size", "5")
    assert text(browser, "caption") == "No event passes the filters."
    assert browser.execute_script("return [player.readyState, player.poster]") == [0, ""]


def test_a_missing_clip_is_said_and_passed_over(browser):
    separate(two_events(), write="review")
    os.remove("separated/two/review/0001.mp4")
    visit(browser, "separated/two/review.html")
    browser.find_element("class name", "event").click()
    clips.wait_for(lambda: "is missing" in text(browser, "notice"), 30)
    clips.wait_for(lambda: text(browser, "caption").startswith("Event 2"), 30)


def test_keys_steer_the_player_after_a_click_on_a_control(browser):
    separate(two_events(), write="review")
    visit(browser, "separated/two/review.html")
    browser.find_element("css selector", "#speed option").click()
    press(browser, webdriver.Keys.ARROW_DOWN)
    assert (text(browser, "caption")[:7], browser.execute_script("return speed.value")) == (
        "Event 2",
        "0.5",
    )
    clips.wait_for(lambda: browser.execute_script("return player.currentTime > 0"), 30)
    browser.find_element("id", "zoom-in").click()
    width = browser.execute_script("return axis.end - axis.start")
    press(browser, " ")
    assert browser.execute_script("return [player.paused, axis.end - axis.start]") == [True, width]
    assert width == 5
    browser.find_element("id", "full").click()
    clips.wait_for(
        lambda: browser.execute_script("return document.fullscreenElement?.contains(boxes)"), 30
    )


def test_no_text_on_a_card_is_cut_off(browser):
    zones = {
        f"the {side} end of the long front garden": (x, 0, 48, 64)
        for side, x in (("near", 0), ("far", 48))
    }
    separate(two_events("yard_20260102_031500.mp4"), write="review", zone=zones)
    visit(browser, "separated/index.html")
    overflows = "e => e.scrollWidth > e.clientWidth + 1 && e.clientWidth"
    assert not browser.execute_script(f"return [...rows.querySelectorAll('*')].some({overflows})")
    assert browser.execute_script(
        "return [...rows.children].every(c => c.offsetHeight <= grid.height)"
    )


def test_the_page_is_the_same_in_any_time_zone_and_names_no_folder(browser, cli, tmp_path):
    names = visitor("a_2026-01-02T03-15-00Z.mp4", 10), visitor("b_20260102_020000.mp4", 10)
    Path("bad.mp4").write_text("no video")
    assert cli("separate", *names, tmp_path / "bad.mp4", "--write", "review").status == 1
    seen = []
    for zone in ("Asia/Tokyo", "America/Lima", ""):
        browser.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": zone})
        visit(browser, "separated/index.html")
        seen.append(cards(browser))
    assert seen[0] == seen[1] == seen[2]
    assert text(browser, "problems").startswith("Failed: bad.mp4: not a video")
    assert not [
        p for p in Path("separated").rglob("*.html") if str(tmp_path.parent) in p.read_text()
    ]


def test_a_refused_rerun_is_no_failure_and_an_unchanged_index_is_left_alone(browser, cli):
    command = "separate", two_events(), "--write", "review"
    assert cli(*command).status == 0
    written = Path("separated/index.html").stat().st_mtime_ns
    assert (cli(*command).status, cli(*command, "--min-area", "1%").status) == (0, 1)
    assert Path("separated/index.html").stat().st_mtime_ns == written
    visit(browser, "separated/index.html")
    assert not text(browser, "problems")


def test_what_was_never_searched_is_not_said_to_be_still(browser, cli):
    Path("bad.mp4").write_text("no video")
    separate(two_events(), write="plate")
    cli("separate", "bad.mp4", "--write", "review")
    visit(browser, "separated/index.html")
    assert text(browser, "caption").startswith("1 recording not searched")


def test_an_index_that_a_kill_left_stale_plays_no_other_footage(browser):
    separate(path := two_events(), write="review")
    stale = Path("separated/index.html").read_bytes()
    separate(path, write="review", start=40, overwrite=True)
    Path("separated/index.html").write_bytes(stale)
    visit(browser, "separated/index.html")
    clips.wait_for(lambda: "has changed" in text(browser, "notice"), 30)
    assert not browser.execute_script("return player.currentSrc")


def test_the_index_is_true_after_ctrl_c():
    separate(two_events("a.mp4"), write="review")
    long = clips.write_video("b.mp4", clips.frames(1500))
    arguments = "--write", "review", "--start", "40", "--overwrite", "--json", "-j", "1"
    with clips.start("separate", "a.mp4", long, *arguments) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert len(read_data(Path("separated/index.html"))["recordings"][0]["events"]) == 1


def test_index_csv_has_every_event_in_order_and_an_edited_one_is_kept():
    for name in ("yard_20260102_031500.mp4", "=door_20260102_020000.mp4"):
        separate(visitor(name, 10), write="review")
    rows = clips.table({"output": "separated"}, "index")
    assert [(row["recording"][:7], row["start_time"], row["start_seconds"]) for row in rows] == [
        ("./=door", "2026-01-02T02:00:01.000", "1.000"),
        ("yard_20", "2026-01-02T03:15:01.000", "1.000"),
    ]
    assert all(Path("separated", row["clip"]).exists() for row in rows)
    with open("separated/index.csv", "a") as table:
        table.write("my note")
    separate(two_events(), write="events")
    assert Path("separated/index.kept.csv").read_text().endswith("my note")
    assert len(clips.table({"output": "separated"}, "index")) == 4


def test_a_watched_camera_is_on_the_page_and_plays_with_boxes(browser):
    watched_once(watched_visit("v.ts"))
    visit(browser, "watched/index.html")
    clips.wait_for(lambda: browser.execute_script("return player.readyState"), 30)
    assert browser.execute_script("return boxAt(tracks[0], current.lead + 0.5)") == (
        pytest.approx([37, 24, 14, 16], abs=3)
    )
    press(browser, "r")
    draw(browser, "ignore", "0,10,96,40")
    assert (cards(browser), pasted(browser)) == ([], ["--ignore", "0,10,96,40"])
