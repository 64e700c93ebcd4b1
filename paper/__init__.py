"""`make paper`: run the inputs of the paper's figures, tabulate what they give, and draw it."""
