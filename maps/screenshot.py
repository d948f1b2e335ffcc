"""python -m maps.screenshot: retake the manual's picture of the web map. It needs Chromium and the `test` extra."""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

PAGE = Path(__file__).resolve().with_name("demo_map.html")
PICTURE = PAGE.parents[1] / "docs" / "images" / "web-map.png"
WINDOW, HOME = {"width": 1400, "height": 1000}, (925, 752)
"""In pixels. The home is in the south of the district, far from any station."""

if __name__ == "__main__":
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport=WINDOW, offline=True)
        page.goto(PAGE.as_uri())
        page.mouse.click(*HOME)
        page.wait_for_timeout(1000)
        page.evaluate("document.querySelectorAll('*').forEach(part => part.scrollTop = 0)")
        page.screenshot(path=PICTURE)
