"""Tables as typed columns, whether they come from text, a workbook, Parquet or a folder of parts."""
