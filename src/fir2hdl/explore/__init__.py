"""Many designs at once: sweeps, comparisons of pulses, and order formulas."""
