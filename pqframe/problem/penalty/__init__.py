"""lam times a regularizer, on the flat vector that the engine iterates on."""
