"""The page in Chromium, as a reader uses it."""

import io
import shutil

import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from support.media import TINY_HDR_OPTIONS, TINY_OPTIONS
from zonelight.cli import main
from zonelight.sim.report import recording
from zonelight.sim.report.false_colour import BANDS

pytestmark = pytest.mark.slow

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
SCREENS = {
    "desktop": {"viewport": {"width": 1280, "height": 800}},
    "phone": {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True},
}
WORST = 13


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Report on 24 dark frames and a white one, which sampling every fourth frame would miss."""
    folder = tmp_path_factory.mktemp("report")
    clip = folder / f"{'a_long_name_' * 8}.png"
    frames = [Image.new("L", (96, 64), 255 if n == WORST else 20 + n) for n in range(25)]
    frames[0].save(clip, save_all=True, append_images=frames[1:])
    units = ("--set", "panel.peak_nits=1000", "--set", "backlight.watts=24")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recording, "MAX_SAMPLES", 8)
        assert main(["run", str(clip), *TINY_OPTIONS, *units, "--report", str(folder)]) == 0
    return (folder / "index.html").as_uri()


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    assert path, f"these tests need one of {BROWSERS} on the PATH; .ci/browser installs it"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture(params=SCREENS)
def page(request, browser, report):
    """Checks afterwards that the page raised no error and requested no other file."""
    with browser.new_context(offline=True, **SCREENS[request.param]) as context:
        page, faults, requests = context.new_page(), [], []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        page.clock.install(time=0)
        page.goto(report)
        page.clock.pause_at(3600)
        yield page
    assert faults == []
    assert [url for url in requests if not url.startswith("data:")] == [report]


def expect_frame(page, index):
    expect(page.locator(".frame:visible")).to_have_attribute("data-index", str(index))


def click_at(element, share):
    box = element.bounding_box()
    element.click(position={"x": share * box["width"], "y": box["height"] / 2})


def test_everything_is_drawn_and_fits_the_width(page):
    assert page.evaluate("[...document.images].every(image => image.naturalWidth == 96)")
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
    spilling = "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)"
    assert page.locator("h1, h2, dl div, dd, figcaption, p, button").evaluate_all(spilling) == []


def test_the_player_plays_pauses_and_starts_again(page):
    page.get_by_role("button", name="Play").click()
    for index in (4, 8, 12, WORST, 16, 20, 24, 0):
        page.clock.run_for(42)
        expect_frame(page, index)
    page.get_by_role("button", name="Pause").click()
    page.clock.run_for(200)
    expect_frame(page, 0)


def test_the_plot_and_the_keys_choose_a_frame(page):
    slider = page.get_by_role("slider", name="Frame")
    click_at(slider, 20 / 24)
    expect_frame(page, 20)
    cursor, plot = page.locator(".cursor").first.bounding_box(), slider.bounding_box()
    assert (cursor["x"] - plot["x"]) / plot["width"] == pytest.approx(20 / 24, abs=0.02)
    for key, index in (("ArrowLeft", 16), ("End", 24), ("ArrowRight", 24), ("Home", 0)):
        slider.press(key)
        expect_frame(page, index)


def test_the_jump_stops_at_the_worst_frame(page):
    page.get_by_role("button", name="Play").click()
    page.get_by_role("button", name=f"Show frame {WORST}").click()
    page.clock.run_for(200)
    expect_frame(page, WORST)
    expect(page.locator(".frame:visible")).to_be_in_viewport(ratio=1)
    expect(page.locator(".frame:visible")).to_contain_text("worse than undimmed")


def test_the_divider_the_lifted_blacks_and_the_leds_of_a_mode(page):
    click_at(page.get_by_role("slider", name="Divider"), 0.5)
    cut = page.locator(".wipe").evaluate("wipe => wipe.style.getPropertyValue('--cut')")
    assert float(cut.removesuffix("%")) == pytest.approx(50, abs=1)
    expect(page.locator(".lifted:visible")).to_have_count(0)
    page.get_by_label("Lift the blacks").check()
    expect(page.locator(".plain:visible")).to_have_count(0)
    expect(page.locator(".wipe .lifted:visible")).to_have_count(2)
    expect(page.locator(".chosen .leds")).to_have_css("opacity", "0")
    page.locator(".chosen").click()
    expect(page.locator(".chosen .leds")).to_have_css("opacity", "1")


def test_hdr_has_an_exposure_and_false_colour(browser, tmp_path):
    assert main(["run", "grey-40", *TINY_HDR_OPTIONS, "--report", str(tmp_path)]) == 0
    page = browser.new_page(**SCREENS["phone"])
    page.goto((tmp_path / "index.html").as_uri())

    def colour():
        picture = Image.open(io.BytesIO(page.locator(".wipe").screenshot()))
        return picture.getpixel((picture.width * 3 // 4, picture.height * 3 // 4))[:3]

    for stops in (0, 3, -2):
        page.get_by_label("HDR exposure").fill(str(stops))
        assert colour() == pytest.approx([40 * 2 ** (stops / 2.2)] * 3, abs=2)
    page.get_by_label("False colour").check()
    assert "#{:02x}{:02x}{:02x}".format(*colour()) == BANDS[1]  # it is 3.4 cd/m2
    expect(page.locator(".legend")).to_be_visible()
    expect(page.locator("output")).to_have_text("0 stops")
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
