"""Ground states and low levels of finite and infinite ladders."""
