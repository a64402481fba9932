"""Regulatory networks: edges and Boolean rules, and the reactions that they stand for."""
