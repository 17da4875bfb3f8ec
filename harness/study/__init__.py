"""The one path from operating points to judged trips."""
