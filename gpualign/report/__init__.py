"""Writers: results in, text out."""
