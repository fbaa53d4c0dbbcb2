"""Fit the England model and draw its figures, as `epiarena reproduce england` does."""

from argparse import ArgumentParser

import epiarena

if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=["quick", "default", "paper"], default="default")
    parser.add_argument("--synthetic", action="store_true", help="use made-up inputs")
    parser.add_argument("--out", help="the folder to write to")
    try:
        print(f"Figures: {epiarena.reproduce('england', **vars(parser.parse_args()))}")
    except epiarena.InputError as error:
        parser.exit(2, f"{error}\n")
