"""The numerical experiments of Sections 5.1 to 5.5 of Pan and Guan, and synthetic instances for them."""
