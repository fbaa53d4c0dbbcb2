"""One method on one experiment: pairing the two, fitting, and keeping the result."""
