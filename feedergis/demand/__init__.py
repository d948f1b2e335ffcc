"""The 100 m grid, and the paper's Td, S, L, d, g and Pd."""
