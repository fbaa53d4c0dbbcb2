"""The expressions of an experiment file: parsed against a whitelist, never run as Python."""
