"""The rules of transit that the solvers and evaluate must agree on."""
