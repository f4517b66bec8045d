"""Files of named arrays, as MATLAB and NumPy save them."""
