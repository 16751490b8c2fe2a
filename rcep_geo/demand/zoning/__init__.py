"""Place zones on the streets and connect them."""
