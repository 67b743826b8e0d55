"""Tables, model files and saved results."""
