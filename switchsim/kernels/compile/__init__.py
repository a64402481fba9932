"""Networks and expressions as the tables and bytecode that kernels interpret."""
