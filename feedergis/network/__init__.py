"""The bus graph, the walking graph and the places where a bus can stop."""
