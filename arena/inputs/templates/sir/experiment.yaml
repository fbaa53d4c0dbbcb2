# An SIR outbreak in a closed group, of which the number ill is counted each day.
# `epiarena check` shows what is understood of this file, and `epiarena compare` fits it.

model:
  # Starting counts. They can use parameters.
  compartments: {S: N - 2, I: 2, R: 0}
  # A rate is per person in `from`, and per day because the times are dates.
  transitions:
    infection: {from: S, to: I, rate: beta * I / N}
    recovery: {from: I, to: R, rate: gamma}
  start: 2024-01-07
  # `exact` simulates event by event. For many thousands of people, give a step such as 0.25.
  step: exact

# A number is fixed, and a prior is fitted.
parameters:
  N: 150
  beta: uniform(0.3, 3)
  gamma: uniform(0.1, 1)

# Each key is a column of the data. A compartment means its count on that date.
observations:
  ill: negbinomial(mean=I, size=30)

# Put your own CSV or Excel file here. This one was simulated with beta = 1.2 and gamma = 0.4.
data:
  file: ill.csv
  time: date
