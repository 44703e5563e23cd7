"""Stimuli, the cocotb bench, and the simulators that run it."""
