"""One solve: its arguments, the call of the core, and the functions built on it."""
