"""The diagnosis, its report, the widgets and the command line."""
