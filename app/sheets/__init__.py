"""Files in and out: JSON, CSV and XLSX as people save them. The shops' own models say what the columns are."""
