"""What the user gives for an objective in machine code: sources, flags, or a pointer."""
