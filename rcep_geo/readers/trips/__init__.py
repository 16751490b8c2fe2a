"""Trip tables: long, wide, OMX and supplies."""
