"""Every kind of source as rows of cells, before anything is known of its header. No file's code is ever run."""
