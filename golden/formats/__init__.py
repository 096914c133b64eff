"""Other programs' matrix files: `importing` and `exporting`, over one module for each kind of file."""
