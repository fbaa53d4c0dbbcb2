"""Compare the methods on the plague in Eyam, as `epiarena compare eyam` does."""

import epiarena

if __name__ == "__main__":
    comparison = epiarena.compare("eyam")
    print(f"{comparison!r}\n\nReport: {comparison.report}")
