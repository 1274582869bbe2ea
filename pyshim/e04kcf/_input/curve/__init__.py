"""The reading of a curve: its data, its model, and the path from model - y to the residuals."""
