"""Compare the methods on the school's outbreak, as `epiarena compare boarding-school` does."""

import sys

import epiarena

if __name__ == "__main__":
    epiarena.main(["compare", "boarding-school", *sys.argv[1:]])
