"""Compare the methods on the school's outbreak, as `epiarena compare boarding-school` does."""

import epiarena

if __name__ == "__main__":
    comparison = epiarena.compare("boarding-school")
    print(f"{comparison!r}\n\nReport: {comparison.report}")
