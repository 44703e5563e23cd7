"""Amaranth components. They know integers and widths, not converters."""
