"""`make validate`: long physics runs, printed beside exact, published and peer numbers."""
