"""Any reaction network."""
