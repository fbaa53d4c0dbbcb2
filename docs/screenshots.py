"""Take the README's two pictures of the latest comparison under the working directory.

epiarena compare boarding-school --out school
python docs/screenshots.py school
"""

import io
import sys
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent / "tests"))

from support.browser import browser_page, interface  # noqa: E402


def save(page, name):
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    (DOCS / "images").mkdir(exist_ok=True)
    picture.quantize(dither=Image.Dither.NONE).save(DOCS / "images" / name, optimize=True)


def main(folder):
    with interface() as address, browser_page() as page:
        page.set_viewport_size({"width": 1100, "height": 1300})
        page.goto(Path(folder, "report.html").resolve().as_uri())
        scores = page.locator("table").first.bounding_box()
        bottom = round(scores["y"] + scores["height"]) + 20
        page.set_viewport_size({"width": 1100, "height": bottom})
        save(page, "report.png")

        page.set_viewport_size({"width": 1500, "height": 1000})
        page.goto(address)
        page.get_by_role("button", name="Hide banner").click()
        page.get_by_role("button", name="Toggle sidebar").click()
        page.locator("label:has(input[value=CHART])").click()
        page.locator(".scatterlayer .point").first.wait_for()
        page.locator(".barlayer .point").first.wait_for()
        page.mouse.move(0, 0)
        page.wait_for_timeout(5000)  # The charts settle by an animation.
        save(page, "mlflow.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
