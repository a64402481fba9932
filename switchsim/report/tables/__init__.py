"""Results as tables of typed columns, which become CSV, TSV or a DataFrame."""
