"""Draw the figures of the ordering study, as `epiarena reproduce ordering` does."""

import sys

import epiarena

if __name__ == "__main__":
    epiarena.main(["reproduce", "ordering", *sys.argv[1:]])
