"""The HDF5 store. docs/formats.md gives its layout."""
