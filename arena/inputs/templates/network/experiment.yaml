# An infection that travels between farms with the animals they trade, seen only in weekly tests.
# `epiarena check` shows what is understood of this file, and `epiarena compare` fits it.

model:
  # A row for each edge, with `source` and `target`. Other columns can be used by name.
  network: trade.csv
  # The first cases. Write `unknown`, or `{one_of: [Ash, Beck]}`, to have the first one inferred.
  infected: [Ash]
  # Along an edge from an infected farm to a healthy one, and per day because the times are dates.
  infection_rate: spread * loads
  start: 2024-03-04
  end: 2024-04-29
  periods: 8

# A number is fixed, and a prior is fitted.
parameters:
  spread: loguniform(0.003, 0.3)
  prevalence: beta(2, 3)
  false_alarm: 0.02

# Each key is a column of the data. `infected` is 1 or 0 for the row's node on the row's date.
observations:
  positive: binomial(10, false_alarm + (1 - false_alarm) * prevalence * infected)

# Put your own file here, with a `node` column. This one was simulated with spread = 0.025 and
# prevalence = 0.3.
data:
  file: tests.csv
  time: date
