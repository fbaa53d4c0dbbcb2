"""The Illinois model for the `particles` package, vectorised with NumPy.

It is given every saving that ours finds for itself: it filters the regions apart, keeps only the
chains that can affect deaths, and draws all stages, ages and particles in one call.
"""

import numpy as np
import pandas as pd
import particles
from scipy.stats import betabinom

STEPS_A_DAY, STAGES = 10, 6
BETA1, BETA2, INITIAL_INFECTED = 0.016, (0.008, 0.0114, 0.0099), (105, 117, 3700)
START, ORDER = pd.Timestamp("2020-03-01"), 15

DURATIONS = np.array([3.5, 10, 2.5, 7.5, 4.2, 1.5, 5, 5.75])
E, A, P, M, V, H3, C3, H4 = range(len(DURATIONS))
LEAVING = -np.expm1(-STAGES / DURATIONS / STEPS_A_DAY)[:, None, None, None]


class Region(particles.FeynmanKac):
    """A row of states is the day's deaths, S by age, and then each chain's stages by age."""

    def __init__(self, folder, model, region):
        super().__init__(len(model.data.times))
        self.days = np.append(0, model.data.times.astype(int))
        self.deaths, self.region = model.data.values[:, region], region
        people = pd.read_csv(folder / "population.csv")
        self.population = people["value"][people["region"] == region + 1].to_numpy()
        self.shares = {
            name: x.to_numpy() for name, x in pd.read_csv(folder / "severity.csv").items()
        }
        home, work, school, other = (
            pd.read_csv(folder / f"contacts_{setting}.csv", index_col=0).to_numpy()
            for setting in ("home", "work", "school", "other")
        )
        self.before = BETA1 * (home + work + school + other) / self.population
        self.after = BETA2[region] * (home + 0.6 * work + 0.5 * other) / self.population
        unreported = pd.read_csv(folder / "unreported.csv", index_col=0, parse_dates=True)["share"]
        self.unreported = unreported.asof(START + pd.to_timedelta(self.days[1:], "D")).to_numpy()

    def M0(self, count):
        rng, weights = self.rng, self.population / self.population.sum()
        seeded = rng.multinomial(INITIAL_INFECTED[self.region], weights, count)
        chains = np.zeros((len(DURATIONS), STAGES, *seeded.shape), np.int64)
        chains[A, 0] = rng.binomial(seeded, self.shares["rho"])
        chains[V, 0] = rng.binomial(seeded - chains[A, 0], self.shares["kappa"])
        chains[M, 0] = seeded - chains[A, 0] - chains[V, 0]
        return self.advance(0, self.population - seeded, chains)

    def M(self, row, states):
        chains = states[:, 10:].reshape(len(states), len(DURATIONS), STAGES, -1)
        return self.advance(row, states[:, 1:10].copy(), chains.transpose(1, 2, 0, 3).copy())

    def advance(self, row, susceptible, chains):
        for day in range(self.days[row], self.days[row + 1]):
            contacts = self.before if day < ORDER else self.after
            died = sum(self.step(susceptible, chains, contacts) for _ in range(STEPS_A_DAY))
        stages = chains.transpose(2, 0, 1, 3).reshape(len(susceptible), -1)
        return np.column_stack([died, susceptible, stages])

    def step(self, susceptible, chains, contacts):
        rng, shares = self.rng, self.shares
        force = chains[A : V + 1].sum(axis=(0, 1)) @ contacts.T
        infected = rng.binomial(susceptible, -np.expm1(-force / STEPS_A_DAY))
        left = rng.binomial(chains, LEAVING)
        chains -= left
        chains[:, 1:] += left[:, :-1]
        out, first = left[:, -1], chains[:, 0]
        silent, severe = rng.binomial(out[E], shares["rho"]), rng.binomial(out[P], shares["kappa"])
        via_icu = rng.binomial(out[V], shares["psi3"])
        susceptible -= infected
        first[E] += infected
        first[A] += silent
        first[P] += out[E] - silent
        first[V] += severe
        first[M] += out[P] - severe
        first[H3] += via_icu
        first[H4] += rng.binomial(out[V] - via_icu, shares["psi4"] / (1 - shares["psi3"]))
        first[C3] += out[H3]
        return (out[C3] + out[H4]).sum(axis=1)

    def logG(self, row, before, states):
        if np.isnan(self.deaths[row]):
            return np.zeros(len(states))
        p = 0.95 * 0.85 * (1 - self.unreported[row] * self.rng.uniform(0.8, 1, len(states)))
        return betabinom.logpmf(self.deaths[row], states[:, 0], 7.092 * p, 7.092 * (1 - p))

    def log_likelihood(self, count, rng):
        self.rng = rng
        smc = particles.SMC(fk=self, N=count, ESSrmin=1, collect="off")
        smc.run()
        return smc.logLt
