"""A made-up company, built through the same functions that the screens call."""
