"""Steps that read a site's files."""
