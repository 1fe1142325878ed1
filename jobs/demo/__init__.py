"""`tallyhand demo`: a drawn archive, read and scored."""
