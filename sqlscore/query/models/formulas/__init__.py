"""A user's formula: read from SQL text, differentiated, and written as Ibis expressions."""
