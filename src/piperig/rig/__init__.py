"""Rig, driver and calibration files."""
