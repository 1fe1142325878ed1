"""Taking a corrected table away: CSV, XLSX and Parquet."""
