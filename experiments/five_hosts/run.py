"""Draw the figures of the ordering study, as `epiarena reproduce ordering` does."""

import epiarena

if __name__ == "__main__":
    print(f"Figures: {epiarena.reproduce('ordering')}")
