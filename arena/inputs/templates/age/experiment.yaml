# An SIR outbreak in three age groups that mix by a contact matrix.
# `epiarena check` shows what is understood of this file, and `epiarena compare` fits it.

model:
  # Every compartment is split by these labels. Tables and data are matched to them by label.
  strata:
    age: [0-19, 20-64, 65+]
  compartments: {S: population - 5, I: 5, R: 0}
  transitions:
    # `@` adds up each group's contacts with all groups.
    infection: {from: S, to: I, rate: transmission * (contacts @ (I / population))}
    recovery: {from: I, to: R, rate: 1 / infectious_days}
  start: 2024-01-07
  step: 0.25

tables:
  population: {file: population.csv, by: age}
  # Row by row: the contacts that one person has each day with the group of each column.
  contacts: {file: contacts.csv, matrix: age}

# A number is fixed, and a prior is fitted.
parameters:
  infectious_days: 3
  transmission: uniform(0.02, 0.15)
  # One for each group, reported as reported[0-19] and so on.
  reported: {by: age, prior: uniform(0.05, 1)}

# Split by age, as `infection` is. A transition means its events in the rows' usual spacing.
observations:
  cases: negbinomial(mean=reported * infection + 0.1, size=20)

# The columns are date, age and cases; a column for each group would do as well.
# Simulated with transmission = 0.06, and reported = 0.2, 0.4 and 0.7.
data:
  file: cases.csv
  time: date
