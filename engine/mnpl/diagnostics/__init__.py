"""Whether the data determine the answer: the stock fitted again, and its residuals tested."""
