"""Block-sparse tensors, compiled contractions, factorizations and Krylov solvers."""
