"""GNU Radio flowgraphs. They run in GNU Radio's own Python, as separate processes."""
