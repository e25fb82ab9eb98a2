"""What a report on the built-in problems has beyond any other: its words, its laws and its figures."""
