"""Compare the methods on the plague in Eyam, as `epiarena compare eyam` does."""

import sys

import epiarena

if __name__ == "__main__":
    epiarena.main(["compare", "eyam", *sys.argv[1:]])
