"""Text and units in, frozen and validated objects out."""
