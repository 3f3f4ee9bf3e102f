"""HDF5, with the conventions of netCDF and pandas."""
