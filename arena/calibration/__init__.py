"""Simulation-based calibration: does a method's posterior hold the truth as often as it says?"""
