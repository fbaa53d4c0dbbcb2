import re

import pandas as pd
import pytest

import epiarena


@pytest.mark.slow
def test_the_study_draws_what_its_page_shows():
    folder = epiarena.reproduce("ordering", size="quick", out="out")
    figures = re.findall(r"\((\w+\.png)\)", (folder / "README.md").read_text("utf-8"))
    assert len(figures) == 3 and all((folder / name).exists() for name in figures)
    scores = pd.read_csv(folder / "detection.csv")
    assert (scores["weighted"] - scores["exact"]).abs().max() < 0.5
