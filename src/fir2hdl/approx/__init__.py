"""The minimax solver and the order search: arrays in, arrays out."""
