"""Formulas as trees: reading, printing, evaluating and differentiating them."""
