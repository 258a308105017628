"""How results are shown: the terminal summary, figures and the HTML page."""
