"""Draws the README's pictures of its own program: `python docs/site/pictures.py`.

Needs the `test` extra and Chromium. The data is the synthetic `examples/data/visits.csv`.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]
IMAGES = ROOT / "docs" / "images"
VISITS = ROOT / "examples" / "data" / "visits.csv"


def fuzzc(folder: Path, *arguments: str) -> bytes:
    return subprocess.check_output([sys.executable, "-m", "fuzzc", *arguments], cwd=folder)


def draw_explain(folder: Path, chromium: str) -> None:
    page = folder / "spending.html"
    page.write_bytes(fuzzc(folder, "explain", "spending.fz", "--format", "html"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        tab = browser.new_page(viewport={"width": 1240, "height": 590})
        tab.goto(page.as_uri())
        tab.get_by_text("bind total").first.click()
        tab.screenshot(path=folder / "explain.png")
        browser.close()


def draw_accuracy(folder: Path) -> None:
    options = ["--input", f"db={VISITS}", "--seed", "1", "--plot", "accuracy.png"]
    fuzzc(folder, "accuracy", "spending.fz", *options)


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("pictures.py: chromium is not on the PATH")
    readme = (ROOT / "README.md").read_text("utf-8")
    (program,) = re.findall(r"^# spending\.fz\n.*?(?=^```)", readme, re.M | re.S)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "spending.fz").write_text(program, "utf-8")
        draw_explain(folder, chromium)
        draw_accuracy(folder)
        for picture in folder.glob("*.png"):
            colours = Image.open(picture).convert("RGB")
            small = colours.quantize(256, Image.Quantize.MAXCOVERAGE)
            small.save(IMAGES / picture.name, optimize=True)


if __name__ == "__main__":
    main()
