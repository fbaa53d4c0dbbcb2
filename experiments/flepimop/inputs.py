"""The real inputs. flepiMoP's files are read as they are; only FluSight's codes are rewritten.

flepiMoP's examples are GPL-3.0, by its authors. The admissions come from CDC FluSight and the
National Healthcare Safety Network, through a repository under the MIT licence.
"""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from epiarena import study_file

TRUTH_FILE = "truth.txt"
"""The values that made the series, where they are known, as `--at-file` takes them."""

TUTORIAL_TRUTH = {"Ro_mod": 1.0, "Ro_lockdown": 0.4, "Ro_relax": 0.8, "test_limits": 0.5}

_FLEPIMOP = "HopkinsIDD/flepiMoP", "ad62f2d00082de5b60e62100be7b24fddc6931da"
# Later commits cut the series and the truth down to two states.
_ALL_STATES = "HopkinsIDD/flepiMoP", "7a6f1a76b7d1e16775b0a946b7ce8639326ef05e"
_FLUSIGHT = "cdcepi/FluSight-forecast-hub", "92469693f9114523f877d69edd5b9d084e7218ad"
_US = "examples/simple_usa_statelevel"

_TUTORIAL_FILES = {
    "geodata.csv": (
        "examples/tutorials/model_input/geodata_sample_2pop.csv",
        "1aa9eb3d7cd1ea984c04192c083db9199327e7f73008f23305a364e797dd1005",
    ),
    "mobility.csv": (
        "examples/tutorials/model_input/mobility_sample_2pop.csv",
        "655cf201453d5a195ff071a88b6fb1f1451a24e66df43e148f3bcfc7c12a9562",
    ),
    "initial.csv": (
        "examples/tutorials/model_input/ic_2pop.csv",
        "6bda5864ffed8815a15375292d796888d142a54117e831c6d57addb8b8aa743e",
    ),
    "series.csv": (
        "examples/tutorials/data/sample_2pop_cases.csv",
        "78c95c9967c6cf77745914274fd6154c98eaee032db94bdf3d88a3f29c4f8c55",
    ),
}
_US_GEOGRAPHY = {
    "geodata.csv": (
        f"{_US}/model_input/data/geodata_2019_statelevel.csv",
        "fd54180a291a381f51386d1463f889070269ebc42095ab64192398f2b7f05a37",
    ),
    "mobility.csv": (
        f"{_US}/model_input/data/mobility_2011-2015_statelevel.csv",
        "7f27972872626478a7c08b2ce89e285bfe9490c2fa4467d3752b90e825d6340f",
    ),
}
_US_SERIES = (
    f"{_US}/model_input/data/generated_gt_data.csv",
    "54204c3cc080dfce021d08cf44869ce98f91b8e36e598d3351c5588cc19095e4",
)
_US_TRUTH = (
    f"{_US}/parameter_ground_truth.npy",
    "49fcb09840a06e5ad3f1c08a2daa25011e8bc69844d774705d6421fac35e4597",
)
_ADMISSIONS = (
    "target-data/target-hospital-admissions.csv",
    "35d93cdb12dbb7a091d576e0d5b8b239138aebf1f686268a9f0200d73c90509c",
)


def two_provinces(folder: Path) -> None:
    _copy(_TUTORIAL_FILES, folder)
    write_truth(TUTORIAL_TRUTH, folder)


def us_states(folder: Path) -> None:
    _copy(_US_GEOGRAPHY, folder)
    shutil.copyfile(study_file(*_ALL_STATES, *_US_SERIES), folder / "series.csv")
    codes = sorted(_codes(folder))
    names = [f"{name}[{code}]" for name in ("Ro_season", "Ro_sunny") for code in codes]
    values = np.load(study_file(*_ALL_STATES, *_US_TRUTH), allow_pickle=False)
    write_truth(dict(zip(names, values.tolist(), strict=True)), folder)


def us_flu(folder: Path) -> None:
    _copy(_US_GEOGRAPHY, folder)
    table = pd.read_csv(study_file(*_FLUSIGHT, *_ADMISSIONS), dtype=str)
    table = table.assign(subpop=table["location"] + "000", admissions=table["value"])
    states = table[table["subpop"].isin(_codes(folder))]  # Not Puerto Rico, nor the nation.
    states[["date", "subpop", "admissions"]].to_csv(folder / "series.csv", index=False)


def write_truth(truth: Mapping[str, float], folder: Path) -> None:
    lines = (f"{name}={float(value)!r}\n" for name, value in truth.items())
    (folder / TRUTH_FILE).write_text("".join(lines), encoding="utf-8")


def read_truth(folder: Path) -> dict[str, float]:
    lines = (folder / TRUTH_FILE).read_text(encoding="utf-8").splitlines()
    return {name: float(value) for name, value in (line.split("=") for line in lines)}


def _copy(files: Mapping[str, tuple[str, str]], folder: Path) -> None:
    for name, source in files.items():
        shutil.copyfile(study_file(*_FLEPIMOP, *source), folder / name)


def _codes(folder: Path) -> list[str]:
    return list(pd.read_csv(folder / "geodata.csv", dtype=str)["subpop"])
