"""Calibrate the methods on a small outbreak, as `epiarena reproduce calibration` does."""

import epiarena

if __name__ == "__main__":
    print(f"Figures and tables: {epiarena.reproduce('calibration')}")
