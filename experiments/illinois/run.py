"""Fit the Illinois model and draw its figures, as `epiarena reproduce illinois` does."""

import argparse

import epiarena

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=["quick", "default", "paper"], default="default")
    parser.add_argument("--synthetic", action="store_true", help="use made-up inputs")
    parser.add_argument("--out", help="the folder for the figures and tables")
    print(f"Figures: {epiarena.reproduce('illinois', **vars(parser.parse_args()))}")
