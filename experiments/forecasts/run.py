"""Score rolling forecasts of influenza, as `epiarena reproduce forecasts` does."""

import epiarena

if __name__ == "__main__":
    print(f"Figures and tables: {epiarena.reproduce('forecasts')}")
