"""Samples of what a release stores. At each release, and never again for the same one:

PYTHONPATH=tests python -m support.stored
"""

import json
import tempfile
import zipfile
from contextlib import chdir
from importlib.metadata import version
from pathlib import Path

import epiarena
from epiarena.fitting.keeping import journals
from epiarena.fitting.pairing import choose_one
from epiarena.output.printing import strict_json
from support.small_fits import ENTRIES

FOLDER = Path(__file__).resolve().parent.parent / "stored"

MADE_UP_DATA = "day,ill\n2024-01-02,4\n2024-01-03,8\n2024-01-04,7\n2024-01-05,3\n"
DECLARED = ENTRIES | {
    "model": ENTRIES["model"] | {"start": "2024-01-01"},
    "data": {"file": "ill.csv", "time": "day"},
    "methods": {
        "exact": {"draws": 200},
        "pmmh": {"particles": 32, "chains": 2, "warmup": 100, "steps": 50},
        "abc-pmc": {"particles": 50, "max_simulations": 2000},
        "if2": {"starts": 2, "iterations": 5, "particles": 64},
    },
    "sweep": {"abc-pmc.particles": [30]},
}


def experiment():
    return epiarena.Experiment(**json.loads(Path("entries.json").read_text()))


def compare(**options):
    methods = "pmmh,abc-pmc,if2"
    return epiarena.compare(experiment(), methods, out="comparison", track=False, **options)


def calibrate(**options):
    return epiarena.calibrate(experiment(), "pmmh", datasets=3, out="calibration", **options)


def forecast(**options):
    terms = {"origins": "2024-01-04", "horizon": 1, "runs": 20}
    return epiarena.forecast(experiment(), "pmmh", out="forecast", **terms, **options)


def contents(comparison):
    """All that it holds, as plain values."""
    results = {
        name: vars(result)
        | {"cost": vars(result.cost)}
        | {"tables": {title: table.to_dict("list") for title, table in result.tables.items()}}
        for name, result in comparison.results.items()
    }
    bands = {name: list(map(vars, bands)) for name, bands in comparison.bands.items()}
    shown = comparison.to_json()
    others = {name: shown[name] for name in ("baselines", "pairs", "sweep", "refused", "failed")}
    scores = {name: vars(scores) for name, scores in comparison.scores.items()}
    whole = {"results": results, "scores": scores, "bands": bands, "origin": comparison.origin}
    return json.loads(strict_json(whole | others))


def main():
    file = FOLDER / f"{version('epiarena')}.zip"
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        Path("ill.csv").write_text(MADE_UP_DATA)
        Path("entries.json").write_text(json.dumps(DECLARED))
        Path("contents.json").write_text(json.dumps(contents(compare())))
        calibrate(workers=1)
        forecast()
        pairing = choose_one(experiment(), "pmmh")
        with journals([pairing], Path("unfinished"), 0, resume=False) as [journal]:
            pairing.fit(0, 1, journal)
        with zipfile.ZipFile(file, "x", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(Path().rglob("*")):
                if path.is_file() and path.suffix not in (".png", ".html"):
                    archive.write(path)


if __name__ == "__main__":
    main()
