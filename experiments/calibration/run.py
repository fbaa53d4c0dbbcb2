"""Calibrate the methods on a small outbreak, as `epiarena reproduce calibration` does."""

import sys

import epiarena

if __name__ == "__main__":
    epiarena.main(["reproduce", "calibration", *sys.argv[1:]])
