"""Fit the Illinois model and draw its figures, as `epiarena reproduce illinois` does."""

import sys

import epiarena

if __name__ == "__main__":
    epiarena.main(["reproduce", "illinois", *sys.argv[1:]])
