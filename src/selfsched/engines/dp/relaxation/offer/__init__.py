"""The position's part of the relaxation: its best value at given charges, and a distribution that steers them."""
