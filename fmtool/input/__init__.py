"""Getting at a dump's bytes: files, pipes, compression, stream headers and format text."""
