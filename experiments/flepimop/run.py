"""Draw the study's figures, as `epiarena reproduce flepimop` does."""

import argparse

import epiarena

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", default="default", choices=["quick", "default", "paper"])
    parser.add_argument("--synthetic", action="store_true", help="make up the inputs")
    parser.add_argument("--out", help="the folder to write to")
    print(f"Figures and tables: {epiarena.reproduce('flepimop', **vars(parser.parse_args()))}")
