"""The built-in models. Each is an ordinary model file."""
