"""The report and its plots. Importing a module from here loads matplotlib."""
