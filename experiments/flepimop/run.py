"""Draw the study's figures, as `epiarena reproduce flepimop` does."""

import sys

import epiarena

if __name__ == "__main__":
    epiarena.main(["reproduce", "flepimop", *sys.argv[1:]])
