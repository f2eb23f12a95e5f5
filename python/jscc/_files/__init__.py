"""Reading and writing sample files. `samples` and `atomic` are the entry points."""
