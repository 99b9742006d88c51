"""ICEP and the paper's two baselines."""
