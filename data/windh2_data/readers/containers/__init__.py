"""The file formats that hold tables, each opened as `Cells`."""
