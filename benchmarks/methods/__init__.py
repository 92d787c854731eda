"""One module for each published method, with a function `rows(data)`."""
