"""What pays what: allocation, late interest, deposits, and requests that give money away."""
