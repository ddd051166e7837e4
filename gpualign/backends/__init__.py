"""One protocol, and the cuda, cpu and numpy back ends behind it."""
