"""Instances as tables, in CSV files, Excel workbooks and DataFrames."""
