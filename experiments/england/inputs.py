"""The study's input files, converted from its authors' repository.

The authors prepared them from NHS England (deaths), the UK government (hospital occupancy), the
Office for National Statistics (population), Google's Community Mobility Reports, and the contact
matrices of Klepac et al. (2020) and Prem et al. (2017). No licence is stated, so none is shipped.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import epiarena

AGES = pd.Index(["0-19", "20-39", "40-59", "60-79", "80+"], name="age")
SERIES = [*(f"deaths[{age}]" for age in AGES), "hospital"]
DAYS = pd.RangeIndex(84, name="day")
PLACES = ("school", "work", "other")

REPOSITORY = "OptimalLockdown/MobilitySEIRD-England"
COMMIT = "06f1d908f4fbd269fac2e76fc6d79822e7d5d2b9"
FOLDER = "data/england_inference_data_1Mar_to_23May"
SHA256 = {
    "contact_matrix_home_england": (
        "44eb6fa93f74f133de4131988b64aff36792ed70bd1c76736c934b377ae2ba8a"
    ),
    "contact_matrix_other_england": (
        "c0a4d8de4ca73e16634f2bad70127a0c98947106f881c228da78f9e14440e6fa"
    ),
    "contact_matrix_school_england": (
        "0b460a1fcf0a98ad9dddb4f3e7f28a426490ba3e10095ae478b3b05fab92cce6"
    ),
    "contact_matrix_work_england": (
        "e891c2b43eced96fc0777a97bc2ba794016290ea668a9f6786f25af8ed429f13"
    ),
    "england_pop": "273fa5617b132394f7c5288887d008cde5dfcb43460d5af9e52a205286bd1353",
    "mobility_other": "4d0dbc73166a80c98f91e6b2abf8506c999bf1ca307dab1c698ed81d355b4d73",
    "mobility_school": "d9d912fbe34f4cce207353ce2115154927aa4a7fb2be2ab6a33b2fbb234c1ed8",
    "mobility_work": "9bd950f4214f9d831955dd54cd82302eaa8574b94a4a9de33f385e1b5c6917e4",
    "observed_data": "24c55daf6f466ff836ef41aece5a178e27b46f7357155268f166275332d1e8a5",
}


def published(name: str) -> pd.DataFrame:
    """The authors' `estimates`, `r` or `generations`, as read from their figures."""
    return pd.read_csv(Path(__file__).with_name(f"published_{name}.csv"), index_col=0)


def prepare(folder: Path) -> None:
    def read(name: str) -> Any:
        file = epiarena.study_file(REPOSITORY, COMMIT, f"{FOLDER}/{name}.npy", SHA256[name])
        return np.load(file, allow_pickle=False)

    contacts = {place: read(f"contact_matrix_{place}_england") for place in ("home", *PLACES)}
    mobility = {place: read(f"mobility_{place}") for place in PLACES}
    write_tables(folder, read("england_pop"), contacts, mobility)
    write_observed(folder, read("observed_data"))


def write_tables(
    folder: Path, population: Any, contacts: Mapping[str, Any], mobility: Mapping[str, Any]
) -> None:
    pd.Series(population, AGES, name="population").to_csv(folder / "population.csv")
    for place, matrix in contacts.items():
        pd.DataFrame(matrix, AGES, AGES).to_csv(folder / f"contacts_{place}.csv")
    pd.DataFrame(dict(mobility), DAYS).to_csv(folder / "mobility.csv")


def write_observed(folder: Path, values: Any) -> None:
    pd.DataFrame(values, DAYS, SERIES).to_csv(folder / "observed.csv")
