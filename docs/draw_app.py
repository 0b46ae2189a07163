"""Takes the pictures of app.md. Run `python docs/draw_app.py`; it needs Playwright and chromium."""

import io
import sys
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent
sys.path.append(str(DOCS.parent / "benchmarks"))

from page_driver import LAPTOP, answer, chromium, open_example, running_app  # noqa: E402


def save(page, name):
    """With few colours, which keeps the file small."""
    page.mouse.move(0, 0)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(128, Image.Quantize.MEDIANCUT).save(DOCS / name, optimize=True)


if __name__ == "__main__":
    with running_app() as (_, link), chromium() as browser:
        page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(120_000)
        open_example(page, link, "motors.csv")
        save(page, "app.png")
        open_example(page, link, "plant_ledger_simulated.csv")
        answer(page)
        with page.expect_navigation():
            page.click("text=Choose the curves")
        save(page, "app-curves.png")
