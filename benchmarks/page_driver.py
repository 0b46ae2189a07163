"""Starts `sojourn app` and a browser for it: for its benchmark, its tests and its picture."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

LAPTOP = {"width": 1366, "height": 768}
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def running_app(*flags, **options):
    """The process, and the link that it printed."""
    command = [sys.executable, "-m", "sojourn", "app", "--no-browser", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.terminate()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


def open_example(page, link, file):
    page.goto(link)
    with page.expect_navigation():
        page.click(f'button[value="{file}"]')


def settled(page):
    """Wait until the form shows what its last change led to."""
    page.wait_for_selector("#form:not([aria-busy])")


def plots_drawn(page):
    page.wait_for_selector("#drawing", state="detached")


def answer(page, button="Get the answer"):
    """Press the button, wait for the plots too, and return the finding or else the error."""
    words = first_answer(page, button)
    plots_drawn(page)
    return words


def first_answer(page, button="Get the answer"):
    with page.expect_navigation():
        page.get_by_role("button", name=button).click()
    shown = page.wait_for_selector(".finding, .error:not(:empty)")
    page.wait_for_load_state()
    return shown.inner_text()
