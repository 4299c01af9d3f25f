"""R's formula language, and the design matrix that it describes."""
