# An SEIR outbreak, of which a share of each day's new illnesses is reported.
# `epiarena check` shows what is understood of this file, and `epiarena compare` fits it.

model:
  # Starting counts. They can use parameters.
  compartments: {S: N - 10, E: 5, I: 5, R: 0}
  # A rate is per person in `from`, and per day because the times are dates.
  transitions:
    infection: {from: S, to: E, rate: R0 / infectious_days * I / N}
    onset: {from: E, to: I, rate: 1 / latent_days}
    recovery: {from: I, to: R, rate: 1 / infectious_days}
  start: 2024-01-07
  # In days. `exact` simulates event by event, which is slower in a large population.
  step: 0.25

# A number is fixed, and a prior is fitted.
parameters:
  N: 2000
  latent_days: 2
  infectious_days: 3
  R0: uniform(1, 6)
  reported: uniform(0.1, 1)

# Each key is a column of the data. A transition means its events in the day up to that date.
observations:
  cases: negbinomial(mean=reported * onset + 0.1, size=20)

# Put your own CSV or Excel file here. This one was simulated with R0 = 3 and reported = 0.5.
data:
  file: cases.csv
  time: date
  # columns: {cases: New cases}   # if the column has another name
  # cumulative: [cases]           # if it is a running total
