"""A plain NumPy twin of the us-states model, which reads the files for itself."""

import numpy as np
import pandas as pd
from scipy.special import gammaln

DAYS = pd.date_range("2023-08-01", "2024-07-31")
STEP, R0, SIGMA, GAMMA = 2, 0.97, 1 / 4, 1 / 5
SERIES = ("incidCase", "incidHosp", "incidDeath")


class UsStatesTwin:
    def __init__(self, folder):
        codes = {"subpop": str, "ori": str, "dest": str}
        places = pd.read_csv(folder / "geodata.csv", dtype=codes).set_index("subpop")
        trips = pd.read_csv(folder / "mobility.csv", dtype=codes)
        self.people = places["population"].to_numpy(float)
        self.mixing = np.zeros((len(places), len(places)))
        self.mixing[tuple(map(places.index.get_indexer, (trips.ori, trips.dest)))] = trips.amount
        self.mixing /= 2 * self.people[:, None]
        self.mixing += np.diag(1 - self.mixing.sum(axis=1))

        self.in_season = (DAYS >= "2023-11-01") & (DAYS <= "2024-02-01")
        self.in_sun = (DAYS >= "2024-02-01") & (DAYS <= "2024-04-01")
        self.week_starts = np.union1d(0, np.flatnonzero(DAYS.day_name() == "Sunday"))
        daily = pd.read_csv(folder / "series.csv", dtype=codes).pivot(
            index="date", columns="subpop"
        )
        self.observed = self.floored_weeks(np.hstack([daily[x][places.index] for x in SERIES]))
        self.log_factorials = gammaln(self.observed + 1)

    def score(self, theta):
        """Each series' log-likelihood in each state, for one point."""
        onsets = self.onsets(*theta.reshape(2, -1))
        admitted = delayed(0.05 * onsets, 7)
        daily = np.hstack([delayed(0.5 * onsets, 5), admitted, delayed(0.2 * admitted, 14)])
        means = self.floored_weeks(daily)
        return np.sum(self.observed * np.log(means) - means - self.log_factorials, axis=0)

    def onsets(self, season, sunny):
        state = np.outer([0.995, 0, 0.005], self.people)
        onsets = np.empty((len(DAYS), len(self.people)))
        for day in range(0, len(DAYS), STEP):
            beta = GAMMA * R0 * season ** self.in_season[day] * sunny ** self.in_sun[day]
            beta = beta / self.people
            first = self.flows(state, beta)
            second = self.flows(moved(state, first * STEP / 2)[0], beta)
            third = self.flows(moved(state, second * STEP / 2)[0], beta)
            fourth = self.flows(moved(state, third * STEP)[0], beta)
            state, amounts = moved(state, (first + 2 * second + 2 * third + fourth) * STEP / 6)
            onsets[day : day + STEP] = amounts[1] / STEP
        return onsets

    def flows(self, state, beta):
        susceptible, exposed, infectious = state
        force = self.mixing @ (beta * infectious)
        return np.array([force * susceptible, SIGMA * exposed, GAMMA * infectious])

    def floored_weeks(self, daily):
        return np.maximum(np.floor(np.add.reduceat(daily, self.week_starts)), 1)


def moved(state, wanted):
    """No flow takes more than its source holds."""
    state, amounts = state.copy(), wanted.copy()
    for source in range(3):
        amounts[source] = np.minimum(wanted[source], state[source])
        state[source] -= amounts[source]
        state[source + 1 : source + 2] += amounts[source]
    return state, amounts


def delayed(series, days):
    return np.vstack([np.zeros_like(series[:days]), series[:-days]])
