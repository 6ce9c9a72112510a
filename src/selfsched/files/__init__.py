"""Case files, tree files and result files."""
