"""The live panels and the workbench."""
