"""The plain model, published figures, and scripts that hold the product to them."""
