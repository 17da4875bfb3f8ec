"""The only package that touches ANDES."""
