import os

import pytest
from page_driver import CHROMIUM, LAPTOP, chromium, running_app


@pytest.fixture(scope="session")
def uploads(tmp_path_factory):
    """The temporary folder of the page that the tests share."""
    return tmp_path_factory.mktemp("uploads")


@pytest.fixture(scope="session")
def link(uploads):
    with running_app("--port", "0", env={**os.environ, "TMPDIR": str(uploads)}) as (_, link):
        yield link


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        assert os.environ.get("CI") != "true", "CI needs chromium on the PATH"
        pytest.skip("needs chromium on the PATH")
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, link):
    """On the first screen. A console message or a request to elsewhere fails the test."""
    faults, requests = [], []
    clipboard = ["clipboard-read", "clipboard-write"]
    with browser.new_context(viewport=LAPTOP, permissions=clipboard) as context:
        page = context.new_page()
        page.set_default_timeout(150_000)  # the first fit of an installation compiles
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(link)
        yield page
    assert faults == []
    assert [url for url in requests if not url.startswith((link.split("?")[0], "data:"))] == []
