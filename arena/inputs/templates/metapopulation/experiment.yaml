# An SIR outbreak that commuters carry between three places, with a closure part way through.
# `epiarena check` shows what is understood of this file, and `epiarena compare` fits it.

model:
  # Every compartment is split by place. Labels are text, so a code keeps its leading zeros.
  strata:
    place: {file: places.csv, column: place}
  compartments: {S: population - seeds, I: seeds, R: 0}
  define:
    at_home: beta * I / population
    # Commuters meet the force of infection where they work for a third of the day.
    when_away: commuters @ at_home / population / 3
    share_away: commuters @ (0 * population + 1) / population / 3
  transitions:
    infection: {from: S, to: I, rate: (1 - share_away) * at_home + when_away}
    recovery: {from: I, to: R, rate: 1 / infectious_days}
  interventions:
    closure: {changes: infection, from: 2024-01-21, multiply: closure_effect}
  start: 2024-01-07
  step: 0.25

tables:
  population: {file: places.csv, by: place, value: population}
  seeds: {file: places.csv, by: place, value: seeds}
  # A list of pairs stays sparse, so thousands of places are fine. Absent pairs are 0.
  commuters:
    file: commuters.csv
    matrix: place
    columns: {row: home, column: work}
    diagonal: false
    row_total_at_most: population

# A number is fixed, and a prior is fitted.
parameters:
  infectious_days: 3
  # One for each place, reported as beta[city] and so on.
  beta: {by: place, prior: uniform(0.3, 1.5)}
  closure_effect: uniform(0.2, 1)

# Split by place, as `infection` is. A transition means its events in the rows' usual spacing.
observations:
  cases: negbinomial(mean=0.5 * infection + 0.1, size=20)

# Simulated with beta = 0.7, 0.8 and 0.9, and closure_effect = 0.6.
data:
  file: cases.csv
  time: date
