"""A browser for the tests of the HTML reports."""

import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def tab():
    """One tab for all of a module's tests, as opening another takes a second."""
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None and not os.environ.get("CI"):
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path).new_page(offline=True)


def opened(page, study, width, images=3):
    """Open a study's report, or the page at a path."""
    path = study.resolve() if isinstance(study, Path) else Path(study["folder"], "report.html")
    page.goto("about:blank")
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(media="screen")
    troubles, address = [], path.as_uri()
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("request", lambda sent: sent.url == address or troubles.append(sent.url))
    page.goto(address)
    assert troubles == []
    assert (
        page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
        == [True] * images
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    return page


def svg_texts(content):
    return {
        "".join(node.itertext()) for node in ElementTree.fromstring(content).iterfind(".//{*}text")
    }
