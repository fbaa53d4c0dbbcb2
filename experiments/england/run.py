"""Fit the England model and draw its figures, as `epiarena reproduce england` does."""

import sys

import epiarena

if __name__ == "__main__":
    epiarena.main(["reproduce", "england", *sys.argv[1:]])
