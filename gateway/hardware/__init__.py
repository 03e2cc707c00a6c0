"""Facts about LED chips, boards and links, and the arithmetic that follows from them."""
