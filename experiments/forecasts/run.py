"""Score rolling forecasts of influenza, as `epiarena reproduce forecasts` does."""

import sys

import epiarena

if __name__ == "__main__":
    epiarena.main(["reproduce", "forecasts", *sys.argv[1:]])
